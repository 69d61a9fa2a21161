"""The `backlight-cabc` command."""

import argparse
import contextlib
import logging
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from backlightd.errors import BacklightError, InvalidRequestError, shown
from backlightd.policy.loop.policy import in_words
from backlightd.policy.program import announce_start, base_parser, light_names_of, run_program
from backlightd.policy.trouble import Trouble

if TYPE_CHECKING:
    from backlightd.policy.cabc.adapter import Adapter
    from backlightd.policy.cabc.sources import Source

log = logging.getLogger(__name__)

MAX_SIDE = 8192
REPORT_INTERVAL_S = 600


def make_parser() -> argparse.ArgumentParser:
    epilog = "It holds the gain cabc, and reports the estimated saving every ten minutes and at exit."
    parser = base_parser(
        "backlight-cabc", "Dim the backlight as far as the picture allows, and compensate.", epilog
    )
    add = parser.add_argument
    add(
        "--source",
        required=True,
        metavar="-|wayland|x11|/dev/fbN",
        help="read the picture here; with -, filter raw RGB24 frames",
    )
    modes = "keep this quality: ui (45 dB, the default), still (40), moving (35), or off"
    add("--mode", choices=("off", "ui", "still", "moving"), default="ui", metavar="MODE", help=modes)
    add("--size", metavar="WxH", help="give the size of the filter's frames")
    add(
        "--fps",
        type=float,
        default=30,
        metavar="N",
        help="give the rate of the filter's frames (default: 30)",
    )
    add(
        "--uncompensated", action="store_true", help="allow a framebuffer, where the picture just gets darker"
    )
    return parser


def _open_source(options: argparse.Namespace) -> "Source":
    from backlightd.policy.cabc.sources import Framebuffer, Pipe

    if options.source == "wayland":
        from backlightd.policy.cabc.wayland import WaylandScreen

        return WaylandScreen()
    if options.source == "x11":
        from backlightd.policy.cabc.x11 import X11Screen

        return X11Screen()
    if options.source == "-":
        size = re.fullmatch("([0-9]{1,9})[xX×]([0-9]{1,9})", options.size or "")
        if not size or not all(0 < int(side) <= MAX_SIDE for side in size.groups()):
            raise InvalidRequestError(
                f"the filter needs --size WxH, as in 1920x1080, with sides up to {MAX_SIDE}"
            )
        if not 0.01 <= options.fps <= 1000:
            raise InvalidRequestError("--fps must be from 0.01 to 1000")
        return Pipe(int(size[1]), int(size[2]), options.fps)
    if not re.fullmatch("fb[0-9]+", Path(options.source).name):
        raise InvalidRequestError(f"{shown(options.source)} is no source; use -, wayland, x11 or /dev/fbN")
    if not options.uncompensated:
        cause = "a framebuffer gives no way to compensate, so the picture would only get darker"
        raise InvalidRequestError(f"{cause}; to accept that, add --uncompensated")
    return Framebuffer(Path(options.source))


async def _adapt(source: "Source", adapter: "Adapter", *, is_filter: bool) -> None:
    from backlightd.policy.cabc.sources import NoPictureError

    reported_at_s = None
    no_picture = Trouble(consequence="the backlight is not dimmed until the picture is back")
    while True:
        # A filter must pass its frames on, whether or not anybody sees them.
        if not is_filter:
            await adapter.visible()
        try:
            picture = await source.next(adapter.due)
        except NoPictureError as error:
            no_picture.report(error)
            await adapter.release()
            continue
        if picture is None:
            return
        no_picture.end()
        time_s, histogram = picture
        await adapter.adapt_histogram(histogram, time_s)
        source.show(adapter.gain)
        reported_at_s = reported_at_s or time_s
        if time_s - reported_at_s >= REPORT_INTERVAL_S:
            reported_at_s = time_s
            log.info("%s", await adapter.savings())


async def _run(options: argparse.Namespace) -> None:
    # numpy would start a thread for each core, and those threads spin while they wait for work that never comes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from backlightd.policy.cabc.adapter import adapting

        source = _open_source(options)
    except ImportError as error:
        raise BacklightError(
            f"{error.name} is missing; install python3-numpy and python3-xlib, "
            'or the Python extra: pip install ".[cabc]", or EXTRAS=cabc contrib/install'
        ) from None
    with contextlib.closing(source):
        if options.mode == "off":
            announce_start(f"source: {options.source}; mode: off")
            # A filter passes its frames on. A screen only has its original gamma ramp restored.
            while options.source == "-" and await source.next():
                source.show(1.0)
            return
        lights = light_names_of(options)
        async with adapting(
            options.bus, ",".join(lights) or None, options.mode, is_exclusive=True
        ) as adapter:
            announce_start(
                f"lights: {in_words(lights or [None])}; source: {options.source}; mode: {options.mode}"
            )
            try:
                await _adapt(source, adapter, is_filter=options.source == "-")
            finally:
                log.info("%s", await adapter.savings())


def main() -> int:
    return run_program(make_parser(), _run)
