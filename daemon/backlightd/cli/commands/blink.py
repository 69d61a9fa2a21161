"""Print, start or stop a light's blinking. A light that is dark is turned on."""

from argparse import ArgumentParser, Namespace

from backlightd.amounts import parse_duration_ms
from backlightd.cli.lights import chosen_light, print_json


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("on", nargs="?", help="the time lit, as in 250ms; or 'stop'")
    parser.add_argument("off", nargs="?", help="the time dark (default: the same)")


async def run(options: Namespace) -> None:
    async with chosen_light(options) as light:
        if options.on in ("stop", "off"):
            await light.blink(0, 0)
        elif options.on is not None:
            times_ms = await light.blink(*map(parse_duration_ms, (options.on, options.off or options.on)))
            if any(times_ms) and not light.state.brightness:
                await light.set_brightness(1)
        on_ms, off_ms = (await light.refresh()).blinking
    if options.json:
        print_json({"on_ms": on_ms, "off_ms": off_ms})
    elif not options.quiet:
        print(f"{on_ms} ms on, {off_ms} ms off" if on_ms else "not blinking")
