"""Measures each figure beside its baseline, in one run."""

import argparse
import asyncio
import compileall
import importlib
import sys

import backlightd
from bench.report import header, write_section

GROUPS = (
    "startup",
    "arm",
    "kernel",
    "handheld",
    "pulses",
    "fades",
    "footprint",
    "schedule",
    "mqtt",
    "floods",
    "cabc",
    "decode",
    "vm",
)
# No user would feel these figures, so the manual leaves them out.
UNPUBLISHED = ("fades", "footprint", "decode", "vm")


async def run(groups: list[str], scale: float, write: bool) -> bool:
    all_met = True
    for group in groups:
        rows = [row async for row in importlib.import_module(f"bench.{group}").measure(scale)]
        table = "\n".join([header(), *(row.markdown() for row in rows)])
        print(f"\n{table}", flush=True)
        all_met = all_met and all(row.met is not False for row in rows)
        if write and group not in UNPUBLISHED:
            write_section(group, table)
    return all_met


def main() -> int:
    parser = argparse.ArgumentParser(prog="contrib/run bench", description=__doc__)
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(GROUPS)} (default: all)"
    )
    effort = parser.add_mutually_exclusive_group()
    effort.add_argument("--quick", action="store_true", help="a fiftieth of the samples")
    effort.add_argument("--write", action="store_true", help="update the figures and plots under docs/")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"no group {unknown.pop()}; use {', '.join(GROUPS)}")
    compileall.compile_dir(backlightd.__path__[0], quiet=1)  # As in an installed package.
    all_met = asyncio.run(run(options.groups or list(GROUPS), 0.02 if options.quick else 1.0, options.write))
    if options.write:
        importlib.import_module("bench.plots").draw_all()
    return 0 if all_met else 1


sys.exit(main())
