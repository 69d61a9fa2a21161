"""D-Bus: connections, and the objects that the daemon offers on them."""
