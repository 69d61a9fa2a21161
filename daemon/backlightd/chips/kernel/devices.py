"""Reads and writes each kind of kernel device. All of this code runs in the device's own thread.

Values are in the device's units: one number, or three for red, green and blue. Failures are OSErrors. The undo note
(`port.undo`) is a saved list of writes, which are made when the daemon releases the device, or after a crash.
"""

import errno
import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

from backlightd import names
from backlightd.hw.ports import ClassMember
from backlightd.hw.undo import Undo, active_trigger

Values = tuple[int, ...]
POWER_ON, POWER_OFF = "0", "4"  # The kernel's values for bl_power.
COLORS = ("red", "green", "blue")
# The kernel's names for a single colour. With its others, "rgb" and "multicolor", a driver packs several in one number.
PLAIN_COLORS = {
    *COLORS,
    "white",
    "amber",
    "violet",
    "yellow",
    "ir",
    "purple",
    "orange",
    "pink",
    "cyan",
    "lime",
}
# The drivers whose devices have these names ignore bl_power, and still give light at 0.
NEVER_DARK = ("amdgpu_bl", "acpi_video")
SWITCH_ON_BY_OFF = {"0": "1", "false": "true"}


def _numbers(text: str) -> Values | None:
    """Parse the numbers in an attribute, or return None. A plain file is empty for a moment during a write."""
    words = text.split()
    return tuple(map(int, words)) if words and all(word.isdecimal() for word in words) else None


class Device(Protocol):
    """What the driver drives: one kernel device, or a set of LEDs."""

    name: str
    max_value: int
    is_rgb: bool
    is_perceptual: bool
    goes_dark: bool
    # What the device was last known to have. Any other value was written by another program.
    values: Values | None
    # The values in the undo note of a daemon that was killed. They are the user's own level, without any dimming.
    values_in_undo_note: Values | None

    @property
    def is_even(self) -> bool:
        """Whether every part of the device has `values`."""

    def outside_values(self) -> Values | None:
        """Return the values that another program or a hotkey has set since the last call or write, or None.

        They may be the same as before.
        """

    def off_causes(self, *, is_asked: bool) -> list[list[str]]:
        """Return how somebody else has switched the device off, as entries of the property DarkCauses.

        Unless it `is_asked`, the device is read only if there is a reason to think that the answer has changed.
        """

    def plan_to_leave(self, values: Values) -> None:
        """Save in the undo note that the device is to be left at these values."""

    def needs_first_write(self, *, is_dark: bool) -> bool:
        """Whether there is something to do even if the values that were found are the wanted ones."""

    def write(self, values: Values, *, is_dark: bool, is_in_doubt: bool) -> None:
        """With `is_in_doubt`, the hardware may not hold what the kernel says, so no write may be skipped."""

    def keep_lit(self) -> None:
        """Undo any change of the daemon's that keeps the device dark although its values are above 0."""

    def take_over_power(self) -> None:
        """Count whatever keeps the device dark as the daemon's own change, which the next lit write undoes."""


class SingleDevice(ABC):
    is_rgb = False
    is_even = goes_dark = True

    def __init__(self, port: ClassMember) -> None:
        self.name = port.name
        if not (maximum := _numbers(port.read("max_brightness"))):
            raise OSError(errno.ENODEV, os.strerror(errno.ENODEV))
        self.max_value = maximum[0]
        self.is_perceptual = port.has("scale") and port.read("scale") == "non-linear"
        self._port = port
        self.values = self._read()
        self.values_in_undo_note = None if self.is_rgb else _numbers(port.undo.get("brightness", ""))
        # The daemon's changes other than the level, as the writes that would undo them.
        self._undo_writes: Undo = {}

    def _read(self) -> Values | None:
        # Not actual_brightness, which some drivers give on another scale.
        numbers = _numbers(self._port.read("brightness"))
        return numbers and (min(numbers[0], self.max_value),)

    def _texts(self, values: Values) -> Undo:
        """Return the text to write to each attribute, so that the device has these values."""
        return {"brightness": str(values[0])}

    def outside_values(self) -> Values | None:
        writes = self._take_writes()
        if not writes or (values := self._read()) is None:
            return None
        if values == self.values and "brightness" not in writes:
            return None
        self.values = values
        return values

    def _take_writes(self) -> set[str]:
        return self._port.take_writes()

    def off_causes(self, *, is_asked: bool) -> list[list[str]]:
        return []

    def plan_to_leave(self, values: Values) -> None:
        self._port.save_undo(self._texts(values) | self._undo_writes)

    def keep_lit(self) -> None:  # noqa: B027
        """Do nothing, since only a backlight has a switch beside its values."""

    def take_over_power(self) -> None:  # noqa: B027
        """Do nothing, for the same reason."""

    @abstractmethod
    def needs_first_write(self, *, is_dark: bool) -> bool: ...

    @abstractmethod
    def write(self, values: Values, *, is_dark: bool, is_in_doubt: bool) -> None: ...


