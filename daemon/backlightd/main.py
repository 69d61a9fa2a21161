"""The `backlightd` command: its flags and its exit status. The daemon itself is in `service`."""

import argparse
import logging
import os
import sys
from functools import partial
from pathlib import Path

from backlightd import __version__
from backlightd.chips.registry import MODELS
from backlightd.config.loader import BUILT_IN_BOARD, DEFAULT_CONFIG, load_config
from backlightd.config.model import BoardConfig
from backlightd.errors import BacklightError, ConfigError
from backlightd.service import footprint
from backlightd.support.storage import state_folder
from backlightd.support.streams import tolerate_any_locale

log = logging.getLogger(__name__)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="backlightd",
        description="Drive a board's backlights and LEDs, and offer them on D-Bus.",
        epilog="SIGHUP reloads the config. SIGUSR1, which systemd sends at a restart, ends the daemon and leaves the "
        "lights as they are. The exit status is 75 then, 0 on SIGTERM and SIGINT, 78 for a bad config, else 1.",
    )
    add = parser.add_argument
    add(
        "--config",
        type=Path,
        metavar="FILE",
        help=f"read the board from this file (default: {DEFAULT_CONFIG})",
    )
    add("--emulate", action="store_true", help="use emulated chips; with no config, use a built-in board")
    add(
        "--bus",
        default="system",
        metavar="system|session|ADDRESS",
        help="serve on this bus (default: system)",
    )
    add(
        "--state-dir",
        type=Path,
        metavar="DIR",
        help="save the lights' state here (default: /var/lib/backlightd; with --emulate, nowhere)",
    )
    add("--trace", type=Path, metavar="FILE.vcd", help="with --emulate, record the chips' pins and LEDs")
    add("--no-sysfs", action="store_true", help="do not show the lights under /sys/class/backlight or leds")
    add(
        "--check",
        action="store_true",
        help="check the config, print the board and exit, without touching any hardware",
    )
    add(
        "--release",
        action="store_true",
        help="undo what a killed daemon left on /sys/class devices, such as dimming, and exit",
    )
    add("--version", action="version", version=f"backlightd {__version__}")
    return parser


def main() -> int:
    tolerate_any_locale()
    parser = make_parser()
    try:
        options = parser.parse_args()
    except SystemExit as stop:
        # argparse exits with 2 for a wrong flag, where this command's status is 1.
        return int(bool(stop.code))
    if options.trace and not options.emulate:
        parser.exit(1, "backlightd: --trace records emulated chips; add --emulate\n")
    if options.config is None:
        options.config = BUILT_IN_BOARD if options.emulate and not DEFAULT_CONFIG.exists() else DEFAULT_CONFIG
    logging.basicConfig(level=logging.INFO, format="backlightd: %(message)s")
    if options.release:
        from backlightd.hw.undo import release_all

        undo_dir = options.state_dir or os.environ.get("RUNTIME_DIRECTORY") or state_folder("backlightd")
        return 0 if release_all(Path(undo_dir)) else 1
    try:
        if _run(options):
            return os.EX_TEMPFAIL
    except ConfigError as error:
        print(error, file=sys.stderr)
        return os.EX_CONFIG
    except BacklightError as error:
        log.error("%s", error)
        return 1
    except KeyboardInterrupt:
        pass
    except BrokenPipeError:
        # As in `backlightd --check | head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _read_config(path: Path) -> BoardConfig:
    config = load_config(path, MODELS)
    for warning in config.warnings:
        log.warning("warning: %s", warning)
    return config


def _run(options: argparse.Namespace) -> bool:
    """Returns whether the daemon has ended for a restart."""
    if options.check:
        from backlightd.core.summary import summarize

        print("\n".join(summarize(_read_config(options.config), MODELS)), flush=True)
        return False
    footprint.block_unused_modules()
    from backlightd.service import process
    from backlightd.service.daemon import Settings

    # Emulated lights must not overwrite what the real ones saved.
    state_dir = options.state_dir or (None if options.emulate else state_folder("backlightd"))
    read_config = partial(_read_config, options.config)
    settings = Settings(
        options.bus,
        options.emulate,
        not options.no_sysfs,
        state_dir,
        options.trace,
        options.config,
        read_config,
    )
    return process.run(settings)
