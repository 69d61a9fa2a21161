"""Print, start or stop a light's blinking. A dark light blinks too, and is dark again afterwards."""

from argparse import ArgumentParser, Namespace

from backlightd.cli.lights import change_each, chosen_lights, refreshed
from backlightd.cli.printing import print_json, read_duration_ms, warn_if_held_dark, why_held_dark
from backlightd.client import Light


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("on", nargs="?", help="give how long it is lit each time, as in 250ms, or 'stop'")
    parser.add_argument("off", nargs="?", help="give how long it is dark each time (default: the same)")


async def _blink(light: Light, on_ms: int, off_ms: int) -> None:
    if on_ms and (not light.state.brightness or why_held_dark(light.state._replace(pattern=""))):
        # A flash, unlike a blink, shows on a dark light. With a count of 0 it goes on until it is stopped.
        await light.flash(0, light.state.brightness or 1, on_ms, off_ms)
    else:
        await light.blink(on_ms, off_ms)


async def run(options: Namespace) -> None:
    async with chosen_lights(options) as lights:
        if options.on is not None:
            on_ms = 0 if options.on.lower() in ("stop", "off") else read_duration_ms(options.on)
            off_ms = read_duration_ms(options.off) if options.off else on_ms
            await change_each(lights, lambda light: _blink(light, on_ms, off_ms), options)
        states = await refreshed(lights)
    for state in states:
        if options.on is not None and state.pattern:
            warn_if_held_dark(state)
    for on_ms, off_ms in (state.blinking for state in states):
        if options.json:
            print_json({"on_ms": on_ms, "off_ms": off_ms})
        elif not options.quiet:
            print(f"{on_ms} ms on, {off_ms} ms off" if on_ms else "not blinking")
