"""ambient.yaml, and the command-line options that override it."""

import argparse
from pathlib import Path
from typing import Any, NamedTuple, cast

from backlightd.config.document import Node, Problems, child_path, read_file
from backlightd.config.tables import Key, Table
from backlightd.config.values import BadValueError, Fraction, Quantity, Schema, Text, ValueType
from backlightd.errors import InvalidRequestError
from backlightd.names import is_name
from backlightd.policy.ambient import curve
from backlightd.policy.ambient.curve import Point
from backlightd.policy.loop.policy import in_words
from backlightd.policy.program import light_names_of

DEFAULT_FILE = Path("/etc/backlightd/ambient.yaml")
# The systemd service's command-line options, in the same folder as ambient.yaml.
OPTIONS_FILE = "ambient.env"


class LightSettings(NamedTuple):
    curve: list[Point] | None = None
    min: float = 0.0
    max: float = 1.0

    def curve_for(self, kind: str) -> list[Point]:
        return self.curve or curve.parse_curve(
            curve.DEFAULT_KEYBOARD if kind == "keyboard" else curve.DEFAULT
        )

    def describe(self) -> str:
        points = ",".join(f"{lux:g}:{brightness:.0%}" for lux, brightness in self.curve or ())
        return f"{f'the curve {points}' if points else 'the default curve'}, from {self.min:.0%} to {self.max:.0%}"

    def limited(self, brightness: float) -> float:
        return min(self.max, max(self.min, brightness))


class Settings(NamedTuple):
    sensor: str | None  # "proxy", or an IIO device's name or folder. None means that one is searched for.
    scale: float  # What each reading is multiplied by.
    lights: dict[str | None, LightSettings]  # By light or group. None stands for the default light.

    def describe(self) -> str:
        """Returns the settings as one line for the log."""
        lights = [f"{in_words([name])}: {light.describe()}" for name, light in self.lights.items()]
        return "; ".join([f"scale: {self.scale:g}", *lights])


class _Curve(ValueType):
    def read(self, node: Node, path: str, problems: Problems) -> list[Point]:
        pairs = node.value if isinstance(node.value, list) else []
        if len(pairs) < 2 or not all(isinstance(each.value, list) and len(each.value) == 2 for each in pairs):
            raise BadValueError("needs two or more [LUX, BRIGHTNESS], as in [[0, 10%], [1000, 70%]]")
        points = [
            Point(curve.LUX.read(lux, path, problems), Fraction().read(brightness, path, problems))
            for lux, brightness in cast(list[list[Node]], [pair.value for pair in pairs])
        ]
        try:
            return curve.checked_curve(points)
        except InvalidRequestError as error:
            raise BadValueError(str(error)) from None

    def schema(self) -> Schema:
        return {"type": "array"}


class _Lights(ValueType):
    def read(self, node: Node, path: str, problems: Problems) -> dict[str, LightSettings]:
        if not isinstance(node.value, dict):
            raise BadValueError("needs a mapping of lights; write display: {}")
        lights = {}
        for name, entry in node.value.items():
            where = child_path(path, name)
            values = {} if entry.value is None else _LIGHT.read_keys(entry, where, problems)
            light = lights[name] = LightSettings(**values)
            if not is_name(name):
                problems.error(
                    entry.line, where, "is not the name of a light or a group; backlightctl list shows those"
                )
            if light.min > light.max or not light.max:
                problems.error(entry.line_of("max"), where, "max must be above 0, and not below min")
        return lights

    def schema(self) -> Schema:
        return {"type": "object", "additionalProperties": _LIGHT.schema()}


_LIGHT = Table(
    (
        Key("curve", _Curve(), "Pairs of lux and Brightness", None),
        Key("min", Fraction(), "The least Brightness that the policy sets", 0.0),
        Key("max", Fraction(), "The most Brightness that the policy sets", 1.0),
    )
)
_SENSOR = Table(
    (
        Key("device", Text(), "proxy, an IIO device's name, or its folder", None),
        Key("scale", Quantity(0.001, 1000), "What each reading is multiplied by", 1.0),
    )
)
_FILE = Table((Key("sensor", _SENSOR, "The sensor", {}), Key("lights", _Lights(), "The lights, by name", {})))


def read_settings(path: Path | None) -> dict[str, Any]:
    """Reads the file at `path`. With no path, reads the default file, if it exists."""
    root, problems = read_file(path or DEFAULT_FILE, missing_ok=path in (None, DEFAULT_FILE))
    values = {} if root.value is None else _FILE.read_keys(root, "", problems)
    problems.finish()
    return values


def settings_of(options: argparse.Namespace) -> Settings:
    file = read_settings(options.config)
    sensor, in_file = file.get("sensor", {}), file.get("lights", {})
    named = light_names_of(options)
    lights = {name: in_file.get(name, LightSettings()) for name in named or in_file or [None]}
    if options.curve:
        points = curve.parse_curve(options.curve)
        lights = {name: light._replace(curve=points) for name, light in lights.items()}
    if options.keyboard:
        if options.keyboard in named:
            raise InvalidRequestError(
                f"{options.keyboard} is already the main light; give --keyboard another"
            )
        keyboard = in_file.get(options.keyboard, LightSettings())
        lights[options.keyboard] = keyboard._replace(curve=keyboard.curve_for("keyboard"))
    return Settings(options.sensor or sensor.get("device"), sensor.get("scale", 1.0), lights)
