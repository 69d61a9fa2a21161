"""Choosing lights from the options, and printing them as brightnessctl does."""

import contextlib
from argparse import Namespace
from collections.abc import AsyncIterator
from typing import Any

from backlightd.client import Light, LightState, connect


@contextlib.asynccontextmanager
async def chosen_light(options: Namespace) -> AsyncIterator[Light]:
    async with connect(options.bus) as client:
        yield await client.light(options.device)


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
