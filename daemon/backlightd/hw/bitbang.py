"""Pulse trains on a GPIO line, timed edge by edge.

Linux can stall a process for milliseconds at any instruction, at any priority. So the clock is read on both
sides of every edge, and each phase is judged by the longest that it can have been.
"""

from contextlib import AbstractContextManager

from backlightd.hw.clock import Clock
from backlightd.hw.ports import Burst, Line, Timing
from backlightd.hw.realtime import Priority


class GpioWire:
    def __init__(self, line: Line, clock: Clock, priority: Priority) -> None:
        self._priority = priority
        self._line = line
        self._clock = clock

    def hold_low(self) -> None:
        if self._line.drive_low():
            raise self._line.failure()

    def urgent(self) -> AbstractContextManager[None]:
        return self._priority.undisturbed()

    async def pulse(self, count: int, timing: Timing, *, wake: bool) -> Burst:
        now, low, high = self._clock.now_ns, self._line.drive_low, self._line.drive_high
        shortest_ns, longest_low_ns, longest_high_ns, wake_ns = timing
        before_rise = now()
        if wake and high():
            raise self._line.failure()
        after_rise = now()
        ready = after_rise + (wake_ns if wake else shortest_ns)
        for _ in range(count):
            while (before_fall := now()) < ready:
                pass
            if before_fall - before_rise > longest_high_ns:
                return Burst(False, after_rise)
            if low():
                raise self._line.failure()
            after_fall = now()
            high_was_long = after_fall - before_rise > longest_high_ns
            ready = after_fall + shortest_ns
            while (before_rise := now()) < ready:
                pass
            if high():
                raise self._line.failure()
            after_rise = now()
            if high_was_long or after_rise - before_fall > longest_low_ns:
                return Burst(False, after_rise)
            ready = after_rise + shortest_ns
        self._clock.block_until(ready)
        return Burst(True, after_rise)

    def close(self) -> None:
        self._line.close()
