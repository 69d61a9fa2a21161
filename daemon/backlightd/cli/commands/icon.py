"""Print or set the glow of an NCP5612's LED2 while its light is dark."""

from argparse import ArgumentParser, Namespace

from backlightd.cli.lights import change_each, chosen_lights


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "step", nargs="?", type=int, choices=range(5), help="give 0 for off, or 1 to 4 for 100 to 450 µA"
    )


async def run(options: Namespace) -> None:
    async with chosen_lights(options) as lights:
        steps = [await light.icon() for light in lights]  # One that has none refuses all.
        if options.step is None:
            print(*steps, sep="\n")
        else:
            await change_each(lights, lambda light: light.set_icon(options.step), options)
