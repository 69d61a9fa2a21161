"""The commands reset and reload."""

from argparse import ArgumentParser, Namespace

from backlightd import names
from backlightd.cli.lights import choose_lights, connected
from backlightd.cli.printing import note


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
        reports = await client.policies()
        await client.reload()
        remaining = await client.each(names.LIGHT)
    for report in reports:
        if lost := ", ".join(name for name in report["Lights"] if name not in remaining):
            note(
                f"{report['Name']} drove {lost}, which has left the config; check the lights in that policy's file"
            )
