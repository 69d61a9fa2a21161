"""A temperature sensor of the kernel's: a thermal zone or a hwmon device."""

from collections import defaultdict
from pathlib import Path

from backlightd.errors import BacklightError, shown
from backlightd.hw.class_scan import read_attribute, sys_folder
from backlightd.hw.worker import BusThreads

# Drivers report a broken sensor as a temperature such as -274 °C.
COLDEST_C, HOTTEST_C = -60, 250
# The devices of each class, the file with a device's name, and its files with temperatures.
_CLASSES = (("thermal/thermal_zone*", "type", "temp"), ("hwmon/hwmon*", "name", "temp*_input"))


def _find(name: str) -> list[Path]:
    known: dict[str, list[Path]] = defaultdict(list)
    for devices, name_file, inputs in _CLASSES:
        for device in sorted((sys_folder() / "class").glob(devices)):
            known[read_attribute(device / name_file)] += sorted(device.glob(inputs))[:1]
        if known[name]:
            return known[name]
    there_are = ", ".join(each for each, files in known.items() if files) or "none"
    raise BacklightError(f"no temperature sensor is named {shown(name)}; there are: {there_are}")


def _celsius(path: Path) -> float:
    try:
        text = path.read_text(errors="replace").strip()
    except OSError as error:
        raise BacklightError(f"cannot read {path}: {error.strerror}; check the sensor's driver") from None
    if not text.removeprefix("-").isdecimal() or not COLDEST_C <= float(text) / 1000 <= HOTTEST_C:
        raise BacklightError(f"{path} reads {shown(text)}, which cannot be; check the sensor's driver")
    return float(text) / 1000


class Sensor:
    def __init__(self, name: str) -> None:
        self._name = name
        # A read may never end, so it runs in a thread.
        self._runner = BusThreads().runner("sensor", name, "check the sensor's driver")

    async def read(self) -> float:
        """Returns the °C of the hottest device of this name. Their numbers can change, so each read looks for them."""
        return await self._runner.run(lambda: max(map(_celsius, _find(self._name))))
