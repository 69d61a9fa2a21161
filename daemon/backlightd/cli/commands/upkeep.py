"""The commands reset and reload."""

from argparse import ArgumentParser, Namespace

from backlightd import names
from backlightd.cli.lights import choose_lights, connected


def add_reset_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("chip", nargs="?", help="name the chip (default: the chosen light's)")


async def run_reset(options: Namespace) -> None:
    """Reset a chip, then send its levels again. Use this if a dip in the supply has left a light at the wrong level.

    It also switches on a kernel panel that has been left off by its bl_power.
    """
    async with connected(options) as client:
        if options.chip:
            paths = [await client.path_of(names.CHIP, options.chip)]
        else:
            paths = [light.state.chip for light in await choose_lights(client, options)]
        for path in dict.fromkeys(paths):
            await client.call(path, f"{names.CHIP}.Reset")


async def run_reload(options: Namespace) -> None:
    """Have the daemon reread its config. If the file has problems, they are printed and the old config stays."""
    async with connected(options) as client:
        await client.reload()
