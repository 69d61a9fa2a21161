"""Print the light's highest level."""

from __future__ import annotations

from backlightd.cli.lights import chosen_light
from backlightd.lean import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import Namespace


async def run(options: Namespace) -> None:
    async with chosen_light(options) as light:
        print(light.state.max_level)
