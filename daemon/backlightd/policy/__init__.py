"""Ambient light and CABC. Each is a process of its own, and an ordinary client of the public API."""
