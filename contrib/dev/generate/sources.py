"""The commands and the config, in a form that any format can be made from."""

import argparse
import importlib
import runpy
from collections.abc import Iterator
from typing import NamedTuple

from backlightd.chips.registry import MODELS
from backlightd.cli.commands import AS_OPTION, COMMANDS
from backlightd.cli.full_parser import command_parser
from backlightd.config import keys
from backlightd.config.patterns import PATTERN, STEP
from backlightd.config.tables import REQUIRED, Either, Key, ListOf, Table
from backlightd.config.values import (
    Bounded,
    Choice,
    Duration,
    I2cAddress,
    ValueType,
    format_ms,
)
from generate.policies import PROJECT

_ENTRY_POINTS: dict[str, str] = runpy.run_path(f"{PROJECT}/contrib/packaging/programs.py")["ENTRY_POINTS"]
# Name: the module with its parser.
PROGRAMS = {name: entry_point.partition(":")[0] for name, entry_point in _ENTRY_POINTS.items()}
PROGRAMS["backlightctl"] = "backlightd.cli.full_parser"
POLICIES = [name for name in PROGRAMS if name.startswith("backlight-")]
_DERIVED = ("kind", "default", "sysfs_name", "sysfs_class")


class Option(NamedTuple):
    flags: list[str]  # Empty for a positional argument.
    value: str
    help: str

    @property
    def usage(self) -> str:
        return f"{', '.join(self.flags)} {self.value}".strip()

    @property
    def sentence(self) -> str:
        return f"{self.help[0].upper()}{self.help[1:]}."


def parser_of(program: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = importlib.import_module(PROGRAMS[program]).make_parser()
    return parser


def options_of(parser: argparse.ArgumentParser, prefix: str = "") -> Iterator[Option]:
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for choice in action._choices_actions:
                yield Option([], choice.dest, choice.help or "")
                yield from options_of(action.choices[choice.dest], f"{choice.dest} ")
        elif action.help and not isinstance(action, argparse._HelpAction):
            value = "" if action.nargs == 0 else str(action.metavar or action.dest.upper())
            text = "show the version" if isinstance(action, argparse._VersionAction) else action.help
            flags = [prefix + flag for flag in action.option_strings]
            yield Option(flags, value if flags else prefix + value, text.replace("%%", "%"))


def commands() -> Iterator[tuple[str, str, list[Option]]]:
    """backlightctl's: the usage, the description and the options of each."""
    for name, (arguments, _) in COMMANDS.items():
        if name in AS_OPTION:
            yield f"{name} {arguments}".strip(), AS_OPTION[name], []
            continue
        parser = command_parser(name)
        yield (
            f"{name} {arguments}".strip(),
            " ".join(str(parser.description).split()),
            list(options_of(parser)),
        )


def config_tables() -> dict[str, tuple[Key, ...]]:
    """By title."""
    tables: dict[str, tuple[Key, ...]] = {}
    extras: dict[str, tuple[Key, ...]] = {}
    for name, model in MODELS.items():
        chip, channels, light = model.schema
        tables[f"chips.NAME, for model: {name}"] = chip.keys
        for key in chip.keys:
            if isinstance(key.type, Table) and key.type is not keys.GPIO:
                tables[f"{key.name}, for model: {name}"] = key.type.keys
        if light:
            extras[f"lights.NAME, in addition for model: {name}"] = light.keys[len(keys.LIGHT.keys) :]
        if channels:
            extras[f"lights.NAME, in addition for model: {name}"] = channels.light.keys[
                len(keys.LIGHT.keys) :
            ]
            extras[f"pins.NAME, for model: {name}"] = channels.pin.keys
    tables |= {"A line": keys.GPIO.keys, "A UART": keys.UART.keys, "lights.NAME": keys.LIGHT.keys}
    return tables | extras | {"patterns.NAME": PATTERN.keys, "A pattern's step": STEP.keys}


def _in_words(kind: ValueType) -> str:
    match kind:
        case Choice():
            return ", ".join(kind.words)
        case I2cAddress():
            return f"0x{int(kind.lowest):X} to 0x{int(kind.highest):X}"
        case Bounded():
            return f"{kind.lowest:g} to {kind.highest:g}"
        case ListOf():
            count = kind.most if kind.fewest == kind.most else f"{kind.fewest} to {kind.most}"
            return f"a list of {count}, each {_in_words(kind.item)}"
        case Either():
            return f"{_in_words(kind.usual)} or {_in_words(kind.marked)}"
        case Table():
            return "{" + ", ".join(key.name for key in kind.keys) + "}"
    return kind.in_words


def values_of(key: Key) -> str:
    return _in_words(key.type)


def absent_of(key: Key) -> str:
    """For a key with no default value of its own."""
    return "see the meaning" if key.name in _DERIVED else "none"


def default_of(key: Key) -> str:
    if key.default is REQUIRED:
        return "required"
    if key.default in (None, ()):
        return ""
    if isinstance(key.type, Duration):
        return format_ms(key.default)
    if isinstance(key.default, tuple):
        return f"[{', '.join(f'{each:g}' for each in key.default)}]"
    return f"{key.default:g}" if isinstance(key.default, float) else str(key.default).lower()