class Backlight(SingleDevice):
    """A device in /sys/class/backlight. On many panels 0 is still lit, so dark also needs bl_power.

    The compositor's DPMS uses bl_power too. So the daemon switches bl_power off only if it is on, and back on only if
    the daemon itself switched it off. An inverted device is never switched off: the kernel would then hand its driver
    the value 0, which is the brightest.
    """

    def __init__(self, port: ClassMember, warn: Callable[[str], None], *, is_inverted: bool) -> None:
        super().__init__(port)
        self._warn = warn
        self._is_inverted = is_inverted
        self._has_power = port.has("bl_power")
        self.goes_dark = not self.name.startswith(NEVER_DARK)
        self._off_causes: list[list[str]] = []
        self._may_have_switched = True
        self._was_dark = self._has_own_event = False
        if "bl_power" in port.undo:
            self.take_over_power()

    def take_over_power(self) -> None:
        if self._has_power and self._port.read("bl_power") != POWER_ON:
            self._undo_writes = {"bl_power": POWER_ON}

    def needs_first_write(self, *, is_dark: bool) -> bool:
        return is_dark or bool(self._undo_writes)

    def outside_values(self) -> Values | None:
        values = super().outside_values()
        if self._undo_writes and self._port.read("bl_power") == POWER_ON:
            self._drop_power_from_undo()
        return values

    def _take_writes(self) -> set[str]:
        writes = super()._take_writes()
        self._may_have_switched |= "bl_power" in writes
        if self._has_own_event:
            # The value is still read, since another program may have written just after the daemon.
            writes, self._has_own_event = {""}, False
        return writes

    def off_causes(self, *, is_asked: bool) -> list[list[str]]:
        # The kernel announces neither its own changes of bl_power nor those of DPMS.
        if is_asked or self._may_have_switched or self._off_causes:
            self._may_have_switched = False
            self._off_causes = self._read_off_causes()
        return self._off_causes

    def _read_off_causes(self) -> list[list[str]]:
        # A panel's driver sets bl_power along with DPMS, and clearing it would then light nothing.
        if connector := self._port.switched_off_connector():
            return [[names.DARK_DPMS, connector]]
        may_be_off = self._has_power and self.goes_dark and not self._undo_writes
        if may_be_off and any(_numbers(self._port.read("bl_power")) or ()):
            return [[names.DARK_BL_POWER, self.name]]
        return []

    def write(self, values: Values, *, is_dark: bool, is_in_doubt: bool) -> None:
        self._port.write("brightness", str(values[0]))
        self._may_have_switched |= is_dark != self._was_dark
        self.values, self._was_dark, self._has_own_event = values, is_dark, True
        if not is_dark or self._is_inverted:
            self.keep_lit()
        elif self._has_power and self._port.read("bl_power") == POWER_ON:
            self._switch_off()

    def keep_lit(self) -> None:
        if self._undo_writes:
            self._port.write("bl_power", POWER_ON)
            self._drop_power_from_undo()

    def _switch_off(self) -> None:
        # The note comes first, so that a crash cannot come between the change and its note.
        self._undo_writes = {"bl_power": POWER_ON}
        self._port.save_undo(self._port.undo | self._undo_writes)
        try:
            self._port.write("bl_power", POWER_OFF)
        except PermissionError:
            self._drop_power_from_undo()
            self._warn(f"{self.name} may glow when it is dark; give the daemon write access to its bl_power")

    def _drop_power_from_undo(self) -> None:
        self._undo_writes = {}
        self._port.save_undo({key: text for key, text in self._port.undo.items() if key != "bl_power"})


