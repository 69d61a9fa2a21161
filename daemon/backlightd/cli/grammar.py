"""backlightctl's command line. It is declared here and in each command's `add_arguments`.

The same declarations serve both argparse (full_parser.py) and its faster stand-in (quick_parser.py).
"""

from __future__ import annotations

import importlib

from backlightd import __version__
from backlightd.cli.commands import (
    AS_OPTION,
    COMMANDS,
    IGNORED_UNLESS,
    REFUSED_UNLESS,
    SHARED_MODULES,
    SHORT_FORMS,
)
from backlightd.support.fast_typing import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import ArgumentParser, Namespace
    from collections.abc import Callable, Coroutine, Iterator
    from typing import Any

_SWITCHES = "alqpPmsr"  # The short options that take no value.


def _option(*flags: str, **how: Any) -> tuple[tuple[str, ...], dict[str, Any]]:
    return flags, how


# The options that all commands share, as `add_argument` takes them. They may come before or after the command.
_OPTIONS = (
    _option("-l", "--list", action="store_true", help="list the lights, instead of running any command"),
    _option(
        "-d",
        "--device",
        action="append",
        metavar="NAME",
        help="choose lights by name, group or glob, as in logo,keys (default: the first display)",
    ),
    _option(
        "-c",
        "--class",
        dest="device_class",
        metavar="CLASS",
        help="choose only among displays (backlight), or only among the other lights (leds)",
    ),
    _option(
        "-a",
        "--all",
        action="store_true",
        help="act on every light that -d and -c match; without this, a glob or a class gives its first light",
    ),
    _option("-p", "--pretend", action="store_true", help="print the result, but change nothing"),
    _option("-P", "--percentage", action="store_true", help="make get print a percentage"),
    _option(
        "-n",
        "--min-value",
        metavar="N",
        help="make set stop at this level or percentage; -n alone stops at level 1",
    ),
    _option(
        "-e",
        "--exponent",
        metavar="K",
        help="ignored, and taken only so that brightnessctl's key bindings work",
    ),
    _option(
        "-s",
        "--save",
        action="store_true",
        help="save the brightness before the command runs; it is kept until logout",
    ),
    _option("-r", "--restore", action="store_true", help="go back to the brightness that --save saved"),
    _option("-q", "--quiet", action="store_true", help="print nothing after a change"),
    _option("-m", "--machine-readable", action="store_true", help="print name,class,level,percent,max"),
    _option("--fade", metavar="TIME", help="make the change over this time, as in 300ms"),
    _option("--json", action="store_true", help="print JSON"),
    _option(
        "--bus",
        default="system",
        metavar="BUS",
        help="reach the daemon on this bus: system (the default), session, or a D-Bus address",
    ),
    _option("-V", "--version", action="version", version=__version__),
    _option("-h", "--help", action="store_true", help="show this help"),
)
_TAKES_VALUE: dict[str, bool] = {
    flag: how.get("action", "append") == "append" for flags, how in _OPTIONS for flag in flags
}


def add_options(parser: ArgumentParser) -> None:
    for flags, how in _OPTIONS:
        parser.add_argument(*flags, **how)


class Command:
    """Imports the command of this name; see commands/__init__.py."""

    def __init__(self, name: str) -> None:
        shared = next((module for module, names in SHARED_MODULES.items() if name in names), None)
        module = importlib.import_module(f"backlightd.cli.commands.{shared or name}")
        infix = f"_{name}" if shared else ""
        self.run: Callable[[Namespace], Coroutine[Any, Any, int | None]] = getattr(module, f"run{infix}")
        self.add_arguments: Callable[[Any], None] = getattr(module, f"add{infix}_arguments", lambda _: None)
        self.description = self.run.__doc__ if shared else module.__doc__


def is_negative_number(word: str) -> bool:
    return len(word) > 1 and word[0] == "-" and word[1] in "0123456789.,"


def _has_optional_value(word: str) -> bool:
    """Whether the word is -n or -e, in any spelling. As in brightnessctl, their values may be left out."""
    is_cluster = word.startswith("-") and word.endswith(("n", "e")) and not word[1:-1].strip(_SWITCHES)
    return is_cluster or word in ("--min-value", "--exponent")


def _is_amount(word: str) -> bool:
    return bool(digits := word.removesuffix("%")) and not digits.strip("0123456789.")


