"""List a light's gains, set one or clear one. A gain dims the light without changing its brightness."""

import math
from argparse import ArgumentParser, Namespace

from backlightd.amounts import parse_duration_ms
from backlightd.cli.lights import chosen_light, print_json
from backlightd.config.values import Fraction
from backlightd.errors import InvalidRequestError

UNTIL_CLEARED_S = (1 << 32) - 1


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", help="your own label for it, such as idle; 'clear' alone clears all"
    )
    parser.add_argument("value", nargs="?", help="0.3 or 30%%, of the current; or 'clear'")
    parser.add_argument(
        "--lease", metavar="TIME", help="end it after this long (default: when it is cleared)"
    )


async def run(options: Namespace) -> None:
    async with chosen_light(options) as light:
        if options.value == "clear":
            await light.clear_gain(options.name, options.fade_ms)
        elif (options.name, options.value) == ("clear", None):
            for name in light.state.gains:
                await light.clear_gain(name, options.fade_ms)
        elif options.value is not None:
            lease_s = math.ceil(parse_duration_ms(options.lease) / 1000) if options.lease else UNTIL_CLEARED_S
            if not lease_s:
                raise InvalidRequestError("a lease of 0 would end with this command; give a longer one")
            await light.set_gain(options.name, Fraction().parse(options.value), options.fade_ms, lease_s)
        else:
            gains = {name: gain for name, gain in light.state.gains.items() if options.name in (None, name)}
            if options.json:
                print_json(gains)
            for name, gain in () if options.json else gains.items():
                print(f"{name}: {gain:g}")
