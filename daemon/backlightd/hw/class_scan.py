"""Lists the devices of /sys/class/backlight and /sys/class/leds, and finds the one that a config means."""

import os
import re
from collections.abc import Container, Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from backlightd.config.model import ClassSpec
from backlightd.errors import HardwareError

# The kernel's own advice: the firmware knows best which control works, and a raw register is the last resort.
TYPES_BEST_FIRST = ("firmware", "platform", "raw")
# The sysfs parents of virtual devices, which a program has made to represent a light and which drive no hardware.
# The bridge is backlightd's own kernel module for making such devices.
VIRTUAL_PARENTS = {"backlightd-bridge", "uleds"}
BRIDGE_MAX_VALUE = 1000  # The max_brightness by which a device of the bridge is recognized.
MAX_NAMES_SHOWN = 20
BUILT_IN_CONNECTOR = re.compile("card[0-9]+-(eDP|LVDS|DSI|DPI)-[0-9]+")
COLOR_WORD = re.compile("(?i)(?<![a-z])(?:red|green|blue)(?![a-z])")


class Entry(NamedTuple):
    """One device in a class's folder."""

    name: str
    max_value: int  # Its max_brightness.
    type: str  # Normally one of TYPES_BEST_FIRST. A device that gives no type counts as "raw".
    connector: str  # That of the connected display that it belongs to, such as eDP-1. Else it is empty.
    is_virtual: bool


def color_in_name(name: str) -> str:
    """Return "red", "green" or "blue" if a LED's name has that word, and else ""."""
    words = COLOR_WORD.findall(name)
    # The kernel's pattern is device:color:function, and the device's part may have any word.
    return str(words[-1]).lower() if words else ""


def sys_folder(usual: Path = Path("/sys")) -> Path:
    return Path(os.environ.get("BACKLIGHTD_SYS") or usual).absolute()


def read_attribute(path: Path) -> str:
    """Return a file's text without surrounding whitespace, or "" if the file cannot be read."""
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def _parents(device: Path) -> list[Path]:
    return [Path(os.path.realpath(device)).parent, Path(os.path.realpath(device / "device"))]


def _connector_among(parents: Iterable[Path]) -> Path | None:
    return next((each for each in parents if re.match("card[0-9]+-", each.name)), None)


def connector_of(backlight: Path) -> Path | None:
    """Return the folder of the display connector that a device in /sys/class/backlight lights, if that can be told.

    A graphics driver makes the connector the device's parent, and Raspberry Pi's kernel names it in display_name. Any
    other device belongs to the built-in panel if there is just one, unless it is a monitor's.
    """
    if parent := _connector_among(_parents(backlight)):
        return parent
    if backlight.name.startswith("ddcci"):
        return None
    name = read_attribute(backlight / "display_name")
    panels = [
        each
        for each in (backlight.parent.parent / "drm").glob("card*-*")
        if BUILT_IN_CONNECTOR.fullmatch(each.name)
        and name in ("", each.name.partition("-")[2])
        and read_attribute(each / "status") == "connected"
    ]
    return panels[0] if len(panels) == 1 else None


def _entry(folder: Path) -> Entry | None:
    maximum = read_attribute(folder / "max_brightness")
    if not re.fullmatch("[1-9][0-9]{0,9}", maximum):
        return None
    kind = read_attribute(folder / "type") or "raw"
    parents = _parents(folder)
    connector = _connector_among(parents)
    is_virtual = any(VIRTUAL_PARENTS.intersection(each.parts) for each in parents)
    # Under a display connector, the path does not show whether the bridge made the device. But a graphics driver's
    # own device always has the type raw, and none has both a non-linear scale and the bridge's range.
    if connector and read_attribute(folder / "scale") == "non-linear":
        is_virtual |= kind != "raw" or int(maximum) == BRIDGE_MAX_VALUE
    is_connected = bool(connector and read_attribute(connector / "status") == "connected")
    connector_name = connector.name.partition("-")[2] if connector and is_connected else ""
    return Entry(folder.name, int(maximum), kind, connector_name, is_virtual)


def scan(folder: Path) -> list[Entry]:
    """Return the devices in a class's folder, in the order of their names."""
    try:
        paths = sorted(folder.iterdir())
    except OSError:
        return []
    return [entry for path in paths if (entry := _entry(path))]


def best_backlight(entries: Iterable[Entry]) -> Entry | None:
    def rank(entry: Entry) -> tuple[int, bool, bool, int]:
        kind = entry.type if entry.type in TYPES_BEST_FIRST else "raw"
        # The kernel numbers the connectors of each type across all cards, in the order in which it finds them.
        number = entry.connector.rpartition("-")[2]
        place = int(number) if number.isdecimal() else 0
        return TYPES_BEST_FIRST.index(kind), not entry.connector, entry.max_value == 1, place

    return min((entry for entry in entries if not entry.is_virtual), key=rank, default=None)


def _names(entries: Sequence[Entry]) -> str:
    shown = ", ".join(entry.name for entry in entries[:MAX_NAMES_SHOWN])
    return f"{shown}, …" if len(entries) > MAX_NAMES_SHOWN else shown


def _matches(pattern: str, entries: Sequence[Entry], own_names: Container[str]) -> list[Entry]:
    """Return the devices that a name or a glob means. A virtual device must be given by its name."""
    if named := [entry for entry in entries if entry.name == pattern]:
        if named[0].is_virtual and pattern in own_names:
            raise _not_found(f"{pattern} is a device that backlightd itself makes", entries)
        return named
    return [entry for entry in entries if not entry.is_virtual and fnmatchcase(entry.name, pattern)]


def _not_found(problem: str, entries: Sequence[Entry], remedy: str = "set device to one of") -> HardwareError:
    if real := [entry for entry in entries if not entry.is_virtual]:
        return HardwareError(f"{problem}; {remedy}: {_names(real)}")
    return HardwareError(f"{problem}; enable its driver, in the device tree or by loading its module")


def choose(
    spec: ClassSpec, folder: Path, others: Iterable[ClassSpec], own_names: Container[str]
) -> tuple[list[str], list[str]]:
    """Return the names of the devices in `folder` that `spec` selects, and its patterns that match none.

    If there is no device at all, raise HardwareError. `others` are the devices that the config's other chips ask for.
    `own_names` are the names of the virtual devices that the daemon itself makes.
    """
    entries = scan(folder)
    if spec.is_auto:
        asked = [
            each for other in others if other.device_class == spec.device_class for each in other.patterns
        ]
        free = (each for each in entries if not any(fnmatchcase(each.name, pattern) for pattern in asked))
        if best := best_backlight(free):
            return [best.name], []
        which = " that another chip does not ask for" if best_backlight(entries) else ""
        raise _not_found(f"{folder} has no device{which}", entries)
    matches = {pattern: _matches(pattern, entries, own_names) for pattern in spec.patterns}
    found = sorted({entry for each in matches.values() for entry in each})
    if not found:
        remedy = "take the devices from" if spec.devices else "set device to one of"
        patterns = " or ".join(f'"{pattern}"' for pattern in spec.patterns[:MAX_NAMES_SHOWN])
        raise _not_found(f"no device in {folder} matches {patterns}", entries, remedy)
    if len(found) > 1 and not spec.devices:
        remedy = "set device to one of"
        if spec.device_class == "leds":
            remedy = f'for one light of them all, write devices: ["{spec.device}"], or else {remedy}'
        raise HardwareError(f'"{spec.device}" matches several devices in {folder}; {remedy}: {_names(found)}')
    return [entry.name for entry in found], [pattern for pattern, each in matches.items() if not each]
