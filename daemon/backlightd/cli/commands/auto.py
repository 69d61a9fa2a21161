"""Print, resume or pause automatic brightness. While it is off, backlight-ambient leaves the light alone."""

from argparse import ArgumentParser, Namespace

from backlightd.cli.lights import change_each, chosen_lights
from backlightd.cli.printing import print_json


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("state", nargs="?", choices=("on", "off"), help="give on to resume, or off to pause")


async def run(options: Namespace) -> None:
    async with chosen_lights(options) as lights:
        if options.state:
            await change_each(lights, lambda light: light.set_automatic(options.state == "on"), options)
    for is_on in () if options.state else (light.state.automatic for light in lights):
        print_json(is_on) if options.json else print("on" if is_on else "off")
