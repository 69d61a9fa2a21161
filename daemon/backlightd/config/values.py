"""The types of single values, read as people type them. Each also describes itself in JSON Schema."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from backlightd.config.document import Node, Problems
from backlightd.errors import BacklightError, InvalidRequestError, shown
from backlightd.parsing import numbers
from backlightd.parsing.shares import PERCENT_WORDS, parse_share
from backlightd.parsing.times import (
    NEVER_WORDS,
    format_time,
    parse_duration_ms,
    parse_exact_ms,
    parse_timeout_s,
)

Schema = dict[str, Any]
MAX_TEXT_LENGTH = 128

_PREFIXES = {
    "": 1,
    "p": 1e-12,
    "n": 1e-9,
    "u": 1e-6,
    "µ": 1e-6,
    "μ": 1e-6,
    "m": 1e-3,
    "k": 1e3,
    "K": 1e3,
    "M": 1e6,
}
TRUE_WORDS = ("true", "yes", "on", "high", "1")
FALSE_WORDS = ("false", "no", "off", "low", "0")


class BadValueError(BacklightError):
    """Says what is wrong with a value. The caller adds the line and the key.

    An error without a message means that the problem is already in the report.
    """


def remedy_for_unknown(word: str, known: Iterable[str]) -> str:
    """Return the remedy for an unknown word: the closest known word, or else a list of the known ones."""
    import difflib

    choices = list(known)
    if close := difflib.get_close_matches(word.lower()[:MAX_TEXT_LENGTH], choices, 1, 0.55):
        return f"did you mean {close[0]}?"
    return f"use one of {', '.join(choices[:20])}" if choices else "there are none"


def unknown_pattern_message(name: str, known: Collection[str]) -> str:
    remedy = remedy_for_unknown(name, known) if known else "add it under patterns in backlightd.yaml"
    return f"no pattern is named {shown(name)}; {remedy}"


class ValueType(ABC):
    in_words = "text"  # How the generated docs describe a type that has no bounds or choices to show.

    @abstractmethod
    def read(self, node: Node, path: str, problems: Problems) -> Any: ...

    @abstractmethod
    def schema(self) -> Schema: ...


class Scalar(ValueType):
    def read(self, node: Node, path: str, problems: Problems) -> Any:
        if node.value is None:
            raise BadValueError("has no value; give one or remove the key")
        if not isinstance(node.value, str):
            raise BadValueError("needs a single value, not a list or a mapping")
        text = node.value.strip()
        if "\ufffd" in text:
            raise BadValueError(f"{shown(text)} has bytes that are not UTF-8; save the file as UTF-8")
        if not 0 < len(text) <= MAX_TEXT_LENGTH or not text.isprintable():
            raise BadValueError(f"{shown(text)} must be 1 to {MAX_TEXT_LENGTH} printable characters")
        if re.search("[“”‘’]", text):  # noqa: RUF001
            raise BadValueError(f"{shown(text)} has typographic quotes; use straight ones or none")
        try:
            value = self.parse(text)
        except InvalidRequestError as error:
            raise BadValueError(str(error)) from None
        if warning := self.warning(text):
            problems.warn(node.line, path, warning)
        return value

    def warning(self, text: str) -> str | None:
        """Return a warning if `parse` accepts the text but its writer may have meant something else."""
        return None

    @abstractmethod
    def parse(self, text: str) -> Any: ...


class Text(Scalar):
    def parse(self, text: str) -> str:
        return text

    def schema(self) -> Schema:
        return {"type": "string", "minLength": 1, "maxLength": MAX_TEXT_LENGTH}


class Choice(Scalar):
    def __init__(self, *words: str) -> None:
        self.words = words

    def parse(self, text: str) -> str:
        if text.lower() not in self.words:
            raise BadValueError(f"{shown(text)} is not known; {remedy_for_unknown(text, self.words)}")
        return text.lower()

    def schema(self) -> Schema:
        forms = [form for word in self.words for form in (word, word.upper(), word.capitalize())]
        # An editor that follows YAML 1.1 reads a bare `off` as false.
        return {"enum": [*forms, *([False] if "off" in self.words else [])]}


class Flag(Scalar):
    in_words = "true, false"

    def parse(self, text: str) -> bool:
        if text.lower() not in TRUE_WORDS + FALSE_WORDS:
            raise BadValueError(f"{shown(text)} is neither true nor false; write one of the two")
        return text.lower() in TRUE_WORDS

    def schema(self) -> Schema:
        return {"enum": [True, False, 1, 0, *TRUE_WORDS, *FALSE_WORDS]}


def parse_integer(text: str) -> int:
    numbers.refuse_leading_zero(text)
    try:
        return int(text, 0) if re.match("0[xXoObB]", text) else int(re.sub(r"\.0{1,2}$", "", text))
    except ValueError:
        raise BadValueError(f"{shown(text)} is not a whole number; write one in digits") from None


@dataclass
class Bounded(Scalar):
    lowest: float
    highest: float
    owner: str = "the"  # Whose limit it is, as in "the chip's".
    if_above: str = ""  # More to say when the value is too high.

    def check_range(self, value: float, text: str) -> None:
        # A number from the command line may have a tab or a line break in it, which the message must not repeat.
        text = numbers.plain_text(text)
        if value < self.lowest:
            raise BadValueError(f"{text} is below {self.owner} minimum of {self._in_words(self.lowest)}")
        if value > self.highest:
            raise BadValueError(
                f"{text} is above {self.owner} maximum of {self._in_words(self.highest)}{self.if_above}"
            )

    def _in_words(self, bound: float) -> str:
        return f"{bound:g}"

    def number_or_text(self, number_type: str, pattern: str) -> Schema:
        number = {"type": number_type, "minimum": self.lowest, "maximum": self.highest}
        return {"anyOf": [number, {"type": "string", "pattern": pattern}]}


class Integer(Bounded):
    def parse(self, text: str) -> int:
        value = parse_integer(text)
        self.check_range(value, text)
        return value

    def schema(self) -> Schema:
        return self.number_or_text("integer", "^(0[xX][0-9a-fA-F]+|[0-9]+)$")


class NameOrNumber(Scalar):
    """A device. Its number can change between kernels, so its name is accepted too."""

    in_words = "a name or a number"

    def parse(self, text: str) -> str | int:
        is_number = re.fullmatch(r"[+-]?[0-9]+(\.0)?|0[xX][0-9a-fA-F]+", text)
        return Integer(0, 65535).parse(text) if is_number else text

    def schema(self) -> Schema:
        return {"type": ["string", "integer"], "minimum": 0, "maximum": 65535, "minLength": 1}


@dataclass
class Quantity(Bounded):
    """A number, bare in the key's own unit, or with an SI prefix or a unit: 1e4, 10k, 20kHz, 47nF."""

    units: tuple[str, ...] = ()
    prefix: str = ""  # The SI prefix of the key's own unit: "n" for nanofarads.

    def _in_words(self, bound: float) -> str:
        return f"{bound:g} {self.prefix}{self.units[0]}" if self.units else f"{bound:g}"

    def _scaled(self, text: str) -> float:
        # Schematics put the prefix or the unit in place of the point: 4k7 and 3V3.
        value, suffix = numbers.split_number(re.sub(r"^([0-9]+)([kKMnuV])([0-9]+)$", r"\1.\3\2", text))
        if not suffix:
            return value
        if not self.units and suffix.lower() in (*PERCENT_WORDS, "x", "×"):
            return value / 100 if suffix.lower() in PERCENT_WORDS else value
        prefix = re.sub(f"(?i) ?({'|'.join(self.units)})$", "", suffix)
        if prefix not in _PREFIXES:
            remedy = (
                f"use {self.prefix}{self.units[0]}" if self.units else "write a plain number or a percentage"
            )
            raise BadValueError(f"{shown(suffix)} is not a unit for this; {remedy}")
        return float(f"{value * _PREFIXES[prefix] / _PREFIXES[self.prefix]:.12g}")

    def _readings(self, text: str) -> str | None:
        """Return both meanings of a number like 20.000 if it would be in range as 20000, and otherwise None."""
        if numbers.may_mark_thousands(text, ".") and self.lowest <= self._scaled(text) * 1000 <= self.highest:
            return numbers.both_readings(*numbers.take_digits(text))
        return None

    def parse(self, text: str) -> float:
        value = self._scaled(text)
        if value < self.lowest and (readings := self._readings(text)):
            text = f"{text}, whose point marks decimals (for thousands, write {readings.split(' or ')[0]}),"
        self.check_range(value, text)
        return value

    def warning(self, text: str) -> str | None:
        if readings := self._readings(text := numbers.plain_text(text)):
            return f"the point in {text} is taken to mark decimals, not thousands; write {readings}"
        return None

    def schema(self) -> Schema:
        return self.number_or_text("number", "^[0-9.]")


