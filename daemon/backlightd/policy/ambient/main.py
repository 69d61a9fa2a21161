"""The `backlight-ambient` command."""

import argparse
import re
import shlex
import sys
from pathlib import Path

from backlightd.errors import BacklightError, ConfigError, shown
from backlightd.policy.ambient.curve import DEFAULT
from backlightd.policy.ambient.lessons import Learnt, LearntStore
from backlightd.policy.ambient.policy import Ambient
from backlightd.policy.ambient.sensors import open_sensor
from backlightd.policy.ambient.settings import DEFAULT_FILE, OPTIONS_FILE, settings_of
from backlightd.policy.ambient.show import show
from backlightd.policy.program import (
    add_check_option,
    add_config_option,
    base_parser,
    check_lights,
    light_names_of,
    run_program,
    serve,
)
from backlightd.support.storage import state_folder


def make_parser() -> argparse.ArgumentParser:
    epilog = "A brightness that you set yourself stays until the room's light changes, and the curve learns from it."
    parser = base_parser("backlight-ambient", "Set lights from the ambient light.", epilog)
    add_config_option(parser, DEFAULT_FILE)
    add = parser.add_argument
    add(
        "--sensor",
        metavar="proxy|NAME|DIR",
        help="read iio-sensor-proxy, or the IIO device of this name or folder (default: find one)",
    )
    add(
        "--curve",
        metavar="POINTS",
        help=f"follow these LUX:BRIGHTNESS pairs (default: {DEFAULT})".replace("%", "%%"),
    )
    add("--keyboard", metavar="NAME", help="drive this light too: bright in the dark, and dark in a lit room")
    add("--state-dir", type=Path, metavar="DIR", help="keep what is learnt here")
    add("--show", action="store_true", help="print the present lux, the curves and what was learnt, and exit")
    add("--reset", action="store_true", help="forget what was learnt, and exit")
    add_check_option(parser)
    return parser


def _service_options(path: Path) -> list[str]:
    """Returns the words of the file's last line OPTIONS=..., which may be in quotes."""
    try:
        text = path.read_text(errors="replace").replace("\\\n", "")
        values = re.findall(r"^\s*OPTIONS\s*=(.*)", text, re.MULTILINE)
        return shlex.split(" ".join(shlex.split(values[-1]))) if values else []
    except FileNotFoundError:
        return []
    except (OSError, ValueError) as error:
        raise ConfigError(f"{path}: cannot read the service's options: {error}") from None


def _reset(lessons: LearntStore, names: list[str]) -> None:
    for name in names or lessons.all():
        if name not in lessons.all():
            raise BacklightError(f"nothing was learnt for {shown(name)}; --show lists what was")
        lessons.put(name, Learnt())
    if not lessons.save():
        raise BacklightError(
            "nothing was reset; run this as root, or as the user of backlight-ambient.service"
        )


async def run(options: argparse.Namespace) -> None:
    named = light_names_of(options)
    if options.show or options.reset:
        # --show and --reset must see what backlight-ambient.service sees, so they read its options file too.
        of_service = _service_options((options.config or DEFAULT_FILE).with_name(OPTIONS_FILE))
        options = make_parser().parse_args([*of_service, *sys.argv[1:]])
        # `device` holds the lights of -d. Those on the command line replace those in the options file.
        options.device = named or options.device
    lessons = LearntStore(options.state_dir or state_folder("backlight-ambient"))
    if options.reset:
        _reset(lessons, named)
    if options.show:
        learnt = {name: each for name, each in lessons.all().items() if not named or name in named}
        await show(settings_of(options), options.bus, learnt)
    elif options.check:
        await check_lights(list(settings_of(options).lights), options.bus)
    elif not options.reset:
        ambient = Ambient(settings_of(options), lessons, open_sensor)
        await serve(ambient, options, lambda: ambient.apply(settings_of(options)))


def main() -> int:
    return run_program(make_parser(), run)
