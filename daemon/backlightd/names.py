"""backlightd's names on D-Bus. Users script against them, so none is ever changed."""

from backlightd import errors
from backlightd.dbus.names import *  # noqa: F403
from backlightd.dbus.names import (
    ERROR_ACCESS_DENIED,
    ERROR_AUTHENTICATION_REQUIRED,
    ERROR_INVALID_ARGS,
    ERROR_LIMITS_EXCEEDED,
)

BUS_NAME = "org.freedesktop.Backlight1"
# Owning this name keeps a second daemon away from the hardware. BUS_NAME cannot serve as that lock, because the daemon
# takes it only once the lights work.
INSTANCE_NAME = f"{BUS_NAME}.Instance"
ROOT_PATH = "/org/freedesktop/Backlight1"
# What a chip, a light or a pin may be called.
NAME_PATTERN = "[a-z][a-z0-9_-]*"

MANAGER = f"{BUS_NAME}.Manager"
IDLE = f"{BUS_NAME}.Idle"
LIGHT = f"{BUS_NAME}.Light"
HOLDS = f"{BUS_NAME}.Holds"
COLOR = f"{BUS_NAME}.Color"
ICON = f"{BUS_NAME}.Icon"
PIN = f"{BUS_NAME}.Pin"
CHIP = f"{BUS_NAME}.Chip"
EMULATOR = f"{BUS_NAME}.Emulator"

# The origin that the signal Changed reports when another program has written through /sys/class.
SYSFS_ORIGIN = "sysfs"
# The origin of a Brightness that the daemon itself has restored at its start.
RESTORE_ORIGIN = "restore"

# The kinds of hold. core/hold.py explains them.
GAIN, LIMIT, PATTERN = "gain", "limit", "pattern"
# The patterns that come from a call and not from the config.
BLINK, FLASH, ENDLESS_FLASH, SELFTEST = BUILT_IN_PATTERNS = "blink", "flash", "endless-flash", "selftest"
NO_EFFECT = "off"  # Home Assistant's word for no pattern.
MAX_HOLDS_PER_OWNER = 256
# The gain that dims or darkens a light until its next wake. `SetGain` has no options, so there the name says so.
SLEEP_GAIN = "idle"
# How long a hold waits for an owner that may come back.
GRACE_S = 30
# The words of the property DarkCauses. The last three are a gain of 0, by what a wake does to it.
DARK_BLANK, DARK_ZERO, DARK_BLACK = "blank", "zero", "black"
DARK_GAIN, DARK_UNTIL_WAKE, DARK_BETWEEN_WAKES = "gain", "gain-until-wake", "gain-between-wakes"
# Somebody else has switched a kernel backlight off: by the device's bl_power, or by its display connector's DPMS.
DARK_BL_POWER, DARK_DPMS = SWITCHED_OFF = "bl-power", "dpms"
# What a policy can say that it does for its lights: it wakes them on input, it adjusts their Brightness, or it keeps
# them lit while there is input, of which the daemon must then be told.
WAKES, ADJUSTS, HEEDS_INPUT = "wakes", "adjusts", "heeds-input"
MAX_WORD_LENGTH = 64  # Of a hold's name, and of each word in a policy's report.

ERROR_HARDWARE = f"{BUS_NAME}.Error.Hardware"
ERROR_CONFIG = f"{BUS_NAME}.Error.Config"
ERROR_ALREADY_DRIVEN = f"{BUS_NAME}.Error.AlreadyDriven"

ERRORS: dict[str, type[errors.BacklightError]] = {
    ERROR_HARDWARE: errors.HardwareError,
    ERROR_CONFIG: errors.ConfigError,
    ERROR_ALREADY_DRIVEN: errors.AlreadyDrivenError,
    ERROR_INVALID_ARGS: errors.InvalidRequestError,
    ERROR_ACCESS_DENIED: errors.AccessDeniedError,
    ERROR_AUTHENTICATION_REQUIRED: errors.AuthenticationRequiredError,
    ERROR_LIMITS_EXCEEDED: errors.LimitError,
}


def is_name(text: str) -> bool:
    """Return whether `text` matches NAME_PATTERN. This avoids `re`, whose import would slow every command down."""
    letters = "abcdefghijklmnopqrstuvwxyz"
    return bool(text) and text[0] in letters and not text.strip(f"{letters}0123456789_-")


def object_path(kind: str, name: str) -> str:
    return f"{ROOT_PATH}/{kind}/{name.replace('-', '_')}"
