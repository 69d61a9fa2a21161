"""The commands and the config, in a form that any format can be made from."""

import argparse
import importlib
from collections.abc import Iterator
from typing import NamedTuple

from backlightd.cli.commands import COMMANDS
from backlightd.cli.full_parser import command_parser
from backlightd.config import keys
from backlightd.config.tables import REQUIRED, Key, Table
from backlightd.config.values import Bounded, Choice, I2cAddress

# Name: the module with its parser, and its section of the manual.
PROGRAMS = {
    "backlightd": ("backlightd.main", 8),
    "backlightctl": ("backlightd.cli.full_parser", 1),
    "backlight-ambient": ("backlightd.policy.ambient.main", 1),
    "backlight-cabc": ("backlightd.policy.cabc.main", 1),
}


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


def values_of(key: Key) -> str:
    if isinstance(key.type, Choice):
        return ", ".join(key.type.words)
    if isinstance(key.type, Bounded) and not isinstance(key.type, I2cAddress):
        return f"{key.type.lowest:g} to {key.type.highest:g}"
    return ""


def default_of(key: Key) -> str:
    if key.default is REQUIRED:
        return "required"
    if key.default in (None, ()):
        return ""
    if isinstance(key.default, tuple):
        return f"[{', '.join(f'{each:g}' for each in key.default)}]"
    return f"{key.default:g}" if isinstance(key.default, float) else str(key.default).lower()
