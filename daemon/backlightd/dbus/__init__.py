"""D-Bus connections, and the machinery of a service. It knows nothing of lights."""
