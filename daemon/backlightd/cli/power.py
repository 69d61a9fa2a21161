"""What on, off and toggle share."""

from argparse import Namespace

from backlightd.cli.lights import chosen_light


async def switch(options: Namespace, on: bool | None) -> None:
    """None toggles."""
    async with chosen_light(options) as light:
        state = light.state
        on = not (state.power and state.brightness) if on is None else on
        if options.pretend:
            print(f"{state.name} would be {'on' if on else 'off'}")
            return
        if on and not state.brightness:
            await light.set_brightness(1.0 if state.kind == "indicator" else 0.5, options.fade_ms)
        await light.set_power(on)
