"""Reads the command line, and runs one command."""

import argparse
import asyncio
import gc
import importlib
import os
import re
import sys
from collections.abc import Iterator
from typing import Any

from backlightd import __version__
from backlightd.cli.commands import COMMANDS, HONOURED_BY, SHORT_FORMS
from backlightd.cli.value import parse_duration_ms
from backlightd.console import tolerate_any_locale
from backlightd.errors import BacklightError, shown


def _unused_formatter(prog: str) -> argparse.HelpFormatter:
    """Adding an argument makes a formatter, which would import shutil for the width: 3 % of a `set`."""
    return argparse.HelpFormatter(prog, width=80)


def make_parser() -> argparse.ArgumentParser:
    """The options that may stand anywhere on the line."""
    commands = [f"  {f'{name} {arguments}':24}{summary}" for name, (arguments, summary) in COMMANDS.items()]
    parser = argparse.ArgumentParser(
        prog="backlightctl",
        usage="%(prog)s [options] [COMMAND]",
        description="Read and control backlightd's lights.",
        epilog="\n".join(["commands (see COMMAND --help):", *commands]),
        formatter_class=_unused_formatter,
        add_help=False,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("-l", "--list", action="store_true", help="list the lights, instead of running any command")
    add(
        "-d",
        "--device",
        metavar="NAME",
        help="the light, or the first that a glob matches (default: the display)",
    )
    add(
        "-c",
        "--class",
        dest="device_class",
        metavar="CLASS",
        help="only backlight (displays) or leds (the rest)",
    )
    add("-p", "--pretend", action="store_true", help="print the result, but change nothing")
    add("-P", "--percentage", action="store_true", help="make get print a percentage")
    add("-n", "--min-value", metavar="N", help="set nothing below this level or percentage; alone, level 1")
    add("-e", "--exponent", metavar="K", help="accepted and ignored: the light's curve is already perceptual")
    add("-s", "--save", action="store_true", help="first save the brightness, until logout")
    add("-r", "--restore", action="store_true", help="first restore the saved brightness")
    add("-q", "--quiet", action="store_true", help="print nothing after a change")
    add("-m", "--machine-readable", action="store_true", help="print name,class,level,percent,max")
    add("--fade", metavar="TIME", help="make the change over this time, as in 300ms")
    add("--json", action="store_true", help="print JSON")
    add("--bus", default="system", metavar="BUS", help="system (the default), session or an address")
    add("-V", "--version", action="version", version=__version__)
    add("-h", "--help", action="store_true", help="show this help")
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    return parser


def command_parser(name: str) -> tuple[argparse.ArgumentParser, Any]:
    module = importlib.import_module(f"backlightd.cli.commands.{name}")
    parser = argparse.ArgumentParser(
        prog=f"backlightctl {name}", description=module.__doc__, formatter_class=_unused_formatter
    )
    if hasattr(module, "add_arguments"):
        module.add_arguments(parser)
    parser.formatter_class = argparse.HelpFormatter
    return parser, module


def _complete_optional_values(arguments: list[str]) -> Iterator[str]:
    """-n and -e may stand alone. The next word is their value only if it is a number before the command."""
    for index, word in enumerate(arguments):
        yield word
        if re.fullmatch("-[lqpPmsr]*[ne]|--min-value|--exponent", word):
            following = arguments[index + 1 :]
            is_number = following and re.fullmatch("[0-9.]+%?", following[0])
            if not (is_number and not {*COMMANDS, *SHORT_FORMS}.isdisjoint(following)):
                yield "1"


def _parse(arguments: list[str]) -> tuple[argparse.Namespace, Any]:
    parser = make_parser()
    options, words = parser.parse_known_args(list(_complete_optional_values(arguments)))
    if options.help and not words:
        parser.print_help()
        parser.exit()
    name, *words = [word for word in words if word != "--"] or ["info"]
    if (name := SHORT_FORMS.get(name, name)) not in COMMANDS:
        parser.error(f"{shown(name)} is no command or option; the commands are: {', '.join(COMMANDS)}")
    for option, commands in HONOURED_BY.items():
        if getattr(options, option) and name not in commands:
            parser.error(f"{name} cannot honour --{option}; leave it out")
    own_parser, module = command_parser("info" if options.list else name)
    if name == "set":  # "-10%" would be taken for an option.
        words = [re.sub(r"^-([0-9.,].*)", r"\1-", word) for word in words]
    return own_parser.parse_args(
        ["--help"] if options.help else [] if options.list else words, options
    ), module


def main(arguments: list[str] | None = None) -> int:
    gc.freeze()  # A key binding should not wait for the imports to be searched for garbage.
    tolerate_any_locale()
    options, command = _parse(sys.argv[1:] if arguments is None else arguments)
    try:
        options.fade_ms = parse_duration_ms(options.fade or "0")
        status: int | None = asyncio.run(command.run(options))
        sys.stdout.flush()
    except BacklightError as error:
        print(f"backlightctl: {error}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # As in `backlightctl -l | head -1`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (KeyboardInterrupt, asyncio.CancelledError):
        return 130
    return status or 0
