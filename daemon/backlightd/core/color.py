"""Turns an RGB light's sRGB colour into a level for each LED. Fades go through Oklab, in which they look even."""

import itertools
import math
from collections.abc import Sequence

from backlightd.core.ramp import Ramp

Triple = tuple[float, float, float]
WHITE: Triple = (1.0, 1.0, 1.0)

# Oklab is a linear map of the cube roots of these cone responses, so a straight line in those roots is
# a straight line in Oklab.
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
# A component below this share of the strongest one rounds to level 0 even at full brightness, so it is dropped.
MIN_COMPONENT_SHARE = 1 / 512
# A component below this share of the strongest one is only a tint, and may go dark in a dim light.
MAX_TINT_SHARE = 0.1
# From this level up, plain rounding is off by a sixteenth at most, which keeps the hue well enough.
MIN_LEVEL_FOR_PLAIN_ROUNDING = 8
# The weight of an error in chroma, relative to an error in hue, when two roundings are compared.
CHROMA_WEIGHT = 0.1


def _multiply(matrix: Sequence[Triple], vector: Sequence[float]) -> list[float]:
    return [sum(weight * value for weight, value in zip(row, vector, strict=True)) for row in matrix]


def _srgb_to_linear(color: Sequence[float]) -> list[float]:
    return [value / 12.92 if value <= 0.04045 else ((value + 0.055) / 1.055) ** 2.4 for value in color]


def linear_to_srgb(linear: Sequence[float]) -> Triple:
    red, green, blue = (
        each * 12.92 if each <= 0.0031308 else round(1.055 * each ** (1 / 2.4) - 0.055, 12) for each in linear
    )
    return red, green, blue


def _to_cones(color: Triple) -> list[float]:
    return [*map(math.cbrt, _multiply(_RGB_TO_CONES, _srgb_to_linear(color)))]


def _from_cones(roots: Sequence[float]) -> list[float]:
    return [min(1.0, max(0.0, each)) for each in _multiply(_CONES_TO_RGB, [root**3 for root in roots])]


def color_between(start: Triple, end: Triple, share: float) -> Triple:
    pairs = zip(_to_cones(start), _to_cones(end), strict=True)
    return linear_to_srgb(_from_cones([first + (last - first) * share for first, last in pairs]))


class ColorMixer:
    def __init__(self, white_balance: Sequence[float]) -> None:
        self.color = WHITE
        self._white_balance = white_balance
        self._cones = [Ramp(1.0, 1.0)] * 3

    @property
    def end_ns(self) -> int:
        return self._cones[0].end_ns

    def aim(self, color: Triple, now_ns: int, fade_ms: int) -> None:
        """Start a fade to this colour."""
        self.color = color
        ends = _to_cones(color)
        self._cones = [
            ramp.towards(end, now_ns, fade_ms) for ramp, end in zip(self._cones, ends, strict=True)
        ]

    def levels(self, level: int, now_ns: int, color: Triple | None = None) -> list[int]:
        """Return the levels of red, green and blue for this level of the light, in its own colour or the given one."""
        if color or now_ns >= self.end_ns:
            linear = _srgb_to_linear(color or self.color)
        else:
            linear = _from_cones([ramp.at(now_ns) for ramp in self._cones])
        shares = [value * gain for value, gain in zip(linear, self._white_balance, strict=True)]
        return _rounded([level * share for share in shares], self._white_balance)


def _hue_and_chroma(duties: Sequence[float], white_balance: Sequence[float]) -> tuple[float, float]:
    linear = [duty / (gain or 1) for duty, gain in zip(duties, white_balance, strict=True)]
    lightness, a, b = _multiply(_CONES_TO_OKLAB, [*map(math.cbrt, _multiply(_RGB_TO_CONES, linear))])
    return math.atan2(b, a), math.hypot(a, b) / lightness


def _rounded(exact: list[float], white_balance: Sequence[float]) -> list[int]:
    """Round the three LEDs' exact levels to whole numbers.

    The strongest LED stays lit, however dim the light. The others are rounded up or down, whichever best keeps the
    hue.
    """
    strongest = max(exact)
    parts = [value / strongest if value > strongest * MIN_COMPONENT_SHARE else 0.0 for value in exact]
    if all(value >= MIN_LEVEL_FOR_PLAIN_ROUNDING for value, part in zip(exact, parts, strict=True) if part):
        return [round(value) for value in exact]
    top = max(1, round(strongest))
    hue, chroma = _hue_and_chroma(parts, white_balance)
    linear = [part / (gain or 1) for part, gain in zip(parts, white_balance, strict=True)]
    # A part counts as a tint only if it is one both before and after the white balance.
    shares = (max(part, each / max(linear)) for part, each in zip(parts, linear, strict=True))
    main_count = sum(share >= MAX_TINT_SHARE for share in shares)

    def distance(duties: Sequence[int]) -> float:
        rounded_hue, rounded_chroma = _hue_and_chroma(duties, white_balance)
        hue_error = abs(math.remainder(rounded_hue - hue, math.tau))
        return hue_error * chroma + CHROMA_WEIGHT * abs(rounded_chroma - chroma)

    def keeps_the_mix(duties: Sequence[int]) -> bool:
        ranked = itertools.permutations(zip(parts, duties, strict=True), 2)
        keeps_order = all(duty >= other_duty for (part, duty), (other, other_duty) in ranked if part >= other)
        if main_count == 1:
            # A tinted primary must not turn white.
            return keeps_order and len(set(duties)) > 1
        # A mixed colour must not turn into a pure primary.
        return keeps_order and sum(map(bool, duties)) >= 2

    choices = itertools.product(*({math.floor(top * part), math.ceil(top * part)} for part in parts))
    return list(min((each for each in choices if keeps_the_mix(each)), key=distance))
