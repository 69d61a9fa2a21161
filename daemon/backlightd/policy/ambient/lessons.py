"""The brightnesses that the user chose, and in what light. They are kept apart from the curve that they bend."""

from pathlib import Path
from typing import Any

from backlightd import storage
from backlightd.policy.ambient.curve import MAX_LUX, Point
from backlightd.policy.program import Trouble

FILE = "ambient.json"
VERSION = 1
MAX_LESSONS = 64


def parse_lessons(document: dict[str, Any]) -> dict[str, list[Point]]:
    lessons = {
        name: [Point(float(lux), storage.fraction(brightness)) for lux, brightness in pairs[-MAX_LESSONS:]]
        for name, pairs in document["lessons"].items()
    }
    if not all(
        0 <= lux <= MAX_LUX and brightness for points in lessons.values() for lux, brightness in points
    ):
        raise ValueError("a lesson is out of range")
    return lessons


class Lessons:
    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE
        self._unsaved: dict[str, list[Point]] = {}
        self._trouble = Trouble("what is learnt will last only until this program ends")

    def all(self) -> dict[str, list[Point]]:
        """Read anew each time, so that --reset also reaches a policy that is running."""
        return (storage.load(self.path, VERSION, parse_lessons) or {}) | self._unsaved

    def put(self, name: str, lessons: list[Point]) -> None:
        self._unsaved[name] = lessons

    def save(self) -> bool:
        try:
            if self._unsaved:
                storage.save(self.path, VERSION, {"lessons": self.all()})
        except OSError as error:
            self._trouble.report(f"cannot save {self.path}: {error.strerror}")
            return False
        self._unsaved = {}
        return True
