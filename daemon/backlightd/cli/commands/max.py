"""Print the light's highest level."""

from argparse import Namespace

from backlightd.cli.lights import chosen_light


async def run(options: Namespace) -> None:
    async with chosen_light(options) as light:
        print(light.state.max_level)
