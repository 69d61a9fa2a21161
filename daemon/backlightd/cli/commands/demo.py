"""Try backlightd on emulated chips and a private bus. In a terminal it is a live picture; else a short tour."""

import sys
from argparse import Namespace

from backlightd.cli.sandbox import emulated_daemon
from backlightd.cli.terminal import end_cleanly_on_signals
from backlightd.cli.tour import run_tour
from backlightd.cli.view import run_view


async def run(options: Namespace) -> None:
    end_cleanly_on_signals()
    async with emulated_daemon() as client:
        if sys.stdin.isatty() and sys.stdout.isatty():
            await client.set_many({"status": 1.0, "alarm": 1.0})
            await (await client.light("status")).set_color((1, 0.5, 0))
            await (await client.light("alarm")).blink(500, 500)
            hint = f"Also try: backlightctl --bus {client.connection.address} set 80%"
            await run_view(client, "backlightd demo: emulated chips", hint)
        else:
            await run_tour(client)
