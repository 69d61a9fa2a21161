"""Show each chip's state, its counters and its estimated power."""

import re
from argparse import ArgumentParser, Namespace
from typing import Any

from backlightd import names
from backlightd.cli.printing import chip_summary, note, power_summary, print_json
from backlightd.client import Client, connect
from backlightd.errors import HardwareError


def add_arguments(parser: ArgumentParser) -> None:
    text = "also read the registers of each chip that has some, and say what they mean"
    parser.add_argument("--registers", action="store_true", help=text)


async def _read_registers(client: Client, chip: dict[str, Any]) -> dict[str, Any]:
    """Return what --registers adds to a chip's properties. The registers are None if the chip does not answer."""
    from backlightd.chips.registry import MODELS

    path = names.object_path("chip", chip["Name"])
    try:
        registers = await client.registers(chip["Name"])
    except HardwareError:
        now = await client.properties(path, names.CHIP)
        return {"Registers": None, "Meaning": [], "Available": False, "LastError": now["LastError"]}
    users: dict[int, str] = {}
    for name, light in (await client.each(names.LIGHT)).items():
        if light["Chip"] == path:
            users |= dict.fromkeys(light["Channels"], name)
    users |= {
        pin["Channel"]: name for name, pin in (await client.each(names.PIN)).items() if pin["Chip"] == path
    }
    meaning = MODELS[chip["Model"]].checks.explain_registers(registers, users) if registers else ()
    return {"Registers": list(registers), "Meaning": list(meaning)}


def _as_json(chip: dict[str, Any]) -> dict[str, Any]:
    if chip["PumpMode"] == "unknown":
        chip = chip | {"PowerMilliwatts": None, "Efficiency": None}
    return {re.sub(r"\B(?=[A-Z])", "_", key).lower(): value for key, value in chip.items()}


def _print(chip: dict[str, Any]) -> None:
    print(chip_summary(chip))
    print(f"\t{power_summary(chip)}" if chip["Available"] else f"\tunavailable: {chip['LastError']}")
    if chip.get("Registers"):
        print(f"\tregisters: {bytes(chip['Registers']).hex(' ')}", *chip["Meaning"], sep="\n\t")


async def run(options: Namespace) -> int:
    async with connect(options.bus, options.is_interactive) as client:
        chips = list((await client.each(names.CHIP)).values())
        if options.registers:
            chips = [chip | await _read_registers(client, chip) for chip in chips]
    if options.json:
        print_json([_as_json(chip) for chip in chips])
    else:
        for chip in chips:
            _print(chip)
    if options.registers and all(chip["Registers"] == [] for chip in chips):
        note("none of these chips has registers that can be read")
    return int(options.registers and any(chip["Registers"] is None for chip in chips))
