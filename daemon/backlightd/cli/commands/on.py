"""End a blank. A light at brightness 0 is lit: an indicator fully, others half."""

from argparse import Namespace

from backlightd.cli.power import switch


async def run(options: Namespace) -> None:
    await switch(options, True)
