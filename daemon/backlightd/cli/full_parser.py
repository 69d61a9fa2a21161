"""Parses the command line of grammar.py with argparse, which also gives the help and the error messages."""

import argparse

from backlightd.cli import grammar
from backlightd.cli.commands import COMMANDS


def make_parser() -> argparse.ArgumentParser:
    commands = [f"  {f'{name} {arguments}':27}{summary}" for name, (arguments, summary) in COMMANDS.items()]
    parser = argparse.ArgumentParser(
        prog="backlightctl",
        usage="%(prog)s [options] [COMMAND]",
        description="Read and control backlightd's lights.",
        epilog="\n".join(["commands (see COMMAND --help):", *commands]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
        allow_abbrev=False,
    )
    grammar.add_options(parser)
    return parser


def command_parser(name: str) -> argparse.ArgumentParser:
    command = grammar.Command(name)
    parser = argparse.ArgumentParser(prog=f"backlightctl {name}", description=command.description)
    command.add_arguments(parser)
    return parser


def parse(arguments: list[str]) -> tuple[argparse.Namespace, str]:
    return grammar.parse(arguments, make_parser(), command_parser)
