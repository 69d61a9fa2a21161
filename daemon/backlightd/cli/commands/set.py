"""Set a light, or step it up or down."""

from argparse import ArgumentParser, Namespace

from backlightd.cli.lights import chosen_light, print_state
from backlightd.cli.value import parse_value


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "value", nargs="+", metavar="VALUE", help="12 (a level), 40%%, +10%%, 10%%-, +1 or 1-"
    )


async def run(options: Namespace) -> None:
    value = parse_value(" ".join(options.value))
    async with chosen_light(options) as light:
        share = max(-1.0, min(1.0, value.amount))
        if value.is_step:
            await (light.step(share) if value.is_percent else light.step_levels(int(value.amount)))
        elif value.is_percent:
            await light.set_brightness(share)
        else:
            await light.set_level(min(int(value.amount), light.state.max_level))
        if not options.quiet:
            if not options.machine_readable and not options.json:
                print(f"Updated device '{light.state.name}':")
            print_state(await light.refresh(), options)
