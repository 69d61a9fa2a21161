"""Several LEDs as one light, for `devices:`. Like devices.py, this runs in the device's own thread."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeVar

from backlightd.chips.kernel.devices import COLORS, Led, Values
from backlightd.hw.class_scan import color_in_name

T = TypeVar("T")
MAX_NAMES_SHOWN = 4


def try_each(job: Callable[[T], object], members: Iterable[T]) -> None:
    """Do a job for each member, so that one that fails holds back no other. Then raise the first failure."""
    failures = []
    for member in members:
        try:
            job(member)
        except OSError as error:
            failures.append(error)
    if failures:
        raise failures[0]


class LedSet:
    """Implements `Device`. Its values are in the range of the member that has the largest."""

    is_perceptual = False
    goes_dark = True

    def __init__(
        self, leds: Sequence[Led], missing: Sequence[str], *, is_inverted: bool, was_rgb: bool
    ) -> None:
        """A set that `was_rgb` stays so, or the loss of one LED would turn the others white."""
        names = [led.name for led in leds]
        more = f", and {len(names) - MAX_NAMES_SHOWN} more" if len(names) > MAX_NAMES_SHOWN else ""
        self.name = ", ".join(names[:MAX_NAMES_SHOWN]) + more
        self.max_value = max(led.max_value for led in leds)
        has_each_color = set(COLORS) <= set(map(color_in_name, [*names, *missing]))
        self.is_rgb = was_rgb or has_each_color or any(led.is_rgb for led in leds)
        self._is_inverted = is_inverted
        self._dark_value = self.max_value if is_inverted else 0
        # For each LED, which of the set's values it takes. One that takes none stays dark.
        self._channels = {led: self._channels_of(led) for led in leds}
        dark = (self._dark_value,) * (len(COLORS) if self.is_rgb else 1)
        self._values = self._joined({led: led.values for led in leds}, dark)
        self.values: Values | None = self._values
        noted = {led: led.values_in_undo_note for led in leds}
        self.values_in_undo_note = (
            self._joined(noted, dark) if any(noted.values()) and not self.is_rgb else None
        )

    def _channels_of(self, led: Led) -> tuple[int, ...]:
        if not self.is_rgb:
            return (0,)
        if led.is_rgb:
            return 0, 1, 2
        return (COLORS.index(color),) if (color := color_in_name(led.name)) else ()

    def _rescaled(self, value: int, old_max: int, new_max: int) -> int:
        """Convert a value to another range. What is lit stays lit."""
        step = old_max - value if self._is_inverted else value
        step = max(1, round(step * new_max / old_max)) if step else 0
        return new_max - step if self._is_inverted else step

    def _values_for(self, led: Led, values: Values) -> Values:
        own = [values[channel] for channel in self._channels[led]] or [self._dark_value]
        return tuple(self._rescaled(value, self.max_value, led.max_value) for value in own)

    def _joined(self, values_by_led: dict[Led, Values | None], others: Values) -> Values:
        """Return, for each channel, the brightest value that these LEDs have for it, or else that of `others`."""
        found: list[list[int]] = [[] for _ in others]
        for led, values in values_by_led.items():
            for channel, value in zip(self._channels[led], values or (), strict=False):
                found[channel].append(self._rescaled(value, led.max_value, self.max_value))
        brightest = min if self._is_inverted else max
        return tuple(brightest(each or [other]) for each, other in zip(found, others, strict=True))

    @property
    def is_even(self) -> bool:
        return all(led.values == self._values_for(led, self._values) for led in self._channels)

    def outside_values(self) -> Values | None:
        before = {led: led.values for led in self._channels}
        written = {led: led.outside_values() for led in self._channels}
        if not any(written.values()):
            return None
        changed = {led: values for led, values in written.items() if values != before[led]}
        self.values = self._values = self._joined(changed, self._values)
        return self.values

    def off_causes(self, *, is_asked: bool) -> list[list[str]]:
        return []

    def plan_to_leave(self, values: Values) -> None:
        for led in self._channels:
            led.plan_to_leave(self._values_for(led, values))

    def needs_first_write(self, *, is_dark: bool) -> bool:
        return any(led.needs_first_write(is_dark=is_dark) for led in self._channels)

    def write(self, values: Values, *, is_dark: bool, is_in_doubt: bool) -> None:
        self.values = self._values = values
        try_each(partial(self._write_led, is_dark=is_dark, is_in_doubt=is_in_doubt), self._channels)

    def _write_led(self, led: Led, *, is_dark: bool, is_in_doubt: bool) -> None:
        if (values := self._values_for(led, self._values)) != led.values or is_in_doubt:
            led.write(values, is_dark=is_dark, is_in_doubt=is_in_doubt)

    def keep_lit(self) -> None:
        """Do nothing, since a LED has no switch beside its values."""

    def take_over_power(self) -> None:
        """Do nothing, for the same reason."""
