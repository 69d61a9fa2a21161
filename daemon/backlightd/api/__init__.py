"""The daemon's D-Bus API: the XML, one module an interface, and who may call what."""
