"""The `backlight-schedule` command."""

import argparse
import contextlib
import sys
import time

from backlightd.policy.program import (
    add_check_option,
    add_required_config_option,
    base_parser,
    check_lights,
    current_view,
    run_program,
    serve,
)
from backlightd.policy.schedule.policy import Schedule
from backlightd.policy.schedule.settings import DEFAULT_FILE, settings_of
from backlightd.policy.schedule.show import coming_week
from backlightd.policy.schedule.wall_clock import WallClock


def make_parser() -> argparse.ArgumentParser:
    epilog = (
        "It holds the gain schedule. In a scheduled dark, backlightctl on lights the display for a while. "
        "A touch does so only while backlight-idle runs."
    )
    description = "Dim and darken lights by the clock, and by sunrise and sunset."
    parser = base_parser("backlight-schedule", description, epilog, device=False)
    add_required_config_option(parser, DEFAULT_FILE)
    parser.add_argument("--show", action="store_true", help="check the file, print the coming week, and exit")
    add_check_option(parser)
    return parser


async def run(options: argparse.Namespace) -> None:
    settings = settings_of(options)
    if options.show:
        # The reader may be `head`, which closes the pipe early.
        with contextlib.suppress(BrokenPipeError):
            print("\n".join(coming_week(settings, time.time())), flush=True)
        if problem := (await current_view(options.bus)).unknown_light_message(settings.lights):
            print(problem, file=sys.stderr)
        return
    if options.check:
        await check_lights(list(settings.lights), options.bus)
        return
    with contextlib.closing(WallClock()) as clock:
        schedule = Schedule(settings, clock)
        await serve(schedule, options, lambda: schedule.apply(settings_of(options)))


def main() -> int:
    return run_program(make_parser(), run)
