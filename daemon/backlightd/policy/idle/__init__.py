"""backlight-idle: dims and darkens lights that nobody is using."""
