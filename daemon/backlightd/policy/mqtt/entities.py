"""The daemon's state, as Home Assistant's entities."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from backlightd import controls, names
from backlightd.controls import Control
from backlightd.policy.loop import LightView, View
from backlightd.policy.loop.view import Properties

ONLINE, OFFLINE = "online", "offline"
ON, OFF, PRESS, UNKNOWN = "ON", "OFF", "PRESS", "None"
# This is Home Assistant's own brightness scale, so each value that it sets is reported back unchanged. With a chip's
# number of levels as the scale, rounding would change some.
SCALE = 255
# The name of the gain that automations set, and its lowest value for a display.
AUTOMATION_GAIN = "home-assistant"
LOWEST_DISPLAY_PERCENT = 1
OFF_GAIN = "mqtt"  # The gain that turns a display off until its next wake.
# The first level of an entity's path is one of these, or else the name of the policy that offers the entity.
OWN_KINDS = ("light", "gain", "automatic", "board")
_PLATFORMS = {
    controls.NUMBER: "number",
    controls.SENSOR: "sensor",
    controls.BINARY_SENSOR: "binary_sensor",
    controls.PAUSE_SWITCH: "switch",
    controls.RUN_SWITCH: "switch",
}
_OWN_DARK_CAUSES = {names.DARK_BLANK, names.DARK_ZERO, names.DARK_BLACK}
_DEVICE_CLASSES = {"s": "duration", "lx": "illuminance", "°C": "temperature"}


class Entity(NamedTuple):
    path: str  # The entity's kind and name, as in its topics: light/display.
    platform: str  # Home Assistant's type of entity, such as light, number or switch.
    options: dict[str, Any]  # The entity's own keys in the discovery message.
    state: str | None  # A button has none.
    is_available: bool = True
    is_offered: bool = True  # False while the policy that the entity belongs to is not running.


def controls_of(report: Properties) -> dict[str, Control]:
    """Returns the controls in a policy's report that can be offered, by their names."""
    found = (Control(*fields) for fields in report.get("Controls", ()) if report["Name"] not in OWN_KINDS)
    return {control.name: control for control in found if control.kind in _PLATFORMS}


def factor_of(control: Control) -> int:
    """Home Assistant's value is the policy's times this."""
    return 100 if control.unit == "%" else 1


def color_of(light: LightView) -> Sequence[float] | None:
    color: Sequence[float] | None = light.interfaces.get(names.COLOR, {}).get("Color")
    return color


def scaled(brightness: float) -> int:
    """Returns a Brightness on Home Assistant's scale. The lowest result is 1, since Home Assistant ignores 0."""
    return max(1, round(brightness * SCALE))


def _on_off(is_on: object) -> str:
    return ON if is_on else OFF


def _number(value: float) -> str:
    return f"{value:.3f}".rstrip("0").rstrip(".")


def _title(light: LightView) -> str:
    return light.name.replace("_", " ").replace("-", " ").capitalize()


def _light(light: LightView) -> Entity:
    color = color_of(light)
    mode = "rgb" if color else "brightness" if light.properties["MaxLevel"] > 1 else "onoff"
    # A gain of 0 on a LED is shown by the gain's own entity.
    causes = light.dark_causes if light.is_display else light.dark_causes & _OWN_DARK_CAUSES
    # Nothing announces the end of DPMS, so a lit display could go on showing as off.
    is_lit = light.properties["Pattern"] or not causes - {names.DARK_DPMS}
    state: dict[str, Any] = {"state": _on_off(is_lit), "color_mode": mode}
    if mode != "onoff" and light.brightness:
        state["brightness"] = scaled(light.brightness)
    if color:
        state["color"] = {letter: round(part * SCALE) for letter, part in zip("rgb", color, strict=True)}
    options = {
        "name": _title(light),
        "schema": "json",
        "supported_color_modes": [mode],
        # Without this, Home Assistant would send an RGB light's brightness as a darker colour.
        "brightness": mode != "onoff",
        "brightness_scale": SCALE,
    }
    if patterns := light.properties["Patterns"]:
        options |= {"effect": True, "effect_list": [names.NO_EFFECT, *patterns]}
        state["effect"] = light.properties["Pattern"] or names.NO_EFFECT
    return Entity(f"light/{light.name}", "light", options, json.dumps(state), light.is_available)


def _gain(light: LightView) -> Entity:
    lowest = LOWEST_DISPLAY_PERCENT if light.is_display else 0
    options = {
        "name": f"{_title(light)} gain",
        "icon": "mdi:brightness-percent",
        "min": lowest,
        "max": 100,
        "unit_of_measurement": "%",
    }
    percent = max(lowest, 100 * light.gains.get(AUTOMATION_GAIN, 1.0))
    return Entity(f"gain/{light.name}", "number", options, _number(percent), light.is_available)


def _automatic(light: LightView, *, is_offered: bool) -> Entity:
    options = {"name": f"{_title(light)} automatic brightness", "icon": "mdi:brightness-auto"}
    state = _on_off(light.is_automatic)
    return Entity(f"automatic/{light.name}", "switch", options, state, light.is_available, is_offered)


def _control(control: Control, report: Properties, *, is_paused: bool, is_running: bool) -> Entity:
    options: dict[str, Any] = {"name": control.title}
    if control.icon:
        options["icon"] = f"mdi:{control.icon}"
    if control.unit:
        options["unit_of_measurement"] = control.unit
    if control.unit in _DEVICE_CLASSES:
        options["device_class"] = _DEVICE_CLASSES[control.unit]
    value = report["Figures"].get(control.figure)
    if control.kind in (controls.PAUSE_SWITCH, controls.RUN_SWITCH):
        state = _on_off(is_paused == (control.kind == controls.PAUSE_SWITCH))
    elif value is None:
        state = UNKNOWN
    elif control.kind == controls.BINARY_SENSOR:
        state = _on_off(value)
    else:
        state = _number(round(value * factor_of(control), 1 if control.kind == controls.SENSOR else 3))
    if control.kind == controls.SENSOR:
        options["state_class"] = "measurement"
    elif control.kind == controls.NUMBER:
        options |= {"min": 0, "max": control.highest * factor_of(control), "entity_category": "config"}
        if control.unit != "%":
            options["mode"] = "box"
    path = f"{report['Name']}/{control.name}"
    return Entity(path, _PLATFORMS[control.kind], options, state, is_offered=is_running)


class Entities:
    def __init__(self) -> None:
        self._reports: dict[
            str, Properties
        ] = {}  # The latest of each policy that has controls, also if it has ended.

    def of(self, view: View, lights: Sequence[LightView]) -> list[Entity]:
        """Returns every entity that these lights could have, including those of policies that are not running."""
        adjusted = view.lights_with(names.ADJUSTS)
        can_wake = any(light.is_display for light in lights) or bool(view.lights_with(names.WAKES))
        return [
            *map(_light, lights),
            *map(_gain, lights),
            *(_automatic(light, is_offered=light.name in adjusted) for light in lights),
            Entity(
                "board/wake",
                "button",
                {"name": "Wake", "icon": "mdi:gesture-tap-button"},
                None,
                is_offered=can_wake,
            ),
            *self._of_policies(view),
        ]

    def _of_policies(self, view: View) -> Iterator[Entity]:
        running = {report["Name"]: report for report in reversed(view.reports) if "Controls" in report}
        self._reports |= running
        for name, report in sorted(self._reports.items()):
            for control in controls_of(report).values():
                yield _control(
                    control, report, is_paused=name in view.root["Pauses"], is_running=name in running
                )
