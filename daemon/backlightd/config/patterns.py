"""Reads one entry of the config's section `patterns`."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from backlightd import names
from backlightd.config.document import Node, Problems
from backlightd.config.model import Color, PatternConfig, StepConfig
from backlightd.config.tables import Key, LightNames, ListOf, Table
from backlightd.config.values import (
    BadValueError,
    Duration,
    Flag,
    Fraction,
    Integer,
    Schema,
    Text,
    ValueType,
    remedy_for_unknown,
)
from backlightd.errors import shown
from backlightd.parsing.colors import parse_color

MAX_PRIORITY = 1000
MAX_STEPS = 64
MAX_REPEAT = 10_000
# These keep a pattern to 50 changes a second, which a slow board can make without neglecting its other lights.
SHORTEST_STEP_MS, SHORTEST_BREATH_MS = 20, 500
LONGEST_MS = 3_600_000
_SHAPES = ("breathe", "blink", "steps")


class ColorName(Text):
    in_words = "a name such as orange, or '#ff8000'"

    def read(self, node: Node, path: str, problems: Problems) -> Any:
        if node.value is None:
            raise BadValueError(
                "has no value; a # starts a comment, so put quotes round one, as in '#ff8000'"
            )
        if not isinstance(node.value, str):
            raise BadValueError(f"needs {self.in_words}")
        return super().read(node, path, problems)

    def parse(self, text: str) -> Any:
        return tuple(parse_color(text))


class BlinkTimes(ValueType):
    in_words = "two times, or one for both"
    _TIME = Duration(SHORTEST_STEP_MS, LONGEST_MS)

    def read(self, node: Node, path: str, problems: Problems) -> tuple[int, ...]:
        if isinstance(node.value, list):
            if len(node.value) != 2:
                raise BadValueError("needs the lit time and the dark time, as in [100ms, 0.5s]")
            return tuple(self._TIME.read(each, path, problems) for each in node.value)
        # As one time, "100ms 400ms" would be their sum.
        if isinstance(node.value, str) and re.search(r"[^\W\d].*\d", node.value):
            raise BadValueError(f"{shown(node.value)} needs brackets and a comma, as in [100ms, 400ms]")
        return (self._TIME.read(node, path, problems),) * 2

    def schema(self) -> Schema:
        return {"anyOf": [self._TIME.schema(), ListOf(self._TIME, 2, 2).schema()]}


def _step(brightness: float, color: Color | None, fade: int, hold: int) -> StepConfig:
    return StepConfig(brightness=brightness, color=color, fade_ms=fade, hold_ms=hold)


STEP = Table(
    (
        Key("brightness", Fraction(), "A share of the pattern's brightness", 1.0),
        Key("color", ColorName(), "This step's colour, in place of the pattern's", None),
        Key("fade", Duration(0, LONGEST_MS), "How long the change from the step before takes", 0),
        Key("hold", Duration(0, LONGEST_MS), "How long the light then stays so", 0),
    ),
    _step,
)
PATTERN = Table(
    (
        Key("lights", LightNames(), "The lights or groups that show it. A display cannot be one"),
        Key("brightness", Fraction(), "Its peak", 1.0),
        Key("color", ColorName(), "Its colour on an RGB light. By default the light's own", None),
        Key("breathe", Duration(SHORTEST_BREATH_MS, LONGEST_MS), "The time to fade up and down again", None),
        Key("blink", BlinkTimes(), f"The lit and the dark time, each at least {SHORTEST_STEP_MS} ms", None),
        Key(
            "steps",
            ListOf(STEP, 1, MAX_STEPS),
            f"Up to {MAX_STEPS} steps, each of which lasts at least {SHORTEST_STEP_MS} ms",
            (),
        ),
        Key("repeat", Integer(1, MAX_REPEAT), "How often it runs. By default until it is turned off", None),
        Key("priority", Integer(0, MAX_PRIORITY), "Of the patterns that are on, the highest shows", 0),
        Key("urgent", Flag(), "Whether it also shows on a light that is off, and undimmed by gains", False),
    )
)


def read_pattern(
    name: str, node: Node, path: str, members: Mapping[str, tuple[str, ...]], problems: Problems
) -> PatternConfig | None:
    """Return None if the entry has errors. `members` has the lights that each light's or group's name stands for."""
    if name in (*names.BUILT_IN_PATTERNS, names.NO_EFFECT):
        problems.error(node.line, path, "that name is reserved; choose another")
    values = PATTERN.read_keys(node, path, problems)
    if len(values) < len(PATTERN.keys):
        return None
    errors = list(_errors(node, values, members))
    for line, key, text in errors:
        problems.error(line, f"{path}.{key}", text)
    if errors:
        return None
    values["lights"] = tuple(dict.fromkeys(light for each in values["lights"] for light in members[each]))
    return PatternConfig(name=name, breathe_ms=values.pop("breathe"), blink_ms=values.pop("blink"), **values)


def _errors(
    node: Node, values: dict[str, Any], members: Mapping[str, tuple[str, ...]]
) -> Iterator[tuple[int, str, str]]:
    """Yield the line, the key and the message of each error that no single value shows."""
    for light in values["lights"]:
        if light not in members:
            remedy = remedy_for_unknown(light, members)
            yield node.line_of("lights"), "lights", f"no light or group is named {shown(light)}; {remedy}"
    shapes = [key for key in _SHAPES if values[key]]
    if len(shapes) > 1:
        yield node.line_of(shapes[1]), shapes[1], f"cannot stand beside {shapes[0]}; keep one of the two"
    if values["repeat"] and not shapes:
        text = "a steady pattern has nothing to repeat; add blink, breathe or steps, or remove this key"
        yield node.line_of("repeat"), "repeat", text
    if values["steps"] and isinstance(items := node.entries["steps"].value, list):
        for number, (step, item) in enumerate(zip(values["steps"], items, strict=True), 1):
            if (length_ms := step.fade_ms + step.hold_ms) < SHORTEST_STEP_MS:
                remedy = f"give it a fade or a hold of {SHORTEST_STEP_MS}ms or more"
                yield item.line, "steps", f"step {number} lasts {length_ms} ms; {remedy}"
