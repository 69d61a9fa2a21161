"""An RGB light's colour: sRGB in, linear duty out, and fades through Oklab, where straight lines look even."""

import itertools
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
_CONES_TO_OKLAB = (
    (0.2104542553, 0.7936177850, -0.0040720468),
    (1.9779984951, -2.4285922050, 0.4505937099),
    (0.0259040371, 0.7827717662, -0.8086757660),
)
FAINTEST_PART = 1 / 512  # Of the strongest. Less is no part of the colour even at full brightness.
COARSE_BELOW = 8  # From this level up, plain rounding is off by a sixteenth at most.
CHROMA_WEIGHT = 0.1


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

    def levels(self, level: int, now_ns: int, instead: Triple | None = None) -> list[int]:
        """Share a light's level among red, green and blue."""
        if instead or now_ns >= self.end_ns:
            linear = _linear(instead or self.color)
        else:
            linear = _times(_CONES_TO_RGB, [ramp.at(now_ns) ** 3 for ramp in self._cones])
        shares = [
            min(1.0, max(0.0, value)) * gain for value, gain in zip(linear, self._white_balance, strict=True)
        ]
        return _rounded([level * share for share in shares], self._white_balance)


def _hue_and_chroma(duties: Sequence[float], white_balance: Sequence[float]) -> tuple[float, float]:
    linear = [duty / (gain or 1) for duty, gain in zip(duties, white_balance, strict=True)]
    lightness, a, b = _times(_CONES_TO_OKLAB, [*map(math.cbrt, _times(_RGB_TO_CONES, linear))])
    return math.atan2(b, a), math.hypot(a, b) / lightness


def _rounded(exact: list[float], white_balance: Sequence[float]) -> list[int]:
    """The strongest stays lit, however dim the light. The others are rounded whichever way best keeps the hue."""
    strongest = max(exact)
    parts = [value / strongest if value > strongest * FAINTEST_PART else 0.0 for value in exact]
    if all(value >= COARSE_BELOW for value, part in zip(exact, parts, strict=True) if part):
        return [round(value) for value in exact]
    top = max(1, round(strongest))
    hue, chroma = _hue_and_chroma(parts, white_balance)
    fewest_lit = min(2, sum(map(bool, parts)))  # A mixed colour never turns into a pure primary.

    def distance(duties: Sequence[int]) -> float:
        their_hue, their_chroma = _hue_and_chroma(duties, white_balance)
        return abs(math.remainder(their_hue - hue, math.tau)) * chroma + CHROMA_WEIGHT * abs(
            their_chroma - chroma
        )

    def is_fair(duties: Sequence[int]) -> bool:
        ranked = itertools.permutations(zip(parts, duties, strict=True), 2)
        keeps_order = all(ours >= theirs for (part, ours), (other, theirs) in ranked if part >= other)
        return keeps_order and sum(map(bool, duties)) >= fewest_lit

    choices = itertools.product(*({math.floor(top * part), math.ceil(top * part)} for part in parts))
    return list(min((each for each in choices if is_fair(each)), key=distance))
