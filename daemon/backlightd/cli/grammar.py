"""backlightctl's command line. It is declared here and in each command's `add_arguments`, for any parser."""

from __future__ import annotations

import sys

from backlightd import __version__
from backlightd.cli.commands import COMMANDS, HONOURED_BY, SHORT_FORMS
from backlightd.errors import shown
from backlightd.lean import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import ArgumentParser, Namespace
    from collections.abc import Callable, Iterator
    from types import ModuleType


def add_options(parser: ArgumentParser) -> None:
    """Those that may stand anywhere on the line."""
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


def command_module(name: str) -> ModuleType:
    __import__(module := f"backlightd.cli.commands.{name}")  # importlib would bring `warnings`.
    return sys.modules[module]


def is_negative_number(word: str) -> bool:
    return len(word) > 1 and word[0] == "-" and word[1] in "0123456789.,"


def _may_stand_alone(word: str) -> bool:
    is_cluster = word.startswith("-") and word.endswith(("n", "e")) and not word[1:-1].strip("lqpPmsr")
    return is_cluster or word in ("--min-value", "--exponent")


def _is_amount(word: str) -> bool:
    return bool(digits := word.removesuffix("%")) and not digits.strip("0123456789.")


def _complete_optional_values(arguments: list[str]) -> Iterator[str]:
    """-n and -e may stand alone. The next word is their value only if it is a number before the command."""
    for index, word in enumerate(arguments):
        yield word
        if _may_stand_alone(word):
            following = arguments[index + 1 :]
            if {*COMMANDS, *SHORT_FORMS}.isdisjoint(following) or not _is_amount(following[0]):
                yield "1"


def parse(
    arguments: list[str], parser: ArgumentParser, parser_of: Callable[[str], ArgumentParser]
) -> tuple[Namespace, str]:
    """The options and the command's name. `parser` has the common options, and `parser_of` gives a command's."""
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
    if name == "set":  # "-10%" would be taken for an option.
        words = [f"{word[1:]}-" if is_negative_number(word) else word for word in words]
    name = "info" if options.list else name
    return parser_of(name).parse_args(
        ["--help"] if options.help else [] if options.list else words, options
    ), name