@dataclass
class Time(Quantity):
    """A key such as refresh_s or wake_us. A bare number is in the key's own unit, and any other unit works too."""

    units: tuple[str, ...] = ("s",)

    def _scaled(self, text: str) -> float:
        if not self.prefix and text.lower() in NEVER_WORDS:
            return 0
        if self.prefix and text.endswith("m"):
            # In a key that counts microseconds or milliseconds, 2m means 2 ms and not 2 minutes.
            return super()._scaled(text)
        try:
            return float(f"{parse_exact_ms(text) / 1000 / _PREFIXES[self.prefix]:.12g}")
        except InvalidRequestError as not_a_time:
            try:
                return super()._scaled(text)
            except (BadValueError, InvalidRequestError):
                raise not_a_time from None

    def schema(self) -> Schema:
        schema = super().schema()
        if not self.prefix:
            schema["anyOf"].append({"enum": [*NEVER_WORDS, False]})
        return schema


class Fraction(Bounded):
    def __init__(self) -> None:
        super().__init__(0, 1)

    def parse(self, text: str) -> float:
        return parse_share(text)

    def schema(self) -> Schema:
        return self.number_or_text("number", "^[0-9.,]+ ?%?$")


class Timeout(Scalar):
    """A timeout, which is read as seconds, or as None for never."""

    in_words = "a time such as 30s or 5min, or never"

    def parse(self, text: str) -> float | None:
        return parse_timeout_s(text)

    def schema(self) -> Schema:
        return {"anyOf": [{"type": "string", "minLength": 1}, {"enum": [0, False]}]}


