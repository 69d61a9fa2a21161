"""Have the daemon reread its config. If the file has problems, they are printed and the old config stays."""

from argparse import Namespace

from backlightd.cli.lights import connected


async def run(options: Namespace) -> None:
    async with connected(options) as client:
        await client.reload()
