"""Who asked for a change, and why. Every request to a light carries a cause, and the history keeps it."""

from typing import NamedTuple

from backlightd.names import SYSFS_ORIGIN


class Cause(NamedTuple):
    by: str  # The name of a policy or a program.
    reason: str = ""
    origin: str = ""  # The caller's unique name on the bus, or a word such as SYSFS_ORIGIN.
    is_chosen: bool = True  # Whether a new Brightness is a level that a person chose.


def by_daemon(reason: str) -> Cause:
    return Cause("backlightd", reason)


BY_SYSFS = Cause(SYSFS_ORIGIN, "a write to the device under /sys/class", SYSFS_ORIGIN)
UNKNOWN = Cause("unknown")
