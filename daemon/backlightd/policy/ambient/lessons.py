"""ambient.json: the brightnesses that the user chose, each with the lux at that time."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from backlightd.policy.ambient.curve import FULL_SHIFT_DECADES, MAX_LUX, Point, bent, falls, nudged
from backlightd.policy.trouble import Trouble
from backlightd.support import storage

FILE = "ambient.json"
VERSION = 1
MAX_POINTS = 128


class Learnt(NamedTuple):
    # The curve passes through each of these. They come only from ambient.json; this program never adds one.
    lessons: tuple[Point, ...] = ()
    choices: tuple[Point, ...] = ()  # Oldest first.
    is_off: bool = False  # The user turned the light dark.

    def applied_to(self, curve: Sequence[Point]) -> list[Point]:
        return nudged(curve if falls(curve) else bent(curve, self.lessons), self.choices)

    def with_choice(self, choice: Point) -> "Learnt":
        choices = [*self.choices, choice]
        if len(choices) > MAX_POINTS:
            # Forget the oldest of the choices that have the most others at about the same lux.
            decades = [each.decades for each in choices]
            crowds = [sum(abs(one - other) < FULL_SHIFT_DECADES for other in decades) for one in decades]
            del choices[crowds.index(max(crowds))]
        return self._replace(choices=tuple(choices))

    def without_choice(self, choice: Point) -> "Learnt":
        return self._replace(choices=self.choices[:-1]) if self.choices[-1:] == (choice,) else self


def _points(pairs: list[Any]) -> tuple[Point, ...]:
    points = tuple(Point(float(lux), storage.fraction(brightness)) for lux, brightness in pairs[-MAX_POINTS:])
    if not all(0 <= lux <= MAX_LUX and brightness for lux, brightness in points):
        raise ValueError("a lesson is out of range")
    return points


def parse_learnt(document: dict[str, Any]) -> dict[str, Learnt]:
    lessons, choices, off = document["lessons"], document.get("choices", {}), document.get("off", {})
    return {
        name: Learnt(_points(lessons.get(name, [])), _points(choices.get(name, [])), off.get(name) is True)
        for name in lessons | choices | off
    }


class LearntStore:
    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE
        self._unsaved: dict[str, Learnt] = {}
        self.trouble = Trouble(consequence="what is learnt will last only until this program ends")

    def all(self) -> dict[str, Learnt]:
        """Returns what was learnt, by light. The file is read each time, so --reset also affects a running policy."""
        return (storage.load(self.path, VERSION, parse_learnt) or {}) | self._unsaved

    def of(self, name: str) -> Learnt:
        return self.all().get(name, Learnt())

    def put(self, name: str, learnt: Learnt) -> None:
        self._unsaved[name] = learnt

    def save(self) -> bool:
        """Writes any unsaved changes, and returns False if that failed."""
        if not self._unsaved:
            return True
        lights = self.all().items()
        content = {
            key: {name: learnt[index] for name, learnt in lights if learnt[index]}
            for index, key in enumerate(("lessons", "choices", "off"))
        }
        try:
            storage.save(self.path, VERSION, content)
        except OSError as error:
            self.trouble.report(f"cannot save {self.path}: {error.strerror}")
            return False
        self._unsaved = {}
        self.trouble.end()
        return True
