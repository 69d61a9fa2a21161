"""The base class of an emulated chip that is sent pulses: its timing rules, its enable line and a lost pulse."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from backlightd.emulator.chip import checked_integer
from backlightd.emulator.one_wire import OneWireChip
from backlightd.emulator.pump import Ratings


def format_ns(time_ns: float) -> str:
    unit, size_ns = next(
        each for each in (("ms", 1e6), ("µs", 1e3), ("ns", 1)) if time_ns >= each[1] or each[1] == 1
    )
    return f"{time_ns / size_ns:.7g} {unit}"


class Rule(NamedTuple):
    """A time must not lie between two limits. Exactly at either, it is allowed."""

    what: str  # The words before the measured time, as in "ADIM was low for".
    limits: str  # The words after it, with {above} and {below} for the limits.
    above_ns: float = -math.inf
    below_ns: float = math.inf

    def describe(self, measured_ns: int) -> str:
        limits = self.limits.format(above=format_ns(self.above_ns), below=format_ns(self.below_ns))
        return f"{self.what} {format_ns(measured_ns)}; {limits}"

    def nearest_limit_ns(self, measured_ns: int) -> float:
        return min(self.above_ns, self.below_ns, key=lambda limit_ns: abs(limit_ns - measured_ns))


def at_least(what: str, least_ns: float) -> Rule:
    return Rule(what, "the least is {below}", below_ns=least_ns)


def pulse_or_shutdown(pin: str, longest_pulse_ns: float, sure_shutdown_ns: float) -> Rule:
    limits = "a pulse lasts at most {above}, and only {below} is sure to shut the chip down"
    return Rule(f"{pin} was low for", limits, longest_pulse_ns, sure_shutdown_ns)


class PulsedChip(OneWireChip):
    """Its enable line is both a gate and a load switch: while it is low, the pin is low and the chip is reset."""

    # A high that lasts this long ends a run of pulses, so the current that it shows is meant.
    settled_ns = 200_000
    # The limits of a low that counts as a pulse, and the shortest low that is sure to shut the chip down.
    shortest_pulse_ns: float
    longest_pulse_ns: float
    sure_shutdown_ns: float
    # A shorter high may be followed by more pulses of the same frame. 0 for a chip that has no frames.
    longest_high_in_frame_ns = 0

    def __init__(
        self, config: Any, output_count: int, ratings: Ratings, *, is_tied_high: bool = False
    ) -> None:
        super().__init__(config, output_count, ratings)
        self._is_wire_high, self._is_enabled = is_tied_high, config.enable is None
        self.is_high = is_tied_high and self._is_enabled
        if config.enable:
            self.wires = (*self.wires, "enable")
        # False from a broken rule until the chip next counts from nothing. A real chip may then be in any state.
        self.is_count_sure = True
        # How far a measured time may be from the true one. A rule counts as broken only if it is so beyond doubt.
        self.resolution_ns = 0.0
        # Receives the time, the rule, the measured time, and whether the rule is surely broken or only may be.
        self.on_rule: Callable[[int, Rule, int, bool], None] | None = None
        self._pulses_arrived = 0
        self._pulse_to_lose = 0
        self.faults["lose_pulse"] = self._set_pulse_to_lose

    def update_config(self, config: Any) -> None:
        super().update_config(config)
        if not (config.enable or self._is_enabled):
            # The gate has been taken off the board.
            self._is_enabled, self.is_high = True, self._is_wire_high

    def drive(self, now_ns: int, high: bool) -> None:
        self._is_wire_high = high
        super().drive(now_ns, high and self._is_enabled)

    def drive_enable(self, now_ns: int, high: bool) -> None:
        if high == self._is_enabled:
            return
        self._is_enabled = high
        if "enable" in self.wires:
            self.record(now_ns, "enable", high)
        self.drive(now_ns, self._is_wire_high)
        if not high:
            self.brown_out(now_ns)
            self._trace_currents(now_ns)

    def prepare_for_capture(self) -> Iterator[str]:
        """Get ready to be driven by the control wire alone, and yield what has to be assumed for that."""
        yield from ()

    def led_ma(self, now_ns: int) -> float:
        """Return the current that the brightest LED is set to."""
        self.advance(now_ns)
        return max(self._programmed_ma(now_ns))

    def is_longer_than_pulse(self, low_ns: int) -> bool:
        return low_ns > self.longest_pulse_ns and low_ns - self.resolution_ns >= self.longest_pulse_ns

    def _breaks(self, now_ns: int, rule: Rule, measured_ns: int) -> bool:
        """Return whether this time breaks the rule, and record it if so."""
        least_ns, most_ns = measured_ns - self.resolution_ns, measured_ns + self.resolution_ns
        if most_ns <= rule.above_ns or least_ns >= rule.below_ns:
            return False
        is_broken = least_ns >= rule.above_ns and most_ns <= rule.below_ns
        if is_broken:
            self.is_count_sure = False
            self._violate(now_ns, rule.describe(measured_ns))
        if self.on_rule:
            self.on_rule(now_ns, rule, measured_ns, is_broken)
        return is_broken

    def _set_pulse_to_lose(self, now_ns: int, number: float) -> None:
        """From now on, miss this pulse after each wake-up, or of each frame. 0 mends the fault."""
        self._pulse_to_lose = checked_integer(number, 0, 1000, "the number of the pulse")

    def _notices_pulse(self) -> bool:
        """A sound pulse has arrived. Return False if it is the one that the fault `lose_pulse` takes away."""
        self._pulses_arrived += 1
        return self._pulses_arrived != self._pulse_to_lose
