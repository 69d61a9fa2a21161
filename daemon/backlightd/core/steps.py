"""A pattern's steps as one light can show them. They follow the clock, so lights with one start stay in step."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from backlightd.config.model import StepConfig
from backlightd.core.color import Triple, color_between
from backlightd.core.ramp import Ramp
from backlightd.curve import Curve
from backlightd.hw.clock import MS
from backlightd.support.lightness import to_luminance

MEAN_SAMPLES = 8


class _Step(NamedTuple):
    """The times count from the start of a period. A colour of None is the light's own."""

    ramp: Ramp  # In L*.
    end_ns: int
    from_color: Triple | None
    color: Triple | None


class Steps:
    def __init__(self, steps: Sequence[StepConfig], curve: Curve, start_ns: int) -> None:
        """Each step's brightness is a Brightness of the light here, and its colour is final."""
        self._start_ns, self._steps, self.period_ns = start_ns, list[_Step](), 0
        lightness = [curve.lightness[curve.level(step.brightness)] for step in steps]
        for index, step in enumerate(steps):
            before, fade_end_ns = lightness[index - 1], self.period_ns + step.fade_ms * MS
            ramp = Ramp(before, lightness[index], self.period_ns, fade_end_ns)
            self.period_ns = fade_end_ns + step.hold_ms * MS
            # The colour of a dark step was never seen, so there is none to fade from.
            from_color = steps[index - 1].color if before else step.color
            self._steps.append(_Step(ramp, self.period_ns, from_color, step.color))
        self._ends_ns = [step.end_ns for step in self._steps]

    def _step_at(self, now_ns: int) -> tuple[_Step, int]:
        """Return the step at this time, and the time at which its period began."""
        elapsed_ns = max(0, now_ns - self._start_ns)
        step = self._steps[bisect_right(self._ends_ns, elapsed_ns % self.period_ns)]
        if elapsed_ns < self._ends_ns[0]:
            # The very first step has no step before it, and so starts from dark.
            step = step._replace(ramp=step.ramp._replace(start=0.0), from_color=step.color)
        return step, self._start_ns + elapsed_ns - elapsed_ns % self.period_ns

    def ramp_at(self, now_ns: int) -> Ramp:
        (ramp, *_), began_ns = self._step_at(now_ns)
        return Ramp(ramp.start, ramp.end, began_ns + ramp.start_ns, began_ns + ramp.end_ns)

    def color_at(self, now_ns: int, own: Triple) -> Triple:
        step, began_ns = self._step_at(now_ns)
        start, end = step.from_color or own, step.color or own
        share = step.ramp.between(0.0, 1.0, now_ns - began_ns)
        return end if start == end or share == 1 else color_between(start, end, share)

    def next_change_ns(self, now_ns: int, tick_ns: int) -> int:
        """Return when the light must next be written. During a fade, that is at `tick_ns` or the fade's end."""
        step, began_ns = self._step_at(now_ns)
        ramp = step.ramp
        if now_ns < began_ns + ramp.end_ns and (ramp.start != ramp.end or step.from_color != step.color):
            return min(tick_ns, began_ns + ramp.end_ns)
        return began_ns + step.end_ns

    def mean_share(self) -> float:
        """Return the mean current, as a share of the current at the peak."""
        total = 0.0
        for ramp, end_ns, *_ in self._steps:
            fade = [
                ramp.start + (ramp.end - ramp.start) * (n + 0.5) / MEAN_SAMPLES for n in range(MEAN_SAMPLES)
            ]
            total += sum(map(to_luminance, fade)) / MEAN_SAMPLES * (ramp.end_ns - ramp.start_ns)
            total += to_luminance(ramp.end) * (end_ns - ramp.end_ns)
        peak = to_luminance(max(step.ramp.end for step in self._steps))
        return total / self.period_ns / peak if peak else 0.0
