"""Turn a light on if it is dark, and else off."""

from argparse import Namespace

from backlightd.cli.power import switch


async def run(options: Namespace) -> None:
    await switch(options, None)
