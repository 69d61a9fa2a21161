"""Show an emulated chip's condition and the current in each of its LEDs. With a fault, inject that first."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from backlightd import names
from backlightd.cli.lights import connected
from backlightd.cli.printing import print_json
from backlightd.config.values import Integer, Quantity
from backlightd.errors import BacklightError, InvalidRequestError


def _number(text: str) -> float:
    is_hexadecimal = text.lower().startswith("0x")
    try:
        return float((Integer if is_hexadecimal else Quantity)(-math.inf, math.inf).parse(text))
    except BacklightError as error:
        raise ArgumentTypeError(str(error)) from None


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("chip", help="name a chip from the config")
    parser.add_argument(
        "fault",
        nargs="?",
        help="inject a fault, such as stall, nack, unplug, brownout, supply, open or inputs",
    )
    parser.add_argument(
        "value",
        nargs="?",
        type=_number,
        help="give the fault a number, as in 3.1, 22k or 0x50; brownout, nack and unplug need none",
    )


async def run(options: Namespace) -> None:
    async with connected(options) as client:
        path = await client.path_of(names.CHIP, options.chip)
        if names.EMULATOR not in (await client.objects())[path]:
            raise InvalidRequestError(f"{options.chip} is a real chip; start backlightd with --emulate")
        value = options.value
        if value is None and options.fault in ("brownout", "nack", "unplug"):
            value = 1.0
        if options.fault and value is None:
            raise InvalidRequestError("give this fault a value, as in: supply 3.1")
        if options.fault:
            await client.call(path, f"{names.EMULATOR}.Inject", "sd", options.fault, value)
        members = ("Condition", "Currents", "Registers", "Violations")
        seen = {
            member.lower(): (await client.call(path, f"{names.EMULATOR}.{member}"))[0] for member in members
        }
        is_share = (await client.properties(path, names.CHIP))["PumpMode"] == "unknown"
    if options.json:
        print_json(seen | {"registers": list(seen["registers"])})
    elif not options.quiet:
        values = " ".join(f"{each:.4g}" for each in seen["currents"])
        print(f"condition: {seen['condition']}")
        print(f"shares of the full light: {values}" if is_share else f"currents: {values} mA")
        if seen["registers"]:
            print(f"registers: {seen['registers'].hex(' ')}")
        print(f"violations: {len(seen['violations'])}", *seen["violations"][-10:], sep="\n\t")
