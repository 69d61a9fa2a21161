"""The commands and the config, in a form that any format can be made from."""

import argparse
import importlib
from collections.abc import Iterator
from typing import NamedTuple

from backlightd.cli.commands import COMMANDS
from backlightd.cli.full_parser import command_parser
from backlightd.config import keys
from backlightd.config.sysfs_names import SysfsName
from backlightd.config.tables import REQUIRED, Either, Key, ListOf, Table
from backlightd.config.values import (
    Bounded,
    Choice,
    Flag,
    I2cAddress,
    IncrementFlag,
    NameOrNumber,
    Text,
    ValueType,
)

# Name: the module with its parser, and its section of the manual.
PROGRAMS = {
    "backlightd": ("backlightd.main", 8),
    "backlightctl": ("backlightd.cli.full_parser", 1),
    "backlight-ambient": ("backlightd.policy.ambient.main", 1),
    "backlight-cabc": ("backlightd.policy.cabc.main", 1),
}
_VALUES_BY_TYPE: dict[type[ValueType], str] = {
    Flag: "true, false",
    IncrementFlag: "auto, off, 0x20, 0x40, 0x80",
    NameOrNumber: "a name or a number",
    SysfsName: "a name, or off",
    Text: "text",
}
_DERIVED = ("kind", "default", "sysfs_name", "sysfs_class")


class Option(NamedTuple):
    flags: list[str]  # Empty for a positional argument.
    value: str
    help: str

    @property
    def usage(self) -> str:
        return f"{', '.join(self.flags)} {self.value}".strip()


def parser_of(program: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = importlib.import_module(PROGRAMS[program][0]).make_parser()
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
        parser = command_parser(name)
        yield (
            f"{name} {arguments}".strip(),
            " ".join(str(parser.description).split()),
            list(options_of(parser)),
        )


def config_tables() -> dict[str, tuple[Key, ...]]:
    tables: dict[str, Table] = {
        f"chips.NAME, for model: {model}": table for model, table in keys.CHIPS.items()
    }
    tables |= {"A line: adim, cntl or reset": keys.GPIO, "A UART: adim or cntl": keys.UART}
    tables |= {"pwm": keys.PWM, "i2c": keys.I2C, "lights.NAME": keys.LIGHT}
    extra = {"lights.NAME on an N64L1603, in addition": keys.CHANNEL_LIGHT.keys[len(keys.LIGHT.keys) :]}
    return {title: table.keys for title, table in tables.items()} | extra | {"pins.NAME": keys.PIN.keys}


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
    return _VALUES_BY_TYPE[next(each for each in _VALUES_BY_TYPE if isinstance(kind, each))]


def values_of(key: Key) -> str:
    return _in_words(key.type)


def absent_of(key: Key) -> str:
    """For a key with no default value of its own."""
    return "by the other keys" if key.name in _DERIVED else "none"


def default_of(key: Key) -> str:
    if key.default is REQUIRED:
        return "required"
    if key.default in (None, ()):
        return ""
    if isinstance(key.default, tuple):
        return f"[{', '.join(f'{each:g}' for each in key.default)}]"
    return f"{key.default:g}" if isinstance(key.default, float) else str(key.default).lower()
