"""backlight-power: gains, limits and patterns that follow the battery and the temperature."""
