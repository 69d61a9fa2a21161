"""Every failure that a user can meet. Messages name the thing, the cause and the remedy."""


class BacklightError(Exception):
    """The root of all errors that are shown as a message and never as a traceback."""


class ConfigError(BacklightError):
    """The config cannot be used. The message has one line for each error."""


class InvalidRequestError(BacklightError):
    """A request was refused for its arguments, and changed nothing."""


class AccessDeniedError(BacklightError):
    """The caller may not do this."""


class AuthenticationRequiredError(AccessDeniedError):
    """The caller may do this after giving a password, which could not be asked for."""


class AlreadyDrivenError(BacklightError):
    """A policy was refused, because another of the same name drives one of its lights."""


class LimitError(BacklightError):
    """A request was refused because it would exceed one of the daemon's limits."""


class HardwareError(BacklightError):
    """A chip cannot be driven now. The request is kept, and applied once the chip works again."""


class DeviceLostError(HardwareError):
    """An open device no longer works, and must be opened again."""


class BusError(BacklightError):
    """D-Bus cannot be reached, or a peer answered with the D-Bus error `name`."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


class NoBusError(BusError):
    """The bus itself is not there, or has gone."""


class AlreadyRunningError(BusError):
    def __init__(self) -> None:
        super().__init__("another backlightd is already running on this bus; stop it first")


def shown(text: str, limit: int = 60) -> str:
    """Quote someone else's text so that it stays short and cannot control a terminal or forge a log line."""
    return repr(text if len(text) <= limit else text[:limit] + "…")


def printable(text: str, limit: int = 200) -> str:
    """As `shown`, for text that is not quoted. It has no tab either."""
    text = text if len(text) <= limit else text[: limit - 1] + "…"
    return text if text.isprintable() else "".join(each if each.isprintable() else "?" for each in text)
