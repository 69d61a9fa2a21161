"""The commands that only read: info, get, max and groups."""

from __future__ import annotations

from backlightd import names
from backlightd.cli.lights import chosen_lights, connected, matching_lights
from backlightd.cli.printing import as_json, details, note, percent, print_json, print_state
from backlightd.client import Light
from backlightd.support.fast_typing import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import Namespace


async def _show(lights: list[Light], options: Namespace) -> None:
    states = [light.state for light in lights]
    if options.machine_readable and not options.json:
        for state in states:
            print_state(state, options)
        return
    paths = dict.fromkeys(state.chip for state in states)
    chips = {path: await lights[0].client.properties(path, names.CHIP) for path in paths}
    if options.json:
        objects = [as_json(state, chips[state.chip]) for state in states]
        for each in [objects] if options.list else objects:
            print_json(each)
        return
    if options.list:
        print("Available devices:")
    for state in states:
        print_state(state, options, details(state, chips[state.chip]))


async def run_info(options: Namespace) -> None:
    """Show a light, or with --list all of them."""
    if options.list:
        async with connected(options) as client:
            await _show(await matching_lights(client, options), options)
        return
    async with chosen_lights(options) as lights:
        if not (options.quiet and (options.save or options.restore)):
            await _show(lights, options)


async def run_get(options: Namespace) -> None:
    """Print the level that the light is set to."""
    async with chosen_lights(options) as lights:
        for light in lights:
            print(percent(light.state) if options.percentage else light.state.target_level)


async def run_max(options: Namespace) -> None:
    """Print the light's highest level."""
    async with chosen_lights(options) as lights:
        for light in lights:
            print(light.state.max_level)


async def run_groups(options: Namespace) -> None:
    """List the config's groups, each with its lights. -d takes a group's name in place of a light's."""
    async with connected(options) as client:
        groups = await client.groups()
    if options.json:
        print_json(groups)
        return
    for name, lights in groups.items():
        print(f"{name}: {', '.join(lights)}")
    if not groups:
        note("there are no groups; the config makes one with a line such as groups: {front: [logo, keys]}")
