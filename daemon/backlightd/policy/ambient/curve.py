"""The map from lux to Brightness: straight lines over log-lux, never falling, and bent by the user's choices."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from backlightd.config.values import Fraction, Quantity
from backlightd.errors import InvalidRequestError, shown

DEFAULT = "0:10%,10:20%,100:40%,1000:70%,10000:100%"
MAX_LUX = 200_000  # Direct sunlight is about half of this.
BEND_DECADES = 1.0  # How far to each side a lesson reaches.
SAME_LIGHT_DECADES = 0.3  # A new lesson replaces those this near.


class Point(NamedTuple):
    lux: float
    brightness: float

    @property
    def decades(self) -> float:
        return math.log10(self.lux + 1)


def parse_curve(text: str) -> list[Point]:
    pairs = [pair.split(":") for pair in text.split(",")]
    if any(len(pair) != 2 for pair in pairs) or len(pairs) < 2:
        raise InvalidRequestError(
            f"{shown(text)} is not a curve; write two or more LUX:BRIGHTNESS, as in {DEFAULT}"
        )
    lux_type = Quantity(0, MAX_LUX, units=("lx", "lux"))
    points = [Point(lux_type.parse(lux.strip()), Fraction().parse(value.strip())) for lux, value in pairs]
    rises = all(a.lux < b.lux and a.brightness <= b.brightness for a, b in itertools.pairwise(points))
    if not rises or not points[0].brightness:
        raise InvalidRequestError(
            "along a curve the lux must rise, and the brightness must start above 0 and not fall"
        )
    return points


def brightness_at(points: Sequence[Point], lux: float) -> float:
    if lux <= points[0].lux:
        return points[0].brightness
    for low, high in itertools.pairwise(points):
        if lux < high.lux:
            share = (Point(lux, 0).decades - low.decades) / (high.decades - low.decades or 1)
            return low.brightness + share * (high.brightness - low.brightness)
    return points[-1].brightness


def bent(points: Sequence[Point], lessons: Iterable[Point]) -> Sequence[Point]:
    """The curve passes through each lesson in turn. Further off it moves only as far as it must, so as not to fall."""
    for lesson in lessons:
        edges_lux = (10 ** (lesson.decades + side * BEND_DECADES) - 1 for side in (-1, 1))
        edges = [Point(lux, brightness_at(points, lux)) for lux in edges_lux if lux > 0]
        kept = edges + [point for point in points if abs(point.decades - lesson.decades) > BEND_DECADES]
        if lesson.lux > 0 and lesson.decades <= BEND_DECADES:
            kept.append(Point(0, brightness_at(points, 0)))
        held = (
            Point(lux, (min if lux < lesson.lux else max)(value, lesson.brightness)) for lux, value in kept
        )
        points = sorted([*held, lesson])
    return points


def taught(lessons: Iterable[Point], lesson: Point) -> list[Point]:
    return [*(old for old in lessons if abs(old.decades - lesson.decades) > SAME_LIGHT_DECADES), lesson]
