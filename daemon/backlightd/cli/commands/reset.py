"""Drive a chip to a known state, then restore it. This mends a one-wire chip after a brown-out."""

from argparse import ArgumentParser, Namespace

from backlightd import names
from backlightd.cli.lights import choose_light
from backlightd.client import connect


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("chip", nargs="?", help="default: the chosen light's")


async def run(options: Namespace) -> None:
    async with connect(options.bus) as client:
        if options.chip:
            path = await client.path_of(names.CHIP, options.chip)
        else:
            path = (await choose_light(client, options)).state.chip
        await client.call(path, f"{names.CHIP}.Reset")
