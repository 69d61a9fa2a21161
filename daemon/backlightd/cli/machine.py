"""What `backlightctl setup` finds under /sys. It only reads, and needs no rights."""

import re
import struct
from pathlib import Path
from typing import NamedTuple

from backlightd.hw.class_scan import COLOR_WORD, Entry, best_backlight, color_in_name, read_attribute, scan

# From linux/input-event-codes.h.
INPUT_PROP_DIRECT, ABS_X, ABS_MT_POSITION_X = 0x01, 0x00, 0x35
BTN_LEFT, BTN_TOOL_PEN, BTN_TOOL_FINGER, BTN_TOUCH = 0x110, 0x140, 0x145, 0x14A
# Channels of visible light. Others, such as in_intensity_uv_raw, say nothing of how bright a room looks.
LIGHT_CHANNELS = (
    "in_illuminance_input",
    "in_illuminance0_input",
    "in_illuminance_raw",
    "in_illuminance0_raw",
    "in_intensity_both_raw",
    "in_intensity_clear_raw",
    "in_intensity_raw",
)
KEYBOARD_WORD = "kbd_backlight"


class Machine(NamedTuple):
    panel: Entry | None
    # A light on LEDs is a list of them. Most have one.
    keyboard: list[Entry]
    other_backlights: list[Entry]
    other_leds: list[list[Entry]]
    # These are given by their device names.
    light_sensor: str | None
    touchscreen: str | None
    battery: str | None


def _bits(path: Path) -> int:
    """Read a sysfs bitmap as one integer. The kernel prints it as hexadecimal C longs, the highest first."""
    bits = 0
    try:
        for word in read_attribute(path).split():
            bits = bits << 8 * struct.calcsize("l") | int(word, 16)
    except ValueError:
        return 0
    return bits


def _is_touchscreen(device: Path) -> bool:
    axes, keys = (_bits(device / "capabilities" / name) for name in ("abs", "key"))
    if _bits(device / "properties") >> INPUT_PROP_DIRECT & 1:
        return True
    # An older driver does not set INPUT_PROP_DIRECT. A touchpad or a tablet also reports a position and BTN_TOUCH, so
    # it is told apart by its mouse button, or by its pen or finger tool.
    is_pointer = any(keys >> key & 1 for key in (BTN_LEFT, BTN_TOOL_PEN, BTN_TOOL_FINGER))
    has_position = any(axes >> axis & 1 for axis in (ABS_X, ABS_MT_POSITION_X))
    return has_position and bool(keys >> BTN_TOUCH & 1) and not is_pointer


def _is_light_sensor(device: Path) -> bool:
    return any((device / channel).exists() for channel in LIGHT_CHANNELS)


def _is_own_battery(supply: Path) -> bool:
    """The battery of a mouse or a headset has the scope Device."""
    kind, scope, present = (read_attribute(supply / name) for name in ("type", "scope", "present"))
    return kind == "Battery" and scope != "Device" and present != "0"


def _first_name(devices: list[Path]) -> str | None:
    return next((read_attribute(device / "name") or device.name for device in sorted(devices)), None)


def shared_name(led: Entry) -> str:
    """Return the part of a LED's name that the other LEDs of the same light would have too."""
    # The kernel tells the LEDs of a keyboard's keys apart by a suffix.
    return COLOR_WORD.sub("", re.sub(f"(?<={KEYBOARD_WORD}).*", "", led.name))


def _lights_of(leds: list[Entry]) -> list[list[Entry]]:
    """Sort LEDs into lights. A keyboard's LEDs are one light, and so are a red, a green and a blue of one name."""
    by_name: dict[str, list[Entry]] = {}
    for led in leds:
        by_name.setdefault(shared_name(led), []).append(led)
    lights = []
    for name, group in by_name.items():
        is_rgb = sorted(color_in_name(led.name) for led in group) == ["blue", "green", "red"]
        lights += [group] if is_rgb or KEYBOARD_WORD in name else [[led] for led in group]
    return lights


def survey(sys: Path) -> Machine:
    """`sys` is the root of sysfs, which is normally /sys."""
    backlights, leds = (
        [entry for entry in scan(sys / "class" / name) if not entry.is_virtual]
        for name in ("backlight", "leds")
    )
    panel = best_backlight(backlights)
    lights = _lights_of(leds)
    keyboard = next((each for each in lights if KEYBOARD_WORD in each[0].name), [])
    return Machine(
        panel,
        keyboard,
        [entry for entry in backlights if entry != panel],
        [each for each in lights if each != keyboard],
        _first_name([each for each in sys.glob("bus/iio/devices/*") if _is_light_sensor(each)]),
        _first_name([each for each in sys.glob("class/input/input*") if _is_touchscreen(each)]),
        _first_name([each for each in sys.glob("class/power_supply/*") if _is_own_battery(each)]),
    )
