"""What the emulated chips have in common: a record of broken rules, a trace, and injected faults."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

from backlightd.errors import InvalidRequestError, shown

VIOLATIONS_KEPT = 1000

# Receives (time in ns, signal, value) for each change at a pin or in an LED.
Probe = Callable[[int, str, float], None]
Fault = Callable[[int, float], None]


def whole(value: float, lowest: int, highest: int, what: str) -> int:
    if not (lowest <= value <= highest and value == int(value)):
        raise InvalidRequestError(f"{what} must be a whole number from {lowest} to {highest}, not {value:g}")
    return int(value)


class EmulatedChip(ABC):
    """Time passes only through the timestamps that come with each event; a chip has no clock of its own."""

    wires: tuple[str, ...]
    reals: tuple[str, ...] = ()

    def __init__(self, output_count: int) -> None:
        self.output_count = output_count
        self.violations: deque[str] = deque(maxlen=VIOLATIONS_KEPT)
        self.probe: Probe | None = None
        self.faults: dict[str, Fault] = {"brownout": lambda now_ns, _: self.brown_out(now_ns)}
        self._probed_ma = [0.0] * output_count

    def currents_ma(self, now_ns: int) -> list[float]:
        self.advance(now_ns)
        return self._outputs_ma()

    def inject(self, now_ns: int, fault: str, value: float) -> None:
        if fault not in self.faults:
            raise InvalidRequestError(f"this chip has no fault {shown(fault)}; use {', '.join(self.faults)}")
        self.advance(now_ns)
        self.faults[fault](now_ns, value)
        self._show(now_ns)

    @abstractmethod
    def advance(self, now_ns: int) -> None:
        """Let the chip's own timers run up to this time."""

    @abstractmethod
    def brown_out(self, now_ns: int) -> None:
        """The supply dips, and comes back."""

    @abstractmethod
    def _outputs_ma(self) -> list[float]: ...

    def _violate(self, now_ns: int, rule: str) -> None:
        self.violations.append(f"{now_ns / 1e9:.6f} s: {rule}")

    def record(self, now_ns: int, signal: str, value: float) -> None:
        if self.probe:
            self.probe(now_ns, signal, value)

    def _show(self, now_ns: int) -> None:
        if not self.probe:
            return
        currents_ma = self._outputs_ma()
        for output, (old_ma, new_ma) in enumerate(zip(self._probed_ma, currents_ma, strict=True)):
            if new_ma != old_ma:
                self.probe(now_ns, f"led{output}_ma", new_ma)
        self._probed_ma = currents_ma


class OneWireChip(EmulatedChip):
    EDGES_KEPT = 66  # The longest train: off, wake-up and 32 pulses.

    def __init__(self, output_count: int) -> None:
        super().__init__(output_count)
        self.edges: deque[tuple[int, bool]] = deque(maxlen=self.EDGES_KEPT)
        self.is_high = False
        self._since_ns = -(1 << 62)

    def drive(self, now_ns: int, high: bool) -> None:
        if high == self.is_high:
            return
        self.advance(now_ns)
        lasted_ns = now_ns - self._since_ns
        self.is_high, self._since_ns = high, now_ns
        self.edges.append((now_ns, high))
        if high:
            self._rise(now_ns, lasted_ns)
        else:
            self._fall(now_ns, lasted_ns)
        if self.probe:
            self.probe(now_ns, self.wires[0], high)
            self._show(now_ns)

    @abstractmethod
    def _rise(self, now_ns: int, low_ns: int) -> None: ...

    @abstractmethod
    def _fall(self, now_ns: int, high_ns: int) -> None: ...
