"""The commands on, off and toggle."""

from __future__ import annotations

from backlightd.cli.lights import change_each, chosen_lights
from backlightd.cli.printing import is_dark_at_any_brightness, is_switched_off, note, under_test, why_dark
from backlightd.client import Light, LightState
from backlightd.errors import HardwareError
from backlightd.names import DARK_BLACK
from backlightd.support.fast_typing import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import Namespace


def _is_lit(state: LightState) -> bool:
    is_flash_seen = bool(state.flashing or state.pattern) and not is_switched_off(state)
    return is_flash_seen or all(cause == DARK_BLACK for cause, _ in state.dark_causes)


async def _checked(light: Light) -> LightState:
    """Only a display, or a light that was dark, can be dark unexpectedly, which spares any other the calls."""
    return await light.check() if light.state.kind == "display" or light.state.dark_causes else light.state


async def _turn_on(light: Light, fade_ms: int) -> None:
    # On a status LED, off and on hide and show its patterns. Its own setting of 0 is what shows between them.
    # This holds even while no pattern is on. Otherwise `off` at night and `on` in the morning would light the LED.
    is_for_patterns = light.state.pattern or (light.state.patterns and is_dark_at_any_brightness(light.state))
    if not light.state.brightness and not is_for_patterns:
        brightness = 1.0 if light.state.kind == "indicator" else 0.5
        await light.change_brightness(brightness, fade_ms, "on", chosen=False)
    elif light.state.flashing:
        # Setting Power ends the flash, which `wake` alone would not.
        await light.set_power(True, fade_ms)
    await light.wake(fade_ms)


async def _switch(options: Namespace, on: bool | None) -> None:
    """Turn the chosen lights on or off. With `on` None, turn them all off if any is lit, and otherwise on."""
    async with chosen_lights(options) as lights:
        # The daemon may not know yet that DPMS has ended.
        states = [await light.check() if is_switched_off(light.state) else light.state for light in lights]
        wanted = not any(map(_is_lit, states)) if on is None else on
        if options.pretend:
            print("\n".join(f"{state.name} would be {'on' if wanted else 'off'}" for state in states))
            return
        if not wanted:
            await change_each(lights, lambda light: light.set_power(False, options.fade_ms), options)
            for state in states:
                if state.testing:
                    note(under_test(state))
            return
        await change_each(lights, lambda light: _turn_on(light, options.fade_ms), options)
        failures = []
        for state in [await _checked(light) for light in lights]:
            if (reason := why_dark(state)) and is_switched_off(state):
                failures.append(reason)
            elif reason and (is_dark_at_any_brightness(state) or not state.patterns):
                note(reason)
        if failures:
            raise HardwareError("\n".join(failures))


async def run_on(options: Namespace) -> None:
    """Wake a light: undo off and idle dimming.

    If its brightness is 0, an indicator goes to 100 % and others to 50 %, unless this only brings back its patterns.
    """
    await _switch(options, True)


async def run_off(options: Namespace) -> None:
    """Turn a light off (blank it). It remembers its brightness for when it is turned on again."""
    await _switch(options, False)


async def run_toggle(options: Namespace) -> None:
    """Turn a light on if it is dark, and off if it is lit."""
    await _switch(options, None)
