"""Try backlightd on emulated chips and a private bus. In a terminal it is a live picture; else a short tour."""

import asyncio
import signal
import sys
from argparse import Namespace

from backlightd.cli.sandbox import emulated_daemon
from backlightd.cli.tour import run_tour
from backlightd.cli.view import run_view


async def run(options: Namespace) -> None:
    task = asyncio.current_task()
    assert task
    for number in (signal.SIGTERM, signal.SIGHUP):  # So that the terminal and the children are tidied up.
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    async with emulated_daemon() as client:
        if sys.stdin.isatty() and sys.stdout.isatty():
            hint = f"Also try: backlightctl --bus {client.connection.address} set 80%"
            await run_view(client, "backlightd demo: emulated chips", hint)
        else:
            await run_tour(client)
