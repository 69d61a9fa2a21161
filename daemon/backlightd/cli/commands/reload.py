"""Have the daemon reread its config. If the file has problems, they are printed and the old config stays."""

from argparse import Namespace

from backlightd.client import connect


async def run(options: Namespace) -> None:
    async with connect(options.bus) as client:
        await client.reload()
