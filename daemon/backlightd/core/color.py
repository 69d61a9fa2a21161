"""An RGB light's colour: sRGB in, linear duty out, and fades through Oklab, where straight lines look even."""

import math
from collections.abc import Sequence

from backlightd.core.ramp import Ramp, check_fraction

Triple = tuple[float, float, float]
WHITE: Triple = (1.0, 1.0, 1.0)

# Oklab is a linear map of the cube roots of these cone responses, so a line in one is a line in the other.
_RGB_TO_CONES = (
    (0.4122214708, 0.5363325363, 0.0514459929),
    (0.2119034982, 0.6806995451, 0.1073969566),
    (0.0883024619, 0.2817188376, 0.6299787005),
)
_CONES_TO_RGB = (
    (4.0767416621, -3.3077115913, 0.2309699292),
    (-1.2684380046, 2.6097574011, -0.3413193965),
    (-0.0041960863, -0.7034186147, 1.7076147010),
)


def _times(matrix: Sequence[Triple], vector: Sequence[float]) -> list[float]:
    return [sum(weight * value for weight, value in zip(row, vector, strict=True)) for row in matrix]


def _linear(color: Sequence[float]) -> list[float]:
    return [value / 12.92 if value <= 0.04045 else ((value + 0.055) / 1.055) ** 2.4 for value in color]


def checked_color(color: Sequence[float]) -> Triple:
    red, green, blue = color
    for name, value in (("red", red), ("green", green), ("blue", blue)):
        check_fraction(name, value)
    return red, green, blue


class Tint:
    def __init__(self, white_balance: Sequence[float]) -> None:
        self.color = WHITE
        self._white_balance = white_balance
        self._cones = [Ramp(1.0, 1.0)] * 3

    @property
    def end_ns(self) -> int:
        return self._cones[0].end_ns

    def aim(self, color: Triple, now_ns: int, fade_ms: int) -> None:
        self.color = color
        ends = map(math.cbrt, _times(_RGB_TO_CONES, _linear(color)))
        self._cones = [
            ramp.towards(end, now_ns, fade_ms) for ramp, end in zip(self._cones, ends, strict=True)
        ]

    def levels(self, level: int, now_ns: int) -> list[int]:
        """Share a light's level among red, green and blue."""
        if now_ns >= self.end_ns:
            linear = _linear(self.color)
        else:
            linear = _times(_CONES_TO_RGB, [ramp.at(now_ns) ** 3 for ramp in self._cones])
        exact = [
            level * min(1.0, max(0.0, value)) * gain
            for value, gain in zip(linear, self._white_balance, strict=True)
        ]
        strongest = max(exact)  # It stays lit, however dim the light.
        return [max(round(value), int(0 < value == strongest)) for value in exact]
