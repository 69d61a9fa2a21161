"""What on, off and toggle share."""

from __future__ import annotations

from backlightd.cli.lights import change_light, chosen_light, warn_if_held_dark
from backlightd.lean import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import Namespace


FADE_GAIN = "switch"  # Power cannot fade, but a gain can, and this one ends with the command.


async def switch(options: Namespace, on: bool | None) -> None:
    """None toggles."""
    if on is False and not (options.fade_ms or options.pretend):
        await change_light(options, lambda light: light.set_power(False))
        return
    async with chosen_light(options) as light:
        state = light.state
        on = not (state.power and state.brightness) if on is None else on
        if options.pretend:
            print(f"{state.name} would be {'on' if on else 'off'}")
            return
        fades = options.fade_ms and on != state.power
        if fades:
            await light.set_gain(FADE_GAIN, 0, 0 if on else options.fade_ms)
            await light.wait()
        if on and not state.brightness:
            await light.set_brightness(1.0 if state.kind == "indicator" else 0.5, options.fade_ms)
        await light.set_power(on)
        if fades:
            await light.clear_gain(FADE_GAIN, options.fade_ms)
        if on:
            warn_if_held_dark(state._replace(power=True))
