"""Set a light's brightness, or step it up or down. A number without % is a level, from 0 to what max prints."""

from __future__ import annotations

from backlightd.cli.lights import change_each, chosen_lights, refreshed
from backlightd.cli.printing import note, report_change
from backlightd.client import Light, LightState
from backlightd.errors import InvalidRequestError
from backlightd.parsing.levels import MAX_KERNEL_LEVELS, Value, parse_value
from backlightd.support.fast_typing import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import ArgumentParser, Namespace

    from backlightd.curve import Curve


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "value",
        nargs="+",
        metavar="VALUE",
        help="give a level (12), a percentage (40%%), a current (10mA) or a step (+10%%, 10%%-, +1, 1-)",
    )


def _share(value: Value) -> float:
    """Return the amount of a value that was given in percent. It is a fraction, clamped to the range -1 to 1."""
    return max(-1.0, min(1.0, value.amount))


def _outcome(value: Value, state: LightState, curve: Curve) -> float:
    """Return the brightness that the daemon would arrive at for this value."""
    if not value.is_step:
        return _share(value) if value.is_share else curve.brightness(min(int(value.amount), curve.max_level))
    if value.is_share:
        return curve.stepped(state.brightness, _share(value), state.min_brightness)
    return curve.stepped_by_levels(state.brightness, int(value.amount), state.min_brightness)


async def _send(light: Light, value: Value, fade_ms: int) -> None:
    """Send the value. A step is sent as a step, so that the steps of a repeating key add up in the daemon."""
    if value.is_step and value.is_share:
        await light.step(_share(value), fade_ms)
    elif value.is_step:
        await light.step_levels(int(value.amount), fade_ms)
    elif value.is_share:
        await light.set_brightness(_share(value), fade_ms)
    elif fade_ms:
        await light.set_brightness(_outcome(value, light.state, await light.curve()), fade_ms)
    else:
        await light.set_level(min(int(value.amount), light.state.max_level))


def _is_a_current(text: str) -> bool:
    return text.endswith(("A", "a")) and text[:-1].lower().rstrip(" muµμ")[-1:].isdecimal()


async def _planned(light: Light, value: Value | str, least: Value | None) -> Value:
    """Return the value to send: `value`, or `least` (from -n) if the light would otherwise end below `least`.

    A `value` that is still text is a current, which means another level to each light.
    """
    if isinstance(value, str):
        from backlightd.cli.device_values import level_for_current

        value = await level_for_current(light, value)
    most = light.state.max_level
    for each in (value, least):
        if each and not each.is_share and abs(each.amount) > MAX_KERNEL_LEVELS:
            from backlightd.cli.device_values import refuse_a_device_value

            await refuse_a_device_value(light, each)
    if not (value.is_step or value.is_share) and value.amount > most:
        hint = f"; for a percentage, write {value.amount:.0f}%" if value.amount <= 100 else ""
        note(
            f"{value.amount:.0f} is above the maximum of {light.state.name}, and was clamped to {most}{hint}"
        )
    if least is None:
        return value
    curve = await light.curve()
    return least if _outcome(value, light.state, curve) < _outcome(least, light.state, curve) else value


async def run(options: Namespace) -> None:
    text = " ".join(options.value).strip()
    value = text if _is_a_current(text) else parse_value(text)
    least = parse_value(options.min_value) if options.min_value else None
    if least and least.is_step:
        raise InvalidRequestError("-n takes a level or a percentage; leave out the sign")
    async with chosen_lights(options) as lights:
        values = {light: await _planned(light, value, least) for light in lights}
        if options.pretend:
            from backlightd.cli.saved import pretend

            for light in lights:
                await pretend(light, _outcome(values[light], light.state, await light.curve()))
        else:
            await change_each(lights, lambda light: _send(light, values[light], options.fade_ms), options)
            await refreshed(lights)
        for light in lights:
            more = []
            if isinstance(value, str):
                from backlightd.cli.device_values import current_in_words

                more.append(await current_in_words(light))
            report_change(light.state, options, more)
