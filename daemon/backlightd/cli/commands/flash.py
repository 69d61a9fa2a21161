"""Flash a light a few times, even if it is off. Afterwards the light is as it was. The command returns at once."""

from argparse import ArgumentParser, Namespace

from backlightd.cli.commands.color import color_of
from backlightd.cli.lights import change_each, chosen_lights
from backlightd.cli.printing import read_duration_ms
from backlightd.errors import InvalidRequestError, shown
from backlightd.parsing.colors import parse_color
from backlightd.parsing.shares import parse_share


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("count", nargs="?", default="3", help="flash this many times (default: 3)")
    parser.add_argument("--color", "--colour", metavar="COLOR", help="flash an RGB light in this colour")
    text = "flash at this brightness, as in 20%% (default: 100%%)"
    parser.add_argument("--brightness", metavar="VALUE", default="100%", help=text)
    parser.add_argument(
        "--time",
        metavar="TIME",
        default="250ms",
        help="keep each flash and each pause this long (default: 250ms)",
    )


async def run(options: Namespace) -> None:
    if not (options.count.isdecimal() and len(options.count) < 10 and int(options.count)):
        raise InvalidRequestError(
            f"{shown(options.count)} is not a count; give 1 or more, or use blink for no end"
        )
    color = parse_color(options.color) if options.color else None
    if not (brightness := parse_share(options.brightness)):
        raise InvalidRequestError("a flash at a brightness of 0 would not show; give 1% or more")
    time_ms = read_duration_ms(options.time)
    async with chosen_lights(options) as lights:
        if color:
            # This fails for a light that has no colour, before any light has changed.
            for light in lights:
                await color_of(light)
        await change_each(
            lights,
            lambda light: light.flash(int(options.count), brightness, time_ms, time_ms, color),
            options,
        )
