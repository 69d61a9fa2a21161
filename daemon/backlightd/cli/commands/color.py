"""Print or set an RGB light's colour. A light that is dark is turned on."""

from argparse import ArgumentParser, Namespace

from backlightd.cli.colors import as_hex, parse_color
from backlightd.cli.lights import chosen_light, print_json


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "color", nargs="?", help="'#ff8000' (quoted, or without the #), or a name such as orange"
    )


async def run(options: Namespace) -> None:
    wanted = None if options.color is None else parse_color(options.color)
    async with chosen_light(options) as light:
        color = await light.color()
        if wanted is None:
            print_json(color) if options.json else print(as_hex(color))
        elif light.state.brightness:
            await light.set_color(wanted, options.fade_ms)
        else:
            await light.set_color(wanted)
            await light.set_brightness(1, options.fade_ms)
