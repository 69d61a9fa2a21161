dim_after: 30s
brightness_keys: 5%
