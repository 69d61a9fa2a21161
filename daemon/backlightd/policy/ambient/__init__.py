"""backlight-ambient: sets Brightness from a light sensor, and learns from its user."""
