"""The values of `set` that are in the hardware's own terms: a current, and a kernel device's own value.

The second comes from scripts for brightnessctl, and is refused, since here a number is a level.
"""

from backlightd import names
from backlightd.cli.lights import kernel_devices_of
from backlightd.cli.printing import note
from backlightd.client import Light
from backlightd.curve import nearest_lit
from backlightd.errors import InvalidRequestError, shown
from backlightd.hw.class_scan import read_attribute, sys_folder
from backlightd.parsing.levels import Value
from backlightd.parsing.numbers import split_number
from backlightd.support.lightness import to_luminance

# Both the micro sign and the Greek letter are in use.
_MA_PER_UNIT = {"": 1.0, "ma": 1.0, "a": 1000.0, "ua": 0.001, "µa": 0.001, "μa": 0.001}


def parse_current_ma(text: str) -> float:
    """Read a current such as 10mA or 450 µA. A bare number is in mA."""
    number, unit = split_number(text)
    if unit.lower() not in _MA_PER_UNIT:
        raise InvalidRequestError(f"{shown(text)} is not a current; write one as in 10mA")
    return number * _MA_PER_UNIT[unit.lower()]


async def level_for_current(light: Light, text: str) -> Value:
    """Return the level whose current in each LED is nearest. Only a current of 0 gives dark."""
    state, current_ma = light.state, parse_current_ma(text)
    if not (text[0].isdecimal() or text[0] in ".,"):
        raise InvalidRequestError(f"a current cannot be a step; leave out the sign of {shown(text)}")
    if not state.current_known:
        raise InvalidRequestError(
            f"the current of {state.name} is not known; write a percentage, or give its chip a full_current_ma"
        )
    currents_ma = (await light.curve()).currents_ma
    level = nearest_lit(currents_ma, current_ma) if current_ma else 0
    if level and not currents_ma[1] <= round(current_ma, 9) <= currents_ma[-1]:
        note(
            f"{current_ma:g} mA is beyond the range of {state.name}, and was clamped to {currents_ma[level]:.3g} mA"
        )
    return Value(level, is_share=False, is_step=False)


async def current_in_words(light: Light) -> str:
    """Say what current the light's level has, and warn whoever holds a meter if a gain or a limit lowers it."""
    state, currents_ma = light.state, (await light.curve()).currents_ma
    current_ma = currents_ma[state.target_level]
    lowering = [f"the gain {name}" for name, gain in state.gains.items() if 0 < gain < 1]
    lowering += [
        f"the limit {name}" for name, share in state.limits.items() if share * currents_ma[-1] < current_ma
    ]
    if lowering and current_ma:
        note(f"{state.name} gets less than {current_ma:.3g} mA, because of {' and '.join(lowering)}")
    return f"Current at this level: {current_ma:.3g} mA in each LED"


def _percent(share: float) -> str:
    return f"{100 * share:.0f}%" if share >= 0.01 else f"{100 * share:.1g}%"


async def _brightness_for(light: Light, share: float, is_perceptual: bool) -> float:
    """Return the brightness at which the device has this share of its highest value."""
    curve = await light.curve()
    output = to_luminance(100 * share) if is_perceptual else share
    return curve.brightness(nearest_lit(curve.currents_ma, output * curve.currents_ma[-1]))


async def refuse_a_device_value(light: Light, value: Value) -> None:
    """`value` is above the light's levels. Clamping it is right only if it is the device's whole range, or more."""
    amount = int(abs(value.amount))
    for name in kernel_devices_of(await light.client.properties(light.state.chip, names.CHIP)):
        for folder in (sys_folder() / "class" / kind / name for kind in ("backlight", "leds")):
            maximum = read_attribute(folder / "max_brightness")
            if not maximum.isdecimal() or amount >= int(maximum):
                continue
            share = amount / int(maximum)
            if value.is_step:
                remedy = f"write {_percent(share)}{'-' if value.amount < 0 else '+'}"
            else:
                is_perceptual = read_attribute(folder / "scale") == "non-linear"
                remedy = f"for that much light, write {_percent(await _brightness_for(light, share, is_perceptual))}"
            raise InvalidRequestError(
                f"{amount} is {_percent(share)} of the {maximum} values of {name}, "
                f"but a number here is a level, and {light.state.name} has {light.state.max_level}; {remedy}"
            )
