"""Choosing lights from the options, and printing them as brightnessctl does."""

from __future__ import annotations

import contextlib
import sys

from backlightd import names
from backlightd.client import Client, Light, LightState, connect
from backlightd.dbus.direct import DirectConnection
from backlightd.errors import BusError, InvalidRequestError, shown
from backlightd.lean import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import Namespace
    from collections.abc import AsyncIterator, Callable, Coroutine
    from typing import Any


@contextlib.asynccontextmanager
async def connected(options: Namespace) -> AsyncIterator[Client]:
    if not options.is_direct:
        async with connect(options.bus) as client:
            yield client
        return
    connection: Any = DirectConnection(options.bus)  # It has all that the everyday commands use.
    with contextlib.closing(connection):
        yield Client(connection)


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


async def _prepared_light(client: Client, options: Namespace) -> Light:
    light = await choose_light(client, options)
    if options.save or options.restore:
        from backlightd.cli.saved import save_and_restore

        await save_and_restore(light, options)
    return light


@contextlib.asynccontextmanager
async def chosen_light(options: Namespace) -> AsyncIterator[Light]:
    """The light that the options choose, after -s and -r have had their effect."""
    async with connected(options) as client:
        yield await _prepared_light(client, options)


async def change_light(
    options: Namespace, change: Callable[[Light], Coroutine[Any, Any, object]]
) -> LightState:
    """For one call that needs nothing of the light's state. That is read in the same round trip, if it can be."""
    async with connected(options) as client:
        # JSON has the level that the chip holds, which is known only once the call has returned.
        if not (options.device_class or options.save or options.restore or options.json):
            light = Light(client, await client.light_path(options.device))
            try:
                await client.connection.together(lambda: change(light), light.refresh)
                return light.state
            except BusError as error:
                if error.name != names.ERROR_UNKNOWN_OBJECT:
                    raise
        light = await _prepared_light(client, options)
        await change(light)
        return await light.refresh()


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


def report_change(state: LightState, options: Namespace) -> None:
    warn_if_held_dark(state)
    if options.quiet:
        return
    if not options.machine_readable and not options.json:
        print(f"Updated device '{state.name}':")
    print_state(state, options)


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
