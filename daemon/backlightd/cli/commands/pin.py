"""List the pins, print one's level as 0 or 1, or set an output."""

from argparse import ArgumentParser, Namespace
from typing import Any

from backlightd import names
from backlightd.cli.lights import connected
from backlightd.cli.printing import print_json
from backlightd.client import Client
from backlightd.errors import HardwareError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?")
    parser.add_argument("level", nargs="?", type=str.lower, choices=("high", "low", "1", "0"))


async def _trusted(client: Client, pin: dict[str, Any]) -> dict[str, Any]:
    chip = await client.properties(pin["Chip"], names.CHIP)
    if not chip["Available"]:
        raise HardwareError(f"the level of {pin['Name']} is not known: {chip['LastError']}")
    return pin | {"Chip": chip["Name"]}


async def run(options: Namespace) -> None:
    async with connected(options) as client:
        if options.name is None:
            pins = [await _trusted(client, pin) for pin in (await client.each(names.PIN)).values()]
            if options.json:
                print_json([{key.lower(): value for key, value in pin.items()} for pin in pins])
            for pin in () if options.json else pins:
                print(f"{pin['Name']}: {pin['Direction']}, {'high' if pin['Value'] else 'low'}")
            return
        path = await client.path_of(names.PIN, options.name)
        if options.level is None:
            print(int((await _trusted(client, await client.properties(path, names.PIN)))["Value"]))
        else:
            await client.set_property(path, names.PIN, "Value", "b", options.level in ("high", "1"))
