"""Reads the payloads of commands. A payload with any fault in it is refused whole."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from backlightd.errors import InvalidRequestError, shown
from backlightd.names import NO_EFFECT
from backlightd.policy.mqtt.entities import OFF, ON, PRESS, SCALE

MAX_PAYLOAD_BYTES = 512
LONGEST_TRANSITION_S = 6553  # Home Assistant's own limit.
LONGEST_FLASH_S = 600
_LIGHT_KEYS = ("state", "brightness", "color", "transition", "flash", "effect")

Color = tuple[float, ...]  # Red, green and blue. Like each brightness here, they go from 0 to 1.


class Flash(NamedTuple):
    duration_s: float
    brightness: float | None
    color: Color | None


class LightCommand(NamedTuple):
    """A command for one light. A field that is None leaves that part of the light's state unchanged."""

    is_on: bool | None = None
    brightness: float | None = None
    color: Color | None = None
    fade_ms: int = 0
    flash: Flash | None = None
    effect: str | None = None  # A pattern's name, or NO_EFFECT.
    ends_effects: bool = False  # Whether an earlier command, which this one has replaced, would have.

    def followed_by(self, later: "LightCommand") -> "LightCommand":
        """Returns one command that has the same end result as this command followed by `later`."""
        if later.is_on is None:
            return self._replace(flash=later.flash)
        # Turning a light off has ended its effect, and a later ON must not undo that.
        ended = self.ends_effects or self.is_on is False or self.effect == NO_EFFECT
        return later._replace(
            brightness=later.brightness or self.brightness,
            color=later.color or self.color,
            effect=later.effect or (self.effect if later.is_on and self.effect != NO_EFFECT else None),
            ends_effects=ended,
        )


def decode(payload: bytes) -> str:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise InvalidRequestError(f"it has {len(payload)} bytes, and the limit is {MAX_PAYLOAD_BYTES}")
    return payload.decode(errors="replace").strip()


def _in_range(name: str, value: Any, highest: float) -> float:
    # Written this way round, the test also refuses NaN.
    if type(value) not in (int, float) or not 0 <= value <= highest:
        raise InvalidRequestError(f"{name} must be a number from 0 to {highest}, not {shown(str(value))}")
    return float(value)


def parse_number(text: str, highest: float) -> float:
    try:
        return _in_range("the payload", float(text), highest)
    except ValueError:
        raise InvalidRequestError(f"{shown(text)} is not a number") from None


def parse_switch(text: object) -> bool:
    if text not in (ON, OFF):
        raise InvalidRequestError(f"the state must be {ON} or {OFF}, not {shown(str(text))}")
    return text == ON


def parse_press(text: str) -> bool:
    if text != PRESS:
        raise InvalidRequestError(f"the payload must be {PRESS}, not {shown(text)}")
    return True


def _parse_color(value: Any) -> Color:
    if not isinstance(value, dict) or value.keys() != set("rgb"):
        raise InvalidRequestError("color must have r, g and b")
    return tuple(_in_range(letter, value[letter], SCALE) / SCALE for letter in "rgb")


def parse_light(text: str, *, has_color: bool, effects: Sequence[str] = ()) -> LightCommand:
    try:
        keys = json.loads(text)
    except (ValueError, RecursionError):
        keys = None
    if not isinstance(keys, dict):
        raise InvalidRequestError(f'{shown(text)} is no JSON object such as {{"state": "ON"}}')
    for key in keys:
        if key not in _LIGHT_KEYS or (key == "color" and not has_color) or (key == "effect" and not effects):
            raise InvalidRequestError(f"this light has no {shown(key)}")
    is_on = parse_switch(keys.get("state"))
    brightness = _in_range("brightness", keys["brightness"], SCALE) / SCALE if "brightness" in keys else None
    color = _parse_color(keys["color"]) if "color" in keys else None
    fade_ms = round(1000 * _in_range("transition", keys.get("transition", 0), LONGEST_TRANSITION_S))
    flash_s = _in_range("flash", keys.get("flash", 0), LONGEST_FLASH_S)
    if (effect := keys.get("effect")) not in (None, NO_EFFECT, *effects):
        raise InvalidRequestError(f"the effect must be {NO_EFFECT}, or one of: {', '.join(effects)}")
    if brightness == 0:
        is_on, brightness = False, None
    if flash_s:
        # A flash is a notification, so the light returns to its old state, unless the command also turns it off.
        return LightCommand(
            None if is_on else False, fade_ms=fade_ms, flash=Flash(flash_s, brightness, color)
        )
    return LightCommand(is_on, brightness, color, fade_ms, effect=effect if is_on else None)
