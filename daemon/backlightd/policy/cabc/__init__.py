"""backlight-cabc: dims the backlight as far as the picture allows, and brightens the pixels to match."""
