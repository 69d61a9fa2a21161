"""The `backlight-idle` command."""

import argparse
import contextlib
from pathlib import Path

from backlightd.policy.idle.policy import Idle
from backlightd.policy.idle.settings import DEFAULT_FILE, settings_of
from backlightd.policy.program import (
    add_check_option,
    add_config_option,
    base_parser,
    check_lights,
    run_program,
    serve,
)


def make_parser() -> argparse.ArgumentParser:
    epilog = (
        "The touch or key that wakes a dark display reaches no other program. "
        "Use backlightctl idle to see or change the settings while this runs."
    )
    parser = base_parser("backlight-idle", "Dim and then darken lights while there is no input.", epilog)
    add_config_option(parser, DEFAULT_FILE)
    add = parser.add_argument
    add("--dim-after", metavar="TIME", help="dim this long after the last input, or never (default: 1min)")
    add("--dim", metavar="GAIN", help="dim to this share of the current (default: 30%%)")
    add(
        "--off-after",
        metavar="TIME",
        help="go dark this long after the last input, or never (default: a minute after dimming)",
    )
    add(
        "--wake-from-off",
        action=argparse.BooleanOptionalAction,
        help="let a touch also light a display that backlightctl off has turned off",
    )
    add(
        "--input",
        action="append",
        type=Path,
        metavar="PATH",
        help="watch this input device or FIFO; it may be repeated (default: every input device)",
    )
    add_check_option(parser)
    return parser


async def run(options: argparse.Namespace) -> None:
    settings = settings_of(options)
    if options.check:
        await check_lights(settings.lights or [None], options.bus)
        return
    with contextlib.closing(Idle(settings)) as idle:
        await serve(idle, options, lambda: idle.apply(settings_of(options)))


def main() -> int:
    return run_program(make_parser(), run)
