"""Print one line for each light, with the policies that drive it and whatever keeps it dark."""

import time
from argparse import Namespace
from typing import Any

from backlightd import names
from backlightd.cli.lights import connected, matching_lights
from backlightd.cli.printing import as_json, is_switched_off, one_line, print_json, why_dark
from backlightd.client import LightState
from backlightd.dbus.calls import plain
from backlightd.parsing.clock import DAY_S


def _on_the_clock(monotonic_s: float) -> str:
    """Return a coming moment as a time of day, with its date if it is a day or more away."""
    left_s = monotonic_s - time.monotonic()
    return time.strftime(
        "%H:%M" if left_s < DAY_S else "%Y-%m-%d %H:%M", time.localtime(time.time() + left_s)
    )


def _slow_fades(state: LightState, holds: list[dict[str, Any]]) -> str:
    """A gain's published value is the end of its fade, which may be hours away."""
    fades = [
        f", {hold['name']} fades to that by {_on_the_clock(hold['fade_end_s'])}"
        for hold in holds
        if "fade_end_s" in hold
    ]
    return "".join(fades) + f", now at level {state.level}" if fades else ""


def _line(
    state: LightState, chip: dict[str, Any], policies: dict[str, str], reason: str | None, fades: str
) -> str:
    line = (
        one_line(state)
        + fades
        + (", flashing" if state.flashing else ", blinking" if any(state.blinking) else "")
    )
    if not chip["Available"]:
        line += f", unavailable: {chip['LastError']}"
    if policies:
        line += "; policies: " + ", ".join(f"{name} ({each})" for name, each in policies.items())
    # An LED that is set to 0 is expected to be dark, so no reason is printed.
    if reason and (state.brightness or state.kind == "display"):
        if is_switched_off(state) or (state.goes_dark and not (state.level and chip["Available"])):
            how = "dark"
        else:
            how = "going dark" if state.goes_dark else "only dim, as its driver cannot switch it off,"
        line += f"; {how} because {reason}"
    return line


async def run(options: Namespace) -> None:
    async with connected(options) as client:
        lights = await matching_lights(client, options)
        objects, reports = await client.objects(), await client.policies()
        pauses = await client.pauses() if any(each["State"] == "paused" for each in reports) else {}
        for light in lights:
            if objects[light.state.chip][names.CHIP]["Transport"] == "sysfs":
                await light.check()
    entries = []
    for light in lights:
        state, chip = light.state, objects[light.state.chip][names.CHIP]
        policies = {each["Name"]: each["State"] for each in reports if state.name in each["Lights"]}
        reason = why_dark(state)
        if options.json:
            entry = as_json(state, chip) | {"policies": policies, "dark_because": reason}
            if names.COLOR in objects[light.path]:
                entry["color"] = objects[light.path][names.COLOR]["Color"]
            entries.append(entry)
        else:
            holds = objects[light.path].get(names.HOLDS, {}).get("Holds", [])
            for name in filter(pauses.get, policies):
                policies[name] += f" until {_on_the_clock(pauses[name])}"
            print(_line(state, chip, policies, reason, _slow_fades(state, [*map(plain, holds)])))
    if options.json:
        print_json(entries)
