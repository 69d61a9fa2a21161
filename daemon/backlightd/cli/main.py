"""Reads the command line, and runs one command."""

from __future__ import annotations

import gc
import os
import sys

from backlightd.amounts import parse_duration_ms
from backlightd.cli import grammar, quick_parser
from backlightd.cli.commands import EVERYDAY
from backlightd.console import tolerate_any_locale
from backlightd.dbus import direct
from backlightd.errors import BacklightError
from backlightd.lean import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import Namespace
    from collections.abc import Coroutine
    from typing import Any

INTERRUPTED = 130


def _parse(arguments: list[str]) -> tuple[Namespace, str]:
    if parsed := quick_parser.parse(arguments):
        return parsed
    from backlightd.cli import full_parser

    return full_parser.parse(arguments)


def _run_on_event_loop(command: Coroutine[Any, Any, int | None]) -> int | None:
    import asyncio

    try:
        return asyncio.run(command)
    except asyncio.CancelledError:
        return INTERRUPTED


def main(arguments: list[str] | None = None) -> int:
    gc.freeze()  # A key binding should not wait for the imports to be searched for garbage.
    tolerate_any_locale()
    options, name = _parse(sys.argv[1:] if arguments is None else arguments)
    options.is_direct = name in EVERYDAY and direct.socket_of(options.bus) is not None
    try:
        options.fade_ms = parse_duration_ms(options.fade or "0")
        command = grammar.command_module(name).run(options)
        status: int | None = direct.run(command) if options.is_direct else _run_on_event_loop(command)
        sys.stdout.flush()
    except BacklightError as error:
        print(f"backlightctl: {error}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # As in `backlightctl -l | head -1`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return INTERRUPTED
    return status or 0
