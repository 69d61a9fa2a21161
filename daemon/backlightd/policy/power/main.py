"""The `backlight-power` command."""

import argparse

from backlightd.client import connect
from backlightd.errors import BacklightError
from backlightd.policy.power.battery import NO_BATTERY, read_battery
from backlightd.policy.power.policy import Power
from backlightd.policy.power.sensor import Sensor
from backlightd.policy.power.settings import DEFAULT_FILE, ON_BATTERY, Settings, settings_of
from backlightd.policy.program import (
    add_check_option,
    add_required_config_option,
    base_parser,
    check_lights,
    current_view,
    run_program,
    serve,
)


def make_parser() -> argparse.ArgumentParser:
    epilog = "It takes the battery from UPower, on the same bus. It never makes a display dark."
    description = "Dim lights and show patterns, by the battery and the temperature."
    parser = base_parser("backlight-power", description, epilog, device=False)
    add_required_config_option(parser, DEFAULT_FILE)
    parser.add_argument(
        "--show", action="store_true", help="check the file, print its rules and the readings, and exit"
    )
    add_check_option(parser)
    return parser


async def _battery_in_words(bus: str) -> str:
    async with connect(bus) as client:
        supply, charge, share = await read_battery(client.connection)
    if supply == NO_BATTERY:
        return "UPower knows of none"
    return f"{share:.0%}, " + ("on battery" if supply == ON_BATTERY else f"plugged in, {charge}")


async def _show(settings: Settings, bus: str) -> None:
    print(f"lights: {', '.join(settings.lights) or 'the default light'}")
    for rule in settings.rules:
        shares = {"gain": rule.gain, "limit": rule.limit}
        effects = [f"{kind} {share * 100:g}%" for kind, share in shares.items() if share is not None]
        effects += [f"pattern {rule.pattern}"] if rule.pattern else []
        print(f"{rule.reason}: {', '.join(effects)}")
    print("\nNow")
    for sensor in dict.fromkeys(rule.sensor for rule in settings.rules):
        try:
            text = f"{await Sensor(sensor).read():.1f} °C" if sensor else await _battery_in_words(bus)
        except BacklightError as error:
            text = str(error)
        print(f"{sensor or 'battery'}: {text}")
    view = await current_view(bus)
    if problem := view.unknown_light_message(settings.lights or [None]):
        print(problem)
    for problem in view.unknown_pattern_messages(rule.pattern for rule in settings.rules):
        print(problem)


async def run(options: argparse.Namespace) -> None:
    settings = settings_of(options)
    if options.show:
        await _show(settings, options.bus)
    elif options.check:
        await check_lights(settings.lights or [None], options.bus)
    else:
        power = Power(settings)
        await serve(power, options, lambda: power.apply(settings_of(options)))


def main() -> int:
    return run_program(make_parser(), run)
