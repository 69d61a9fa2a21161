"""A D-Bus daemon for backlights and LEDs, with drivers for the onsemi CAT3649, NCP5612 and N64L1603."""

__version__ = "0.4.0"
