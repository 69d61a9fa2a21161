"""Choosing lights from the options, and printing them as brightnessctl does."""

import contextlib
import sys
from argparse import Namespace
from collections.abc import AsyncIterator
from typing import Any

from backlightd.client import Client, Light, LightState, connect
from backlightd.errors import InvalidRequestError, shown


async def matching_lights(client: Client, options: Namespace) -> list[Light]:
    """Those that fit -c and -d. A pattern may also match the name under /sys/class/leds."""
    from fnmatch import fnmatchcase

    lights = [
        light
        for light in await client.lights()
        if options.device_class in (None, device_class(light.state))
        and any(
            fnmatchcase(name, options.device or "*") for name in (light.state.name, light.state.sysfs_name)
        )
    ]
    if not lights:
        of_class = f" of class {shown(options.device_class)}" if options.device_class else ""
        raise await client.no_such_light(f"no light{of_class} matches {shown(options.device or '*')}")
    return lights


async def choose_light(client: Client, options: Namespace) -> Light:
    if not options.device_class and options.device is None:
        return await client.light()
    if not options.device_class:
        with contextlib.suppress(InvalidRequestError):  # A plain name needs no list of all the lights.
            return await client.light(options.device)
    return (await matching_lights(client, options))[0]


@contextlib.asynccontextmanager
async def chosen_light(options: Namespace) -> AsyncIterator[Light]:
    """The light that the options choose, after -s and -r have had their effect."""
    async with connect(options.bus) as client:
        light = await choose_light(client, options)
        if options.save or options.restore:
            from backlightd.cli.saved import save_and_restore

            await save_and_restore(light, options)
        yield light


def why_held_dark(state: LightState) -> str | None:
    """What keeps a light dark whatever its brightness, and the command that ends it."""
    command = f"backlightctl -d {state.name}"
    if not state.power:
        return f"{state.name} is blanked; end that with: {command} on"
    zero = next((name for name, gain in state.gains.items() if not gain), None)
    return zero and f"the gain {zero} holds {state.name} dark; end that with: {command} gain {zero} clear"


def warn_if_held_dark(state: LightState) -> None:
    if reason := why_held_dark(state):
        print(f"backlightctl: {reason}", file=sys.stderr)


async def report_change(light: Light, options: Namespace) -> None:
    warn_if_held_dark(light.state)
    if options.quiet:
        return
    if not options.machine_readable and not options.json:
        print(f"Updated device '{light.state.name}':")
    print_state(light.state if options.pretend else await light.refresh(), options)


async def pretend(light: Light, brightness: float) -> None:
    light.state = light.state._replace(
        brightness=brightness, target_level=(await light.curve()).level(brightness)
    )


def device_class(state: LightState) -> str:
    return "backlight" if state.kind == "display" else "leds"


def percent(state: LightState) -> int:
    return int(state.brightness * 100 + 0.5)


def as_json(state: LightState) -> dict[str, object]:
    chip = state.chip.rpartition("/")[2]
    return state._asdict() | {"chip": chip, "class": device_class(state), "percent": percent(state)}


def print_json(value: object) -> None:
    import json

    print(json.dumps(value), flush=True)


def print_state(state: LightState, options: Namespace) -> None:
    if options.json:
        print_json(as_json(state))
    elif options.machine_readable:
        print(f"{state.name},{device_class(state)},{state.target_level},{percent(state)}%,{state.max_level}")
    else:
        print(f"Device '{state.name}' of class '{device_class(state)}':")
        print(f"\tCurrent brightness: {state.target_level} ({percent(state)}%)")
        print(f"\tMax brightness: {state.max_level}\n")


def chip_summary(chip: dict[str, Any]) -> str:
    counts = ", ".join(f"{count} {name}" for name, count in chip["Statistics"].items())
    return f"{chip['Name']}: {chip['Model'].upper()} on {chip['Transport']}; {counts}"


def power_summary(chip: dict[str, Any]) -> str:
    pump = "no pump" if chip["PumpMode"] == "none" else f"pump {chip['PumpMode']}"
    return f"estimated: {chip['PowerMilliwatts']:.0f} mW, {pump}, {chip['Efficiency']:.0%} efficient"