class Led(SingleDevice):
    """A device in /sys/class/leds. Its trigger is removed before the first write, and restored at the release."""

    # The attributes that go back to what they were, along with the trigger.
    _TRIGGER_STATE: tuple[str, ...] = ()

    def __init__(self, port: ClassMember) -> None:
        super().__init__(port)
        trigger = active_trigger(port.read("trigger")) if port.has("trigger") else "none"
        self._has_trigger = trigger != "none"
        if self._has_trigger:
            self._undo_writes = {key: port.read(key) for key in self._TRIGGER_STATE} | {"trigger": trigger}
        elif "trigger" in port.undo:
            self._undo_writes = {
                key: text for key, text in port.undo.items() if key in ("trigger", *self._TRIGGER_STATE)
            }

    def needs_first_write(self, *, is_dark: bool) -> bool:
        return self._has_trigger

    def write(self, values: Values, *, is_dark: bool, is_in_doubt: bool) -> None:
        if self._has_trigger:
            self._port.write("trigger", "none")
            self._has_trigger = False
        for attribute, text in self._texts(values).items():
            self._write_attribute(attribute, text)
        self.values = values
        # A LED's driver may set the value later, and may read back a rounded one. Neither must look like another
        # program's write, so the events of this write are dropped.
        self._port.take_writes()

    def _write_attribute(self, attribute: str, text: str) -> None:
        self._port.write(attribute, text)


class FixedColorLed(Led):
    """A LED of the multicolor class that has too few colours to mix, such as white alone, or white and amber.

    It keeps its mix. But the kernel starts it with every intensity at 0, and it would then be dark at any brightness.
    """

    def _zero_intensity_count(self) -> int:
        """Return the number of intensities if all of them are 0, and else 0."""
        intensities = _numbers(self._port.read("multi_intensity")) or ()
        return 0 if any(intensities) else len(intensities)

    def _read(self) -> Values | None:
        return (0,) if self._zero_intensity_count() else super()._read()

    def _texts(self, values: Values) -> Undo:
        texts = super()._texts(values)
        # This comes after the brightness, or the LED would flash at an older one.
        if any(values) and (count := self._zero_intensity_count()):
            texts["multi_intensity"] = " ".join([str(self.max_value)] * count)
        return texts


class MulticolorLed(Led):
    """A LED with several colours, each of which gets brightness × intensity ÷ maximum.

    While the LED is lit, `brightness` stays at the maximum, so that a step of a fade is one write.
    """

    is_rgb = True
    # A trigger shows nothing on a LED that was left black.
    _TRIGGER_STATE = ("multi_intensity",)

    def __init__(self, port: ClassMember, colors: list[str]) -> None:
        self._colors = colors
        super().__init__(port)

    def _read(self) -> Values | None:
        brightness, intensities = super()._read(), _numbers(self._port.read("multi_intensity"))
        if not brightness or not intensities:
            return None
        by_color = dict(zip(self._colors, intensities, strict=False))
        lit = (min(by_color.get(color, 0), self.max_value) for color in COLORS)
        return tuple(round(brightness[0] * each / self.max_value) for each in lit)

    def _texts(self, values: Values) -> Undo:
        by_color = dict(zip(COLORS, values, strict=True))
        intensities = [by_color.get(color, 0) for color in self._colors]
        # Going dark leaves multi_intensity as it is, so that another program can light the LED by brightness alone.
        if not any(intensities):
            return {"brightness": "0"}
        return {"multi_intensity": " ".join(map(str, intensities)), "brightness": str(self.max_value)}

    def _write_attribute(self, attribute: str, text: str) -> None:
        if attribute == "multi_intensity" or text == "0" or self._port.read(attribute) != text:
            self._port.write(attribute, text)


def open_led(port: ClassMember, warn: Callable[[str], None]) -> Led:
    if port.has("enabled") and (text := port.read("enabled")).lower() in SWITCH_ON_BY_OFF:
        warn(
            f"{port.name} had {text} in its driver's own file enabled, which keeps it dark; "
            f"write {SWITCH_ON_BY_OFF[text.lower()]} there at each boot, as a udev rule can"
        )
    colors = port.read("multi_index").split() if port.has("multi_index") else []
    if len(set(colors) & set(COLORS)) >= 2:
        return MulticolorLed(port, colors)
    if not PLAIN_COLORS.issuperset(colors):
        warn(
            f'{port.name} has the multi_index "{" ".join(colors)}", which backlightd does not understand, so it sets '
            "only the brightness; if the LED is dark, write a colour to its multi_intensity, in its driver's own form"
        )
        return Led(port)
    return FixedColorLed(port) if colors else Led(port)
