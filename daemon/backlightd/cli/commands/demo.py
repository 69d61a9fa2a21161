"""Try backlightd on emulated chips and a private bus. It needs no hardware, no root and no running daemon.

A built-in board is shown as a live picture, or without a terminal as a short tour.
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from backlightd.chips.registry import MODELS
from backlightd.cli.commands.top import run_view
from backlightd.cli.own_board import run_own_board
from backlightd.cli.printing import note
from backlightd.cli.sandbox import emulated_daemon
from backlightd.cli.terminal import end_cleanly_on_signals
from backlightd.cli.tour import run_tour
from backlightd.config.loader import load_config


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--config",
        type=Path,
        metavar="FILE",
        help="run your own board until Ctrl-C, and print how to reach it from a second terminal",
    )


async def _built_in_board() -> None:
    async with emulated_daemon() as client:
        if not (sys.stdin.isatty() and sys.stdout.isatty()):
            await run_tour(client)
            return
        await client.set_many({"status": 1.0, "alarm": 1.0})
        await (await client.light("status")).set_color((1, 0.5, 0))
        await (await client.light("alarm")).blink(500, 500)
        hint = f"Also try: backlightctl --bus {client.connection.address} set 80%"
        await run_view(client, "backlightd demo: emulated chips", hint)


async def run(options: Namespace) -> None:
    end_cleanly_on_signals()
    if options.config is None:
        await _built_in_board()
        return
    # The daemon reads the file too, but its messages go to a log that the user does not see.
    for warning in load_config(options.config, MODELS).warnings:
        note(f"warning: {warning}")
    async with emulated_daemon(options.config.absolute()) as client:
        await run_own_board(client, options.config)
