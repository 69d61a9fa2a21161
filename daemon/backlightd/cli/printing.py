"""Formats lights and chips as text. Where brightnessctl has the same command, the output has its format."""

from __future__ import annotations

import os
import sys

from backlightd import names
from backlightd.client import LightState
from backlightd.support.fast_typing import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import Namespace
    from collections.abc import Sequence
    from typing import Any


# No eye can follow a fade or a blink this short, so a number up to this with no unit was probably meant as seconds.
MAX_INVISIBLE_MS = 10


def note(text: str) -> None:
    """Tell the user something on standard error, where it does not disturb a script that reads the output."""
    print(f"backlightctl: {text}", file=sys.stderr)


def read_duration_ms(text: str) -> int:
    # Most key presses have no fade, and need not wait for this import.
    from backlightd.parsing.times import parse_duration_ms

    time_ms = parse_duration_ms(text)
    if text.isdecimal() and 0 < time_ms <= MAX_INVISIBLE_MS:
        note(f"{text} has no unit, so it is taken as {text}ms; for seconds, write {text}s")
    return time_ms


# For each word of the property DarkCauses: what it means, and the command that ends it.
_DARK_CAUSES = {
    names.DARK_BL_POWER: "something else has switched {light} off by its bl_power; end that with: {command} reset",
    names.DARK_DPMS: (
        "the compositor or the console has switched {light} off ({name} has dpms Off); "
        "wake it there, or turn its screen blanking off"
    ),
    names.DARK_BLANK: "{light} is blanked; end that with: {command} on",
    names.DARK_GAIN: "the gain {name} holds {light} dark; end that with: {command} gain {name} clear",
    names.DARK_UNTIL_WAKE: "the gain {name} holds {light} dark; end that with: {command} on",
    names.DARK_BETWEEN_WAKES: "the gain {name} holds {light} dark; light it for a while with: {command} on",
    names.DARK_BLACK: "the colour of {light} is black; change that with: {command} color white",
    names.DARK_ZERO: "{light} is set to 0; light it with: {command} on",
}
OWN_SETTING = (names.DARK_BLACK, names.DARK_ZERO)


def why_dark(state: LightState, ignored: Sequence[str] = ()) -> str | None:
    """Return why a light on a working chip is dark, with the remedy, or None if it is lit or shows a pattern."""
    is_covered = state.flashing or state.pattern or state.testing
    for cause, name in state.dark_causes:
        if cause not in ignored and (cause in names.SWITCHED_OFF or not is_covered):
            text = _DARK_CAUSES.get(cause, "{light} is dark")
            return text.format(light=state.name, name=name, command=f"backlightctl -d {state.name}")
    return None


def is_switched_off(state: LightState) -> bool:
    """Whether somebody else keeps the light dark, which not even a flash passes."""
    return any(cause in names.SWITCHED_OFF for cause, _ in state.dark_causes)


def is_dark_at_any_brightness(state: LightState) -> bool:
    return any(cause not in OWN_SETTING for cause, _ in state.dark_causes)


def why_held_dark(state: LightState) -> str | None:
    """As `why_dark`, but only for what keeps a light dark whatever its brightness."""
    return why_dark(state._replace(flashing=False), OWN_SETTING)


def not_running(policy: str, bus: str) -> str:
    program = f"backlight-{policy}"
    if bus != "system":
        start = f"{program} --bus {bus}"
    elif "DBUS_SYSTEM_BUS_ADDRESS" in os.environ:
        # This terminal has been pointed at a demo, which a service would not find.
        start = program
    else:
        start = f"sudo systemctl enable --now {program}"
    return f"{program} is not running; start it with: {start}"


def under_test(state: LightState) -> str:
    return f"{state.name} shows a step of the selftest, over all else; finish that, or end it with Ctrl-C"


def warn_if_held_dark(state: LightState) -> None:
    if reason := why_held_dark(state):
        note(reason)
    elif state.testing:
        note(under_test(state))
    elif state.pattern:
        note(f"{state.name} shows the pattern {state.pattern} until that ends; see: backlightctl pattern")


