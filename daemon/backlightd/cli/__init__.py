"""backlightctl. It uses only the public API."""
