"""power.yaml."""

import argparse
import re
from pathlib import Path
from typing import Any, NamedTuple

from backlightd.config.document import Node, Problems, read_file
from backlightd.config.tables import Key, LightNames, Table
from backlightd.config.values import BadValueError, Bounded, Fraction, Schema, Text, ValueType
from backlightd.errors import shown
from backlightd.names import is_name
from backlightd.parsing.numbers import split_number

DEFAULT_FILE = Path("/etc/backlightd/power.yaml")
ON_BATTERY, LOW_BATTERY, CHARGING, CHARGED, HOT = "on_battery", "low_battery", "charging", "charged", "hot"
MAX_STAGES = 4


class Rule(NamedTuple):
    """A section of the file, or one stage of a section that is a list."""

    name: str  # Of its gain and its limit, as in "low-battery" or "hot-2".
    section: str
    gain: float | None
    limit: float | None
    pattern: str | None
    below: float = 0.0  # A share of the battery's charge.
    above: float = 0.0  # In °C.
    sensor: str = ""

    @property
    def reason(self) -> str:
        if self.section == LOW_BATTERY:
            return f"battery below {self.below * 100:g}%"
        if self.section == HOT:
            return f"{self.sensor} above {self.above:g} °C"
        return self.section.replace("_", " ")


class Settings(NamedTuple):
    lights: tuple[str, ...]  # If empty, the default light is used.
    rules: tuple[Rule, ...]


class _Gain(Fraction):
    def parse(self, text: str) -> float:
        if not (share := super().parse(text)):
            raise BadValueError("a gain of 0 would leave the display dark; write a share such as 30%")
        return share


class _Charge(Fraction):
    def parse(self, text: str) -> float:
        if not 0 < (share := super().parse(text)) < 1:
            raise BadValueError(
                f"{shown(text)} means {share:.0%}; write a charge above 0% and below 100%, such as 15%"
            )
        return share


class _Celsius(Bounded):
    def parse(self, text: str) -> float:
        degrees, unit = split_number(text)
        if not re.fullmatch("(°|º|deg|degrees)? ?(c|celsius|℃)?", unit.lower()):
            raise BadValueError(f"{shown(text)} is not in degrees Celsius; write 70, or 70°C")
        self.check_range(degrees, text)
        return degrees

    def schema(self) -> Schema:
        return self.number_or_text("number", "^[0-9]")


class _PatternName(Text):
    def parse(self, text: str) -> str:
        if not is_name(text):
            raise BadValueError(f"{shown(text)} cannot be a pattern; write one name from backlightd.yaml")
        return text


_EFFECTS = (
    Key("gain", _Gain(), "The share of their current that the lights get", None),
    Key("limit", Fraction(), "The share of their full current that the lights may not pass", None),
    Key("pattern", _PatternName(), "The pattern of backlightd.yaml to turn on", None),
)


class _Section(ValueType):
    """A section that has thresholds may be a list of stages."""

    def __init__(self, *thresholds: Key) -> None:
        self._stage, self._has_stages = Table((*thresholds, *_EFFECTS)), bool(thresholds)

    def read(self, node: Node, path: str, problems: Problems) -> list[Rule]:
        items = node.value if isinstance(node.value, list) and self._has_stages else [node]
        if not 0 < len(items) <= MAX_STAGES:
            raise BadValueError(f"has {len(items)} stages; write 1 to {MAX_STAGES}")
        rules: list[Rule] = []
        sensor = ""
        for number, item in enumerate(items, 1):
            count = len(problems.errors)
            values: dict[str, Any] = self._stage.read_keys(item, path, problems)
            if path == HOT:
                values["sensor"] = sensor = values.get("sensor") or sensor
            if len(problems.errors) > count:
                continue
            if all(values[key.name] is None for key in _EFFECTS):
                problems.error(item.line, path, "does nothing; add a gain, a limit or a pattern")
            if path == HOT and not sensor and number == 1:
                remedy = "add the name of a thermal zone or hwmon device, as in sensor: cpu-thermal"
                problems.error(item.line, f"{path}.sensor", f"is missing; {remedy}")
            name = path.replace("_", "-") + (f"-{number}" if number > 1 else "")
            rules.append(Rule(name, path, **values))
        return rules

    def schema(self) -> Schema:
        stage = self._stage.schema()
        return {"anyOf": [stage, {"type": "array", "items": stage}]} if self._has_stages else stage


_LOW = _Section(Key("below", _Charge(), "The charge under which the battery is low, as in 15%"))
_HOT = _Section(
    Key("above", _Celsius(1, 150, if_above="; write whole °C, as in 70"), "The temperature in °C, as in 70"),
    Key("sensor", Text(), "A thermal zone or hwmon device. The default is that of the stage before", ""),
)
FILE = Table(
    (
        Key("lights", LightNames(), "The lights or groups that the gains and limits are for", ()),
        Key(ON_BATTERY, _Section(), "While no charger is plugged in", ()),
        Key(LOW_BATTERY, _LOW, "While the battery is low, and is running down", ()),
        Key(CHARGING, _Section(), "While the battery is charging", ()),
        Key(CHARGED, _Section(), "While the battery is full, or rests at a charge limit", ()),
        Key(HOT, _HOT, "While a sensor is hot", ()),
    )
)


def read_settings(path: Path) -> Settings:
    root, problems = read_file(path, if_missing="write one; man backlight-power has an example")
    values = FILE.read_keys(Node(root.line, {}) if root.value is None else root, "", problems)
    lights = values.pop("lights", ())
    if not (rules := tuple(rule for section in values.values() for rule in section)):
        problems.warn(root.line, "", "there is nothing to do; add a line like on_battery: {gain: 70%}")
    problems.finish()
    return Settings(lights, rules)


def settings_of(options: argparse.Namespace) -> Settings:
    return read_settings(options.config)
