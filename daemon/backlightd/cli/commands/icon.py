"""Print or set the glow of an NCP5612's LED2 while its light is dark."""

from argparse import ArgumentParser, Namespace

from backlightd.cli.lights import chosen_light


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "step", nargs="?", type=int, choices=range(5), help="0 is off; 1 to 4 are 100 to 450 µA"
    )


async def run(options: Namespace) -> None:
    async with chosen_light(options) as light:
        step = await light.icon()
        if options.step is None:
            print(step)
        else:
            await light.set_icon(options.step)
