"""Print one line for each light, with whatever keeps it from showing its brightness."""

from argparse import Namespace

from backlightd import names
from backlightd.cli.lights import connected, matching_lights
from backlightd.cli.printing import as_json, one_line, print_json


async def run(options: Namespace) -> None:
    async with connected(options) as client:
        states, objects = (
            [light.state for light in await matching_lights(client, options)],
            await client.objects(),
        )
    if options.json:
        print_json([as_json(state, objects[state.chip][names.CHIP]) for state in states])
        return
    for state in states:
        chip = objects[state.chip][names.CHIP]
        rhythm = ", flashing" if state.flashing else ", blinking" * any(state.blinking)
        print(one_line(state) + rhythm + f", unavailable: {chip['LastError']}" * (not chip["Available"]))
