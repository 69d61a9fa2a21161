"""Multiplies a light's Brightness, its Power and its gains while they fade.

Each has its own ramp in L*, the lightness scale from 0 to 100 in which equal steps look equal. In a list of ramps,
that of Brightness comes first.

A level is one of the hardware's steps, and level 1 is the dimmest lit one. A plain ramp to dark would reach level 1
early and stay there. So a fade's start or target that lies below a floor is lifted to that floor, and the light goes
dark only when the fade is over. The floor is the L* of level 1, minus the gap in L* between levels 1 and 2.
"""

from collections.abc import Sequence

from backlightd.core.ramp import Ramp
from backlightd.curve import Curve
from backlightd.support.lightness import to_lightness, to_luminance

# How many running fades of Power and of gains `_blend` handles, which lets the floor apply to them. Each one doubles
# the work of `level_at`. Any further fade counts as a steady factor, at its present value.
MAX_BLENDED_FADES = 3
# A difference in L* that is well below the finest step of any light.
LIGHTNESS_TOLERANCE = 0.01
MAX_SEARCH_STEPS = 16


class Fader:
    def __init__(self, curve: Curve) -> None:
        self.curve = curve
        self._floor = max(0.0, 2 * curve.lightness[1] - curve.lightness[min(2, curve.max_level)])
        self._floor_luminance = to_luminance(self._floor)

    def level_at(self, ramps: Sequence[Ramp], now_ns: int) -> int:
        lightness = self._lightness(ramps, now_ns)
        return 0 if lightness is None else self.curve.level_near(lightness)

    def steady_value(self, ramps: Sequence[Ramp], index: int, now_ns: int) -> float:
        """Return the steady value that could replace one of the ramps now with no jump in the light.

        Where the floor has lifted the ramp's ends, that value differs from the ramp's own, and a bisection finds it.
        """
        ramp, trial = ramps[index], list(ramps)
        value = ramp.at(now_ns)
        if now_ns >= ramp.end_ns or (shown := self._lightness(ramps, now_ns)) is None:
            return value
        low, high = sorted((ramp.start, ramp.end))
        for _ in range(MAX_SEARCH_STEPS):
            trial[index] = Ramp(value, value)
            error = (self._lightness(trial, now_ns) or 0.0) - shown
            if abs(error) < LIGHTNESS_TOLERANCE:
                break
            low, high = (low, value) if error > 0 else (value, high)
            value = (low + high) / 2
        return value

    def _lightness(self, ramps: Sequence[Ramp], now_ns: int) -> float | None:
        """Return the L* that these ramps give together, or None for dark."""
        # The product of the multipliers that `_blend` does not handle, in luminance and not in L*.
        factor = 1.0
        fading: list[Ramp] = []
        for index, ramp in enumerate(ramps):
            is_fading = now_ns < ramp.end_ns and ramp.start != ramp.end
            if not is_fading and ramp.end <= 0:
                return None
            if not index:
                continue
            if is_fading and len(fading) < MAX_BLENDED_FADES:
                fading.append(ramp)
            elif is_fading or ramp.end < 100:
                factor *= to_luminance(ramp.at(now_ns))
        return self._blend(ramps[0], factor, fading, now_ns)

    def _blend(self, brightness: Ramp, factor: float, fading: list[Ramp], now_ns: int) -> float:
        """Work out the L* at the start and at the end of each fading multiplier, and interpolate between them."""
        if not fading:
            return self._dimmed(brightness, factor, now_ns)
        ramp, *others = fading
        start = self._blend(brightness, factor * to_luminance(ramp.start), others, now_ns)
        end = self._blend(brightness, factor * to_luminance(ramp.end), others, now_ns)
        return ramp.between(start, end, now_ns)

    def _dimmed(self, brightness: Ramp, factor: float, now_ns: int) -> float:
        """Return the L* under a steady factor. With a lower factor, a fade of Brightness meets the floor sooner."""
        if factor <= self._floor_luminance:
            return self._floor
        brightness_at_floor = to_lightness(self._floor_luminance / factor)
        lightness = brightness.between(
            max(brightness.start, brightness_at_floor), max(brightness.end, brightness_at_floor), now_ns
        )
        return lightness if factor == 1 else to_lightness(to_luminance(lightness) * factor)
