"""What the policies' commands share: their options, their signals, their check and their watchdog."""

import argparse
import asyncio
import contextlib
import logging
import signal
import sys
from collections.abc import Callable, Coroutine, Sequence
from pathlib import Path
from typing import Any

from backlightd import __version__
from backlightd.client import connect
from backlightd.errors import BacklightError, BusError, InvalidRequestError
from backlightd.parsing.light_lists import parse_light_list
from backlightd.policy.loop import Policy, Reconciler
from backlightd.policy.loop.mirror import read_view
from backlightd.policy.loop.view import View
from backlightd.support.streams import tolerate_any_locale
from backlightd.support.supervision import Notifier, cancel_on_termination

log = logging.getLogger(__name__)


class Signals:
    """What the process's signals mean to its policy. The parser puts one into the options, as `signals`."""

    def __init__(self) -> None:
        self.on_reload: Callable[[], None] = lambda: None
        self.is_restarting = False

    def expect_restart(self) -> None:
        self.is_restarting = True


def base_parser(name: str, description: str, epilog: str, *, device: bool = True) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=name, description=description, epilog=epilog)
    parser.add_argument(
        "--bus",
        default="system",
        metavar="BUS",
        help="use the system bus (the default), the session bus or this address",
    )
    if device:
        parser.add_argument(
            "-d",
            "--device",
            action="append",
            metavar="NAME",
            help="drive this light or group; write a,b or repeat it for several (default: the first display)",
        )
    parser.add_argument("--version", action="version", version=f"{name} {__version__}")
    parser.set_defaults(signals=Signals())
    return parser


def add_config_option(parser: argparse.ArgumentParser, default_file: Path) -> None:
    parser.add_argument(
        "--config",
        type=Path,
        metavar="FILE",
        help=f"read this file; options win over it (default: {default_file}, if it exists)",
    )


def add_required_config_option(parser: argparse.ArgumentParser, default_file: Path) -> None:
    """For a policy that has no other settings than its file's."""
    summary = f"read this file (default: {default_file})"
    parser.add_argument("--config", type=Path, default=default_file, metavar="FILE", help=summary)


def add_check_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--check", action="store_true", help="check the settings, and exit")


def light_names_of(options: argparse.Namespace) -> list[str]:
    """Returns the names given with --device, each once."""
    return parse_light_list(",".join(options.device)) if options.device else []


async def current_view(bus: str) -> View:
    """For --check and --show, which also work without a bus or a daemon. The view is then empty."""
    with contextlib.suppress(BusError):
        async with connect(bus) as client:
            return await read_view(client)
    return View()


async def check_lights(configured_names: Sequence[str | None], bus: str) -> None:
    """For --check: raises an error if the daemon is running and lacks one of these lights."""
    if problem := (await current_view(bus)).unknown_light_message(configured_names):
        raise InvalidRequestError(problem)


def announce_start(settings: str) -> None:
    """Logs the settings in force, tells systemd that the start has succeeded, and starts feeding systemd's watchdog."""
    log.info("%s", settings)
    notifier = Notifier()
    notifier.notify("READY=1")
    notifier.feed_watchdog()


async def serve(policy: Policy, options: argparse.Namespace, reload: Callable[[], None]) -> None:
    """Runs a policy until it is cancelled. SIGHUP calls `reload`, which is as `Policy.reload` describes."""
    signals: Signals = options.signals
    async with Reconciler(options.bus, policy).running() as loop:
        await policy.start()
        signals.on_reload = lambda: loop.reload(reload)
        announce_start(policy.describe())
        try:
            await policy.run()
            await asyncio.Event().wait()
        finally:
            if signals.is_restarting:
                await loop.announce_restart()


def _exit_if_a_callback_fails(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """Logs an unhandled exception, and exits if a callback raised it.

    A policy that went on after such a bug could keep input devices grabbed. Exiting ends its grabs and its holds.
    """
    loop.default_exception_handler(context)
    if "handle" in context:
        loop.call_soon(sys.exit, 1)


def run_program(
    parser: argparse.ArgumentParser, run: Callable[[argparse.Namespace], Coroutine[None, None, None]]
) -> int:
    async def until_stopped() -> None:
        cancel_on_termination(options.signals.expect_restart)
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, lambda: options.signals.on_reload())
        asyncio.get_running_loop().set_exception_handler(_exit_if_a_callback_fails)
        with contextlib.suppress(asyncio.CancelledError):
            await run(options)

    tolerate_any_locale()
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format=f"{parser.prog}: %(message)s")
    try:
        asyncio.run(until_stopped())
    except BacklightError as error:
        for line in str(error).splitlines():
            log.error("%s", line)
        return 1
    return 0


def run_policy(
    make_policy: Callable[[argparse.Namespace], Policy],
    description: str = "",
    add_arguments: Callable[[argparse.ArgumentParser], object] = lambda _: None,
) -> int:
    """Runs a policy as a program, and returns its exit status.

    `make_policy` gets the options: `bus`, `lights`, which suits `Policy.__init__`, and those of `add_arguments`.
    """

    async def run(options: argparse.Namespace) -> None:
        options.lights = light_names_of(options) or [None]
        policy = make_policy(options)
        await (
            check_lights(policy.configured_names, options.bus)
            if options.check
            else serve(policy, options, policy.reload)
        )

    parser = base_parser(Path(sys.argv[0]).name, description, "SIGHUP reloads the settings.")
    add_check_option(parser)
    add_arguments(parser)
    return run_program(parser, run)
