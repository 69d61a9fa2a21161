"""Pulse trains on a GPIO line, timed edge by edge.

Linux can stall a process for milliseconds at any instruction, at any priority. So the clock is read on both
sides of every edge, and each phase is judged by the longest that it can have been: from before the edge that
begins it to after the edge that ends it. burst.h does the same in C.
"""

from contextlib import AbstractContextManager

from backlightd.hw.clock import US, Clock
from backlightd.hw.ports import Burst, Line, Timing
from backlightd.hw.realtime import Priority

# An edge is timed by the quickest of several short trains, which a stall cannot make look slow.
TRIAL_TRAINS = 8
TRIAL_PULSES = 4


class GpioWire:
    remedies = "install the native burst (see backlightctl doctor), or use a UART"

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
        return self._send(count, timing, wake=wake, dry=False)

    def why_too_slow(self, timing: Timing) -> str | None:
        edge_ns = min(self._trial_ns(timing.unjudged()) for _ in range(TRIAL_TRAINS)) / (2 * TRIAL_PULSES)
        most_ns = (
            min(timing.longest_low_ns, timing.longest_high_ns) / 2
        )  # A phase is judged across two edges.
        if edge_ns < most_ns:
            return None
        return (
            f"this processor or line is too slow for the chip: an edge takes {edge_ns / US:.0f} µs, "
            f"and must take under {most_ns / US:g}; {self.remedies}"
        )

    def _trial_ns(self, timing: Timing) -> int:
        start_ns = self._clock.now_ns()
        return self._send(TRIAL_PULSES, timing, wake=False, dry=True).end_ns - start_ns

    def _send(self, count: int, timing: Timing, *, wake: bool, dry: bool) -> Burst:
        """A dry train keeps the line high. All that happens between two edges lengthens a phase."""
        now, high = self._clock.now_ns, self._line.drive_high
        low = high if dry else self._line.drive_low
        shortest_ns, longest_low_ns, longest_high_ns, wake_ns = timing
        pulses = iter(range(count))
        before_rise = now()
        if wake and high():
            raise self._line.failure()
        after_rise = now()
        ready = after_rise + (wake_ns if wake else shortest_ns)
        for _ in pulses:
            fall_by = before_rise + longest_high_ns
            while (before_fall := now()) < ready:
                pass
            if before_fall > fall_by:
                return Burst(False, after_rise)
            if low():
                raise self._line.failure()
            after_fall = now()
            ready = after_fall + shortest_ns
            while (before_rise := now()) < ready:
                pass
            if high():
                raise self._line.failure()
            after_rise = now()
            if after_fall > fall_by or after_rise - before_fall > longest_low_ns:
                return Burst(False, after_rise)
            ready = after_rise + shortest_ns
        self._clock.block_until(ready)
        return Burst(True, after_rise)

    def close(self) -> None:
        self._line.close()
