"""A GPIO line that ends at an emulated chip, and that can be stalled as a busy kernel would stall it."""

import contextlib
import random
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from backlightd.emulator.chip import checked_number
from backlightd.hw.bitbang import GpioWire
from backlightd.hw.clock import US, Clock
from backlightd.hw.ports import Burst, Timing
from backlightd.hw.realtime import Priority

MAX_STALL_US = 1_000_000
STALLS_KEPT = 1000


class Stall(NamedTuple):
    """A pause of the daemon's process at one edge in a run of pulses."""

    duration_ns: int
    edge: int  # Which edge is stalled, from 0. It is taken modulo the number of edges.
    before: bool = False  # Whether the process is held before the pin moves, or after.


class Stalls(deque[Stall]):
    """The stalls that are still to happen. Each run of pulses uses up one stall."""

    def __init__(self) -> None:
        super().__init__(maxlen=STALLS_KEPT)
        self._random = random.Random(0)

    def inject(self, now_ns: int, duration_us: float) -> None:
        checked_number(duration_us, 0, MAX_STALL_US, "a stall, in µs,")
        self.append(Stall(round(duration_us * US), self._random.randrange(1 << 16)))


class EmulatedLine:
    def __init__(
        self,
        pin: Callable[[int, bool], None],
        clock: Clock,
        *,
        pulled_high: bool = False,
        stays_driven: bool = False,
    ) -> None:
        """Once it is closed, the line follows its pull resistor, unless it `stays_driven`, as on most boards."""
        self._stays_driven = stays_driven
        self._pin = pin
        self._pulled_high = pulled_high
        self._clock = clock
        self.stall: Stall | None = None
        self.drive_low: Callable[[], object] = partial(self._drive, False)
        self.drive_high: Callable[[], object] = partial(self._drive, True)

    def _drive(self, high: bool) -> None:
        if (stall := self.stall) is None:
            self._pin(self._clock.now_ns(), high)
            return
        self.stall = stall._replace(edge=stall.edge - 1) if stall.edge else None
        if not stall.before:
            self._pin(self._clock.now_ns(), high)
        if not stall.edge:
            self._clock.block_until(self._clock.now_ns() + stall.duration_ns)
        if stall.before:
            self._pin(self._clock.now_ns(), high)

    @contextlib.contextmanager
    def passing_edges_on_later(self) -> Iterator[None]:
        """The emulated chip gets the block's edges at its end, each with its own time.

        A real chip costs the host no time. On a slow host, an emulated one's work would stretch every pulse.
        """
        pin, edges = self._pin, list[tuple[int, bool]]()
        self._pin = lambda time_ns, high: edges.append((time_ns, high))
        try:
            yield
        finally:
            self._pin = pin
            for edge in edges:
                pin(*edge)

    def quickest_drives(self) -> tuple[Callable[[], object], Callable[[], object]]:
        return self.drive_low, self.drive_high

    def failure(self) -> Exception:
        return AssertionError("an emulated line does not fail")

    def close(self) -> None:
        if not self._stays_driven:
            self._pin(self._clock.now_ns(), self._pulled_high)


class StallingWire(GpioWire):
    """Sends pulses with the daemon's real code, after passing the next stall to the emulated line."""

    def __init__(self, line: EmulatedLine, clock: Clock, priority: Priority, stalls: Stalls) -> None:
        super().__init__(line, clock, priority)
        self._emulated_line = line
        self._stalls = stalls

    async def pulse(self, count: int, timing: Timing, *, wake: bool) -> Burst:
        if self._stalls:
            stall = self._stalls.popleft()
            self._emulated_line.stall = stall._replace(edge=stall.edge % (2 * count + wake))
        try:
            with self._emulated_line.passing_edges_on_later():
                return await super().pulse(count, timing, wake=wake)
        finally:
            self._emulated_line.stall = None
