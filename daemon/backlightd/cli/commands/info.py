"""Show a light, or with --list all of them."""

from __future__ import annotations

from backlightd.cli.lights import (
    as_json,
    chosen_light,
    connected,
    matching_lights,
    print_json,
    print_state,
)
from backlightd.lean import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import Namespace


async def run(options: Namespace) -> None:
    if not options.list:
        async with chosen_light(options) as light:
            print_state(light.state, options)
        return
    async with connected(options) as client:
        states = [light.state for light in await matching_lights(client, options)]
    if options.json:
        print_json([as_json(state) for state in states])
        return
    if not options.machine_readable:
        print("Available devices:")
    for state in states:
        print_state(state, options)
