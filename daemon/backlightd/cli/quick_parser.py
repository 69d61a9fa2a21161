"""Parses the command line without argparse, which would make `backlightctl set` take half as long again.

It reads only a correct command line for one of the EVERYDAY commands, which are those that get bound to keys. Any
other command, and every mistake, is left to argparse.
"""

from __future__ import annotations

from types import SimpleNamespace

from backlightd.cli import grammar
from backlightd.cli.commands import EVERYDAY
from backlightd.support.fast_typing import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import Namespace
    from collections.abc import Iterator
    from typing import Any, NoReturn


class _NeedsArgparseError(Exception):
    """The line must go to argparse."""


class _Parser:
    """The part of ArgumentParser that the grammar uses."""

    def __init__(self) -> None:
        self._defaults: dict[str, object] = {}
        # For each flag, the option's name and its action.
        self._flags: dict[str, tuple[str, str]] = {}
        self._positional_name: str | None = None

    def add_argument(self, *flags: str, metavar: str = "", help: str = "", **how: Any) -> None:
        if how == {"nargs": "+"} and not flags[0].startswith("-") and not self._positional_name:
            self._positional_name = flags[0]
            return
        action = how.get("action", "store")
        if action == "version":
            return
        if not flags[0].startswith("-") or how.keys() - {"action", "dest", "default"}:
            raise _NeedsArgparseError
        name = how.get("dest") or flags[-1].lstrip("-").replace("-", "_")
        self._defaults[name] = how.get("default", False if action == "store_true" else None)
        self._flags |= dict.fromkeys(flags, (name, action))

    def parse_known_args(self, arguments: list[str]) -> tuple[SimpleNamespace, list[str]]:
        values, others, words = dict(self._defaults), [], iter(arguments)
        for word in words:
            if word.startswith("-") and not grammar.is_negative_number(word):
                for name, value in self._options_in(word, words):
                    if isinstance(value, list) and values[name]:
                        raise _NeedsArgparseError
                    values[name] = value
            else:
                others.append(word)
        return SimpleNamespace(**values), others

    def _options_in(self, word: str, following: Iterator[str]) -> Iterator[tuple[str, object]]:
        if word.startswith("--"):
            flag, equals, rest = word.partition("=")
        else:
            flag, equals, rest = word[:2], "", word[2:]
        if flag not in self._flags or (equals and not rest) or rest.startswith(("-", "=")):
            raise _NeedsArgparseError
        name, action = self._flags[flag]
        if action != "store_true":
            if (value := rest or next(following, "-")).startswith("-"):
                raise _NeedsArgparseError
            yield name, [value] if action == "append" else value
        elif equals or "=" in rest:
            raise _NeedsArgparseError
        else:
            yield name, True
            if rest:
                yield from self._options_in(f"-{rest}", following)

    def parse_args(self, words: list[str], options: SimpleNamespace) -> SimpleNamespace:
        if (
            self._flags
            or bool(words) != bool(self._positional_name)
            or any(word[:1] == "-" for word in words)
        ):
            raise _NeedsArgparseError
        if self._positional_name:
            setattr(options, self._positional_name, words)
        return options

    def error(self, message: str = "") -> NoReturn:
        raise _NeedsArgparseError

    print_help = error


def _command_parser(name: str) -> Any:
    if name not in EVERYDAY:
        raise _NeedsArgparseError
    parser = _Parser()
    grammar.Command(name).add_arguments(parser)
    return parser


def parse(arguments: list[str]) -> tuple[Namespace, str] | None:
    parser: Any = _Parser()
    grammar.add_options(parser)
    try:
        return grammar.parse(arguments, parser, _command_parser)
    except _NeedsArgparseError:
        return None
