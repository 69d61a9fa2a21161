"""What the emulated chips have in common: a record of broken rules, a trace, and injected faults."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from backlightd.errors import InvalidRequestError, shown

VIOLATIONS_KEPT = 1000

# Receives (time in ns, signal, value) for each change at a pin or in an LED.
Probe = Callable[[int, str, float], None]
Fault = Callable[[int, float], None]


def whole(value: float, lowest: int, highest: int, what: str) -> int:
    if not (lowest <= value <= highest and value == int(value)):
        raise InvalidRequestError(f"{what} must be a whole number from {lowest} to {highest}, not {value:g}")
    return int(value)


def within(value: float, lowest: float, highest: float, what: str) -> float:
    if not lowest <= value <= highest:
        raise InvalidRequestError(f"{what} must be from {lowest} to {highest}, not {value:g}")
    return value


class EmulatedChip(ABC):
    """Time passes only through the timestamps that come with each event; a chip has no clock of its own."""

    wires: tuple[str, ...]
    reals: tuple[str, ...] = ()

    def __init__(self, output_count: int) -> None:
        self.output_count = output_count
        self.violations: deque[str] = deque(maxlen=VIOLATIONS_KEPT)
        self.probe: Probe | None = None
        self.faults: dict[str, Fault] = {
            "brownout": lambda now_ns, _: self.brown_out(now_ns),
            "supply": lambda now_ns, volts: self._set_supply(now_ns, within(volts, 0, 100, "the supply")),
            "temperature": self._set_temperature,
            **{fault: partial(self._set_led, fault) for fault in ("open", "short", "mend")},
        }
        self._broken: dict[int, str] = {}  # Output to "open" or "short".
        self._probed_ma = [0.0] * output_count

    def _resize(self, output_count: int) -> None:
        """For a part whose outputs are as many as its config says."""
        if output_count != self.output_count:
            self.output_count, self._probed_ma, self._broken, self.probe = (
                output_count,
                [0.0] * output_count,
                {},
                None,
            )

    def currents_ma(self, now_ns: int) -> list[float]:
        self.advance(now_ns)
        return self._outputs_ma(now_ns)

    def inject(self, now_ns: int, fault: str, value: float) -> None:
        if fault not in self.faults:
            raise InvalidRequestError(f"this chip has no fault {shown(fault)}; use {', '.join(self.faults)}")
        self.currents_ma(now_ns)  # Before and after, so that a pump remembers each stage it has been in.
        self.faults[fault](now_ns, value)
        self.currents_ma(now_ns)
        self._show(now_ns)

    def _set_led(self, fault: str, now_ns: int, channel: float) -> None:
        output = whole(channel, 0, self.output_count - 1, "the channel")
        self._broken = {
            each: kind for each, kind in (self._broken | {output: fault}).items() if kind != "mend"
        }

    @abstractmethod
    def refit(self, config: Any) -> None:
        """The parts around it have changed."""

    @abstractmethod
    def condition(self, now_ns: int) -> str:
        """The pump's mode, or why the LEDs are off."""

    @abstractmethod
    def _set_supply(self, now_ns: int, volts: float) -> None: ...

    @abstractmethod
    def _set_temperature(self, now_ns: int, celsius: float) -> None: ...

    @abstractmethod
    def advance(self, now_ns: int) -> None:
        """Let the chip's own timers run up to this time."""

    @abstractmethod
    def brown_out(self, now_ns: int) -> None:
        """The supply dips, and comes back."""

    @abstractmethod
    def _outputs_ma(self, now_ns: int) -> list[float]: ...

    def _violate(self, now_ns: int, rule: str) -> None:
        self.violations.append(f"{now_ns / 1e9:.6f} s: {rule}")

    def record(self, now_ns: int, signal: str, value: float) -> None:
        if self.probe:
            self.probe(now_ns, signal, value)

    def _show(self, now_ns: int) -> None:
        if not self.probe:
            return
        currents_ma = self._outputs_ma(now_ns)
        for output, (old_ma, new_ma) in enumerate(zip(self._probed_ma, currents_ma, strict=True)):
            if new_ma != old_ma:
                self.probe(now_ns, f"led{output}_ma", new_ma)
        self._probed_ma = currents_ma
