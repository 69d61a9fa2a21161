"""backlightctl. It reaches the daemon only through the public API."""
