"""Blank a light, and keep its brightness."""

from argparse import Namespace

from backlightd.cli.power import switch


async def run(options: Namespace) -> None:
    await switch(options, False)
