"""The names that the D-Bus specification fixes."""

DBUS = "org.freedesktop.DBus"
DBUS_PATH = "/org/freedesktop/DBus"
PROPERTIES = f"{DBUS}.Properties"
OBJECT_MANAGER = f"{DBUS}.ObjectManager"

ERROR_INVALID_ARGS = f"{DBUS}.Error.InvalidArgs"
ERROR_ACCESS_DENIED = f"{DBUS}.Error.AccessDenied"
ERROR_AUTHENTICATION_REQUIRED = f"{DBUS}.Error.InteractiveAuthorizationRequired"
ERROR_LIMITS_EXCEEDED = f"{DBUS}.Error.LimitsExceeded"
ERROR_UNKNOWN_OBJECT = f"{DBUS}.Error.UnknownObject"
ERROR_DISCONNECTED = f"{DBUS}.Error.Disconnected"
ERROR_FAILED = f"{DBUS}.Error.Failed"

ALLOW_INTERACTIVE_AUTHORIZATION = 4  # A flag of a call.
