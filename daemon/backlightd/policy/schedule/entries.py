"""An entry of a schedule, and the ways in which people write its time and its days."""

import re
from typing import NamedTuple

from backlightd.config.document import Node, Problems
from backlightd.config.values import BadValueError, Scalar, Schema, Text, ValueType, remedy_for_unknown
from backlightd.errors import shown
from backlightd.parsing.clock import HOUR_S, parse_clock_time_s
from backlightd.parsing.numbers import plain_text
from backlightd.parsing.times import format_time, parse_exact_ms

MAX_OFFSET_S = 12 * HOUR_S
SUNRISE, SUNSET = "sunrise", "sunset"
DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
EVERY_DAY = frozenset(range(7))

_NAMED_DAYS = {"weekdays": "mon-fri", "weekends": "sat-sun", "weekend": "sat-sun", "daily": "mon-sun"}
_SUN_AND_OFFSET = re.compile(r"(?P<event>sunrise|sunset)(?: ?(?P<sign>[+-]) ?(?P<offset>.+))?")
_OFFSET_AND_SUN = re.compile(r"(?P<offset>.+) (?P<sign>before|after) (?P<event>sunrise|sunset)")


class At(NamedTuple):
    event: str | None  # SUNRISE, SUNSET, or None for a time on the clock.
    seconds: int  # The offset from the event or, with no event, from 0:00 on the clock.

    def __str__(self) -> str:
        if self.event:
            offset = f"{'-' if self.seconds < 0 else '+'}{format_time(abs(self.seconds))}"
            return self.event + offset if self.seconds else self.event
        minutes, seconds = divmod(self.seconds, 60)
        return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


class Entry(NamedTuple):
    at: At
    gain: float
    days: frozenset[int] = EVERY_DAY  # Monday is 0.


def _sun_time(found: re.Match[str]) -> At:
    offset_s = round(parse_exact_ms(found["offset"]) / 1000) if found["offset"] else 0
    if offset_s > MAX_OFFSET_S:
        raise BadValueError(f"{found['offset']} is too far from {found['event']}; the most is 12h")
    return At(found["event"], -offset_s if found["sign"] in ("-", "before") else offset_s)


class TimeOfDay(Scalar):
    in_words = "a time such as 23:00, sunrise or sunset+30min"

    def parse(self, text: str) -> At:
        if (seconds := parse_clock_time_s(text)) is not None:
            return At(None, seconds)
        plain = plain_text(text).lower()
        if found := _SUN_AND_OFFSET.fullmatch(plain) or _OFFSET_AND_SUN.fullmatch(plain):
            return _sun_time(found)
        raise BadValueError(f"{shown(text)} is not a time of day; write {self.in_words}")

    def schema(self) -> Schema:
        return Text().schema()


def _day(word: str) -> int:
    for day, name in enumerate(DAY_NAMES):
        if len(word) >= 2 and f"{name}s".startswith(word.removesuffix(".")):
            return day
    known = [*DAY_NAMES, "weekdays", "weekends"]
    raise BadValueError(f"{shown(word)} is not a day; {remedy_for_unknown(word, known)}")


def _days_in(text: str) -> set[int]:
    days: set[int] = set()
    for word in re.sub(r" ?(-|\.\.|\bto\b) ?", "-", plain_text(text).lower()).replace(",", " ").split():
        first, dash, last = _NAMED_DAYS.get(word, word).partition("-")
        start = _day(first)
        # A range may run over the end of the week, as sun-thu does.
        length = (_day(last) - start) % 7 + 1 if dash else 1
        days.update((start + step) % 7 for step in range(length))
    return days


class Days(ValueType):
    in_words = "days such as [sat, sun], mon-fri or weekends"

    def read(self, node: Node, path: str, problems: Problems) -> frozenset[int]:
        items = node.value if isinstance(node.value, list) else [node]
        if days := frozenset(day for item in items for day in _days_in(Text().read(item, path, problems))):
            return days
        raise BadValueError(f"names no day; write {self.in_words}, or remove the key for every day")

    def schema(self) -> Schema:
        return {"type": ["array", "string"]}
