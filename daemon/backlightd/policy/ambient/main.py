"""The `backlight-ambient` command."""

import argparse
import contextlib
import logging
from collections.abc import Sequence
from pathlib import Path

from backlightd.errors import BacklightError, shown
from backlightd.hw.clock import Clock
from backlightd.policy.ambient.curve import DEFAULT, Point, bent, brightness_at, parse_curve
from backlightd.policy.ambient.lessons import Lessons
from backlightd.policy.ambient.policy import Ambient
from backlightd.policy.ambient.sensors import open_sensor
from backlightd.policy.link import Link
from backlightd.policy.program import base_parser, run_program
from backlightd.storage import state_folder

log = logging.getLogger(__name__)

SHOWN_LUX = (0, 3, 10, 30, 100, 300, 1000, 3000, 10_000)


def make_parser() -> argparse.ArgumentParser:
    epilog = "Set the brightness by any other means, and the curve bends to that choice in this light."
    parser = base_parser("backlight-ambient", "Set a light's brightness from the ambient light.", epilog)
    add = parser.add_argument
    add(
        "--sensor",
        metavar="proxy|DIR",
        help="read iio-sensor-proxy, or an IIO device's folder (default: find one)",
    )
    add(
        "--curve",
        default=DEFAULT,
        metavar="POINTS",
        help=f"follow these LUX:BRIGHTNESS pairs (default: {DEFAULT})".replace("%", "%%"),
    )
    add("--keyboard", metavar="NAME", help="give this light the opposite curve: bright in the dark")
    add("--state-dir", type=Path, metavar="DIR", help="keep what is learnt here")
    add("--show", action="store_true", help="print the curve and what was learnt, and exit")
    add("--reset", action="store_true", help="forget what was learnt, and exit")
    return parser


def _show(curve: Sequence[Point], learnt: dict[str, list[Point]]) -> None:
    print(f"{'lux':16}" + "".join(f"{lux:>7}" for lux in SHOWN_LUX))
    for title, lessons in {"(base curve)": [], **learnt}.items():
        print(
            f"{title:16}" + "".join(f"{brightness_at(bent(curve, lessons), lux):>7.0%}" for lux in SHOWN_LUX)
        )
        for lux, brightness in lessons:
            print(f"  learnt: {brightness:.0%} at {lux:.0f} lux")


async def _run(options: argparse.Namespace) -> None:
    curve, lessons = (
        parse_curve(options.curve),
        Lessons(options.state_dir or state_folder("backlight-ambient")),
    )
    if options.reset:
        if options.device and options.device not in lessons.all():
            raise BacklightError(f"nothing was learnt for {shown(options.device)}; --show lists what was")
        for name in [options.device] if options.device else lessons.all():
            lessons.put(name, [])
        if not lessons.save():
            raise BacklightError("nothing was reset; run this as root, or as the policy's user")
    if options.show:
        _show(curve, {name: each for name, each in lessons.all().items() if options.device in (None, name)})
    if options.show or options.reset:
        return
    async with contextlib.AsyncExitStack() as stack:
        display = await stack.enter_async_context(Link(options.bus, options.device).kept())
        keyboard = options.keyboard and await stack.enter_async_context(
            Link(options.bus, options.keyboard).kept()
        )
        if options.keyboard and options.keyboard == (
            display.light.state.name if display.light else options.device
        ):
            raise BacklightError(f"{options.keyboard} is already the main light; give --keyboard another")
        sensor = await open_sensor(options.sensor, lambda: display.client.connection)
        log.info("following %s", sensor.name)
        await Ambient(sensor, curve, lessons, display, keyboard).run(Clock())


def main() -> int:
    return run_program(make_parser(), _run)