def report_change(state: LightState, options: Namespace, more: list[str]) -> None:
    warn_if_held_dark(state)
    if options.quiet:
        return
    if not options.machine_readable and not options.json:
        print(f"Updated device '{state.name}':")
    print_state(state, options, more)


def device_class(state: LightState) -> str:
    return "backlight" if state.kind == "display" else "leds"


def percent(state: LightState) -> int:
    return int(state.brightness * 100 + 0.5)


def as_json(state: LightState, chip: dict[str, Any] | None = None) -> dict[str, object]:
    more: dict[str, object] = {
        "chip": state.chip.rpartition("/")[2],
        "class": device_class(state),
        "percent": percent(state),
    }
    if not state.current_known:
        more["current_milliamps"] = None
    if chip:
        more |= {"available": chip["Available"], "error": "" if chip["Available"] else chip["LastError"]}
    return state._asdict() | more


def print_json(value: object) -> None:
    import json

    print(json.dumps(value), flush=True)


def print_state(state: LightState, options: Namespace, more: list[str] | None = None) -> None:
    if options.json:
        print_json(as_json(state))
    elif options.machine_readable:
        print(f"{state.name},{device_class(state)},{state.target_level},{percent(state)}%,{state.max_level}")
    else:
        print(f"Device '{state.name}' of class '{device_class(state)}':")
        print(f"\tCurrent brightness: {state.target_level} ({percent(state)}%)")
        print(f"\tMax brightness: {state.max_level}")
        print("".join(f"\t{line}\n" for line in more or ()))


def details(state: LightState, chip: dict[str, Any]) -> list[str]:
    """Return the lines that `info` adds to brightnessctl's three."""
    rhythm = "{} ms on, {} ms off".format(*state.blinking)
    lines = [
        "" if state.power else "Blanked: yes",
        "" if state.automatic else "Automatic: paused",
        *(f"Gain {name}: {gain:g}" for name, gain in state.gains.items()),
        *(f"Limit {name}: {share:g}" for name, share in state.limits.items()),
        f"{'Flashing' if state.flashing else 'Blinking'}: {rhythm}" if any(state.blinking) else "",
        state.pattern and f"Pattern: {state.pattern}",
        "Selftest: running" if state.testing else "",
        "" if chip["Available"] else f"Unavailable: {chip['Name']}: {chip['LastError']}",
        state.sysfs_name and f"Sysfs name: {state.sysfs_name}",
    ]
    return [line for line in lines if line]


def holds_in_short(state: LightState) -> list[str]:
    gains = [f"{name} ×{gain:.2f}" for name, gain in state.gains.items()]
    limits = [f"{name} ≤{share:.0%}" for name, share in state.limits.items()]
    covers = [state.pattern and f"pattern {state.pattern}", "in a selftest" if state.testing else ""]
    return gains + limits + [each for each in covers if each]


def one_line(state: LightState) -> str:
    notes = "".join(["" if state.power else ", off", *(f", {each}" for each in holds_in_short(state))])
    return f"{state.name}: {percent(state)}%, level {state.target_level}/{state.max_level}{notes}"


def chip_wiring(chip: dict[str, Any]) -> str:
    device = f" ({chip['Device']})" if chip.get("Device") else ""
    return f"{chip['Model'].upper()} on {chip['Transport']}{device}"


def chip_summary(chip: dict[str, Any]) -> str:
    counts = ", ".join(f"{count} {name}" for name, count in chip["Statistics"].items())
    return f"{chip['Name']}: {chip_wiring(chip)}; {counts}"


def power_summary(chip: dict[str, Any]) -> str:
    if chip["PumpMode"] == "unknown":
        return "power: unknown"
    pump = "no pump" if chip["PumpMode"] == "none" else f"pump {chip['PumpMode']}"
    # A dark chip has no efficiency.
    efficiency = f", {chip['Efficiency']:.0%} efficient" if chip["Efficiency"] else ""
    return f"estimated: {chip['PowerMilliwatts']:.0f} mW, {pump}{efficiency}"
