"""Print the level that the light is set to."""

from argparse import Namespace

from backlightd.cli.lights import chosen_light, percent


async def run(options: Namespace) -> None:
    async with chosen_light(options) as light:
        print(percent(light.state) if options.percentage else light.state.target_level)