def _spelt_out(word: str) -> str:
    """Expand an abbreviated option as getopt does, so that --min-val=2 becomes --min-value=2."""
    start, equals, value = word.partition("=")
    if len(start) < 5 or not start.startswith("--"):
        return word
    fitting = [flag for flag in _TAKES_VALUE if flag.startswith(start)]
    return fitting[0] + equals + value if len(fitting) == 1 else word


def _is_followed_by_value(word: str) -> bool:
    is_cluster = word[:1] == "-" and not word[1:-1].strip(_SWITCHES)
    return _TAKES_VALUE.get(f"-{word[-1:]}" if is_cluster else word, False)


def _complete_optional_values(words: list[str]) -> Iterator[str]:
    """Yield the words, with the default value 1 inserted after each -n or -e that has no value.

    A number after -n or -e is that option's value, unless `set` would then be left without a value.
    """
    pairs = list(zip(["", *words], words, strict=False))
    standalone_words = [
        word for before, word in pairs if not _is_followed_by_value(before) or _has_optional_value(before)
    ]
    value_indexes = [
        index
        for index, (before, word) in enumerate(pairs)
        if _has_optional_value(before) and _is_amount(word)
    ]
    values = [word for word in standalone_words if word.lstrip("+-−–.,")[:1].isdigit()]
    if len(values) == len(value_indexes) and not {"set", "s"}.isdisjoint(standalone_words):
        command_at = min(words.index(each) for each in ("set", "s") if each in standalone_words)
        if value_indexes and value_indexes[-1] > command_at:
            value_indexes.pop()
    for index, word in enumerate(words):
        yield word
        if _has_optional_value(word) and index + 1 not in value_indexes:
            yield "1"


def _is_unit(word: str) -> bool:
    from backlightd.parsing.times import is_time_unit

    return word == "%" or (len(word) > 1 and is_time_unit(word))


def _join_units(words: list[str]) -> list[str]:
    """Join "--fade 300 ms" into "--fade 300ms". Single letters stay apart, since s and m are also commands."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] and not joined[-1].strip("0123456789.,") and _is_unit(word):
            joined[-1] += word
        else:
            joined.append(word)
    return joined


def _unused_parts(options: Namespace, name: str, devices: list[str]) -> Iterator[str]:
    """Yield a message for each part of the command line that will have no effect."""
    if len(set(devices)) > 1:
        yield f"only the last -d counts; to choose them all, write -d {','.join(dict.fromkeys(devices))}"
    if options.list and name != "info":
        yield f"--list only lists the lights, so {name} was not run"
        return
    for option, commands in IGNORED_UNLESS.items():
        if getattr(options, option) and name not in commands:
            yield f"--{option.removeprefix('device_')} has no effect on {name}"


def parse(
    arguments: list[str], parser: ArgumentParser, parser_of: Callable[[str], ArgumentParser]
) -> tuple[Namespace, str]:
    """Return the options and the command's name.

    `parser` has the common options, and `parser_of` returns the parser of one command.
    """
    arguments = list(_complete_optional_values(_join_units([*map(_spelt_out, arguments)])))
    options, words = parser.parse_known_args(arguments)
    devices = options.device or []
    options.device = devices[-1] if devices else None
    if words[:1] and words[0] in AS_OPTION:
        setattr(options, words.pop(0), True)
    if options.help and not words:
        parser.print_help()
        parser.exit()
    name, *words = [word for word in words if word != "--"] or ["info"]
    if (name := SHORT_FORMS.get(name.lower(), name.lower())) not in COMMANDS:
        from backlightd.cli.unknown_command import message_for

        parser.error(message_for(name, _TAKES_VALUE))
    name = "info" if name in AS_OPTION else name
    for option, commands in REFUSED_UNLESS.items():
        if getattr(options, option) and name not in commands:
            parser.error(f"{name} cannot honour --{option}; leave it out")
    if name == "set":  # "-10%" would be taken for an option.
        words = [f"{word[1:]}-" if is_negative_number(word) else word for word in words]
    options.notes = list(_unused_parts(options, name, devices))
    if options.list:
        name, words = "info", []
    if options.help:
        words = [*words[:1], "--help"] if name == "design" else ["--help"]  # Each topic has its own help.
    return parser_of(name).parse_args(words, options), name
