"""Reads the command line, and runs one command."""

from __future__ import annotations

import gc
import os
import sys

from backlightd.cli import grammar, quick_parser
from backlightd.cli.commands import EVERYDAY
from backlightd.cli.printing import note, read_duration_ms
from backlightd.dbus import direct
from backlightd.errors import AuthenticationRequiredError, BacklightError, InvalidRequestError
from backlightd.support.fast_typing import TYPE_CHECKING
from backlightd.support.streams import tolerate_any_locale

if TYPE_CHECKING:
    from argparse import Namespace
    from collections.abc import Coroutine
    from typing import Any

WRONG_USAGE, INTERRUPTED = 2, 130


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


def _run(name: str, options: Namespace) -> int | None:
    command = grammar.Command(name).run(options)
    return direct.run(command) if options.is_direct else _run_on_event_loop(command)


def _is_in_a_terminal() -> bool:
    """Whether somebody could type a password. A key binding may inherit a terminal, but is not in its foreground."""
    try:
        return os.tcgetpgrp(0) == os.getpgrp()
    except OSError:
        return False


def _hint_at_misplaced_light(arguments: list[str]) -> None:
    import asyncio

    from backlightd.cli.misplaced_light import hint_for

    if hint := asyncio.run(hint_for(arguments)):
        note(hint)


def main(arguments: list[str] | None = None) -> int:
    # Python would search all that was imported for garbage at the exit, which takes a twelfth of a key press.
    gc.freeze()
    tolerate_any_locale()
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        options, name = _parse(arguments)
    except SystemExit as stop:
        if stop.code == WRONG_USAGE:
            _hint_at_misplaced_light(arguments)
        raise
    for text in options.notes:
        note(text)
    options.is_interactive = _is_in_a_terminal()
    options.is_direct = name in EVERYDAY and direct.socket_of(options.bus) is not None
    try:
        options.fade_ms = read_duration_ms(options.fade) if options.fade else 0
        try:
            status = _run(name, options)
        except AuthenticationRequiredError:
            if not options.is_interactive:
                raise
            from backlightd.cli.terminal import terminal_agent

            with terminal_agent():
                status = _run(name, options)
        sys.stdout.flush()
    except BacklightError as error:
        note(str(error))
        if isinstance(error, InvalidRequestError):
            _hint_at_misplaced_light(arguments)
        return 1
    except BrokenPipeError:  # As in `backlightctl -l | head -1`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return INTERRUPTED
    return status or 0