@dataclass
class Duration(Scalar):
    """A time in a key whose name has no unit, so the value must have one. It is read as milliseconds."""

    lowest_ms: int
    highest_ms: int

    @property
    def in_words(self) -> str:  # type: ignore[override]
        return f"{format_ms(self.lowest_ms)} to {format_ms(self.highest_ms)}"

    def parse(self, text: str) -> int:
        if re.fullmatch("[0-9.]*[1-9][0-9.]*", text):
            raise BadValueError(f"{text} has no unit; write {text}ms or {text}s")
        if not self.lowest_ms <= (time_ms := parse_duration_ms(text)) <= self.highest_ms:
            raise BadValueError(f"{text} is out of range; write {self.in_words}")
        return time_ms

    def schema(self) -> Schema:
        return {"anyOf": [{"type": "string", "minLength": 1}, {"enum": [0]}]}


def format_ms(time_ms: int) -> str:
    return f"{time_ms}ms" if time_ms % 1000 else format_time(time_ms / 1000)


class I2cAddress(Bounded):
    def parse(self, text: str) -> int:
        as_hex = int(text.rstrip("hH"), 16) if re.fullmatch("[0-9a-fA-F]{2}[hH]?", text) else -1
        if self.lowest <= as_hex <= self.highest:
            raise BadValueError(f"{text} is not marked as hexadecimal; did you mean {as_hex:#x}?")
        value = parse_integer(text)
        if self.lowest <= value <= self.highest:
            return value
        span = f"{self.owner} range of 0x{int(self.lowest):X}–0x{int(self.highest):X}"
        if self.lowest <= value >> 1 <= self.highest:
            raise BadValueError(f"{text} is an 8-bit address, outside {span}; did you mean {value >> 1:#x}?")
        raise BadValueError(f"{text} is outside {span}; check the address pins")

    def schema(self) -> Schema:
        return self.number_or_text("integer", "^(0[xX][0-9a-fA-F]{2}|[0-9]{3})$")
