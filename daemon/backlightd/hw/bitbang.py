"""Pulse trains on a GPIO line, timed edge by edge.

Linux can stall a process for milliseconds at any instruction, at any priority. So the clock is read on both
sides of every edge, and each phase is judged by the longest that it can have been: from before the edge that
begins it to after the edge that ends it. burst.h does the same in C.
"""

import operator
from contextlib import AbstractContextManager
from typing import Any

from backlightd.hw.clock import US, Clock
from backlightd.hw.ports import Burst, Line, Timing
from backlightd.hw.realtime import Priority

# An edge is timed by the quickest of several short trains, which a stall cannot make look slow.
TRIAL_TRAINS = 8
TRIAL_PULSES = 4


class GpioWire:
    remedies = "install the native burst (see backlightctl doctor), or use a UART"
    can_unroll = True

    def __init__(self, line: Line, clock: Clock, priority: Priority) -> None:
        self._priority = priority
        self._line = line
        self._clock = clock
        self._is_unrolled = False

    def hold_low(self) -> None:
        if self._line.drive_low():
            raise self._line.failure()

    def urgent(self) -> AbstractContextManager[None]:
        return self._priority.undisturbed()

    async def pulse(self, count: int, timing: Timing, *, wake: bool) -> Burst:
        send = self._send_unrolled if self._is_unrolled else self._send
        return send(count, timing, wake=wake, dry=False)

    def why_too_slow(self, timing: Timing) -> str | None:
        """Where only the unrolled train is quick enough, that is used from now on."""
        most_ns = (
            min(timing.longest_low_ns, timing.longest_high_ns) - timing.shortest_phase_ns
        ) / 2  # A phase is judged across two edges.
        if (edge_ns := min(self._trial_edge_ns(timing) for _ in range(TRIAL_TRAINS))) < most_ns:
            return None
        trials = (
            self._send_unrolled(TRIAL_PULSES, timing, wake=False, dry=True) for _ in range(TRIAL_TRAINS)
        )
        self._is_unrolled = self.can_unroll and any(trial.clean for trial in trials)
        if self._is_unrolled:
            return None
        return (
            f"this processor or line is too slow for the chip: an edge takes {edge_ns / US:.4g} µs, "
            f"and must take under {most_ns / US:.4g}; {self.remedies}"
        )

    def _trial_edge_ns(self, timing: Timing) -> float:
        start_ns = self._clock.now_ns()
        return (
            (
                self._send(
                    TRIAL_PULSES, timing.unjudged()._replace(shortest_phase_ns=0), wake=False, dry=True
                ).end_ns
                - start_ns
            )
            / 2
            / TRIAL_PULSES
        )

    def _send_unrolled(self, count: int, timing: Timing, *, wake: bool, dry: bool) -> Burst:
        """No bytecode runs between the edges, and the train is judged afterwards.

        So it cannot wait out a phase or stop early, and it lets other threads in. It is for a processor on which
        the loop has no chance.
        """
        now, (low, high) = self._clock.now_ns, self._line.quickest_drives()
        steps = [now, high if wake else tuple, now] + [now, high if dry else low, now, now, high, now] * count
        try:
            results: list[Any] = list(map(operator.call, steps))
        except OSError:
            raise self._line.failure() from None
        befores, afters = results[::3], results[2::3]
        shortest_ns = [
            timing.wake_ns if wake else timing.shortest_phase_ns,
            *[timing.shortest_phase_ns] * 2 * count,
        ]
        longest_ns = [timing.longest_high_ns, timing.longest_low_ns] * count
        was_short = any(map(operator.lt, map(operator.sub, befores[1:], afters), shortest_ns))
        was_long = any(map(operator.gt, map(operator.sub, afters[1:], befores), longest_ns))
        self._is_unrolled &= not was_short  # The processor has sped up.
        self._clock.block_until(afters[-1] + shortest_ns[2 * count])
        return Burst(not (was_short or was_long), afters[-1])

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
