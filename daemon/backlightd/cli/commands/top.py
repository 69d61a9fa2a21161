"""Show a live picture of the running daemon. Arrow keys choose a light and dim it."""

import sys
from argparse import Namespace

from backlightd.cli.terminal import end_cleanly_on_signals
from backlightd.cli.view import run_view
from backlightd.client import connect
from backlightd.errors import InvalidRequestError


async def run(options: Namespace) -> None:
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise InvalidRequestError("top needs a terminal; in a script, use watch")
    end_cleanly_on_signals()
    async with connect(options.bus) as client:
        await run_view(client, "backlightd")
