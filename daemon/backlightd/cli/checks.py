"""The steps of `backlightctl selftest`. Each sets the light up, then says what a meter or an eye should find."""

from collections.abc import AsyncIterator, Sequence
from typing import Any, NamedTuple

from backlightd.chips.ncp5612 import ICON_CURRENTS_MA
from backlightd.client import Light

WIRING = (
    "a LED that alone stays dark is open or reversed; "
    "else check the supply, the common ground, the wiring and the config's currents"
)
REPORT = "an assumption of the driver is wrong for this chip; please report it"


class Check(NamedTuple):
    text: str
    expected_ma: float | None
    if_not: str


async def _set(light: Light, *levels: int) -> float:
    """Return the current that the last level should give."""
    for level in levels:
        await light.set_level(min(level, light.state.max_level))
    return (await light.refresh()).current_milliamps


async def _cat3649(light: Light, transport: str) -> AsyncIterator[Check]:
    if transport != "pwm":
        wake = "1.2 mA means that the first pulse came too soon, and 25 mA that the wake-up edge was counted"
        yield Check("From dark straight to level 1.", await _set(light, 0, 1), f"{REPORT}. {wake}")
        yield Check(
            "Level 1 again, after 200 wraps of the counter.", await _set(light, *[2, 1] * 200), REPORT
        )
        text = "Off and on ten times, each time after the shortest safe shutdown, then level 2."
        yield Check(
            text, await _set(light, *[0, 2] * 10), f"{REPORT}. The chip needs more than 31 ms to shut down"
        )
    if "pwm" in transport:
        text = "Level 1 is a duty of 1 %, just after a shutdown by PWM. It should be steady."
        yield Check(
            text, await _set(light, 0, 1), "try a lower frequency_hz, and C_PWM as `design cpwm` gives it"
        )
    else:
        text = "Level 1 follows the datasheet's table. Its equation would give 0.78 mA."
        yield Check(text, await _set(light, 1), "this part follows the equation, so low levels read too low")


async def _ncp5612(light: Light, transport: str) -> AsyncIterator[Check]:
    text = "From dark straight to level 1."
    yield Check(
        text, await _set(light, 0, 1), f"{REPORT}. Twice that means that the wake-up edge was counted"
    )
    yield Check("Level 8, after 200 frames in a row.", await _set(light, *[9, 8] * 100), REPORT)
    await light.set_level(0)
    for step, current_ma in enumerate(ICON_CURRENTS_MA, 1):
        await light.set_icon(step)
        yield Check(
            f"ICON step {step}: LED2 alone has {current_ma * 1000:g} µA, whatever R_bias is.", None, REPORT
        )
        await light.set_level(0)
    await light.set_icon(0)


async def _n64l1603(light: Light, transport: str) -> AsyncIterator[Check]:
    text = "From dark to level 1, with no flash on the way. No other output of the chip has changed."
    yield Check(text, await _set(light, 0, 1), REPORT)
    text = "Level 64, written in one transfer if auto-increment was found. All its outputs follow."
    yield Check(text, await _set(light, 192, 64), "set auto_increment: off, and please report it")
    await _set(light, light.state.max_level)
    await light.blink(500, 500)
    yield Check(
        "It blinks once a second: ten times in ten seconds.", None, "the chip's oscillator is not 152 Hz"
    )


_BY_MODEL = {"cat3649": _cat3649, "ncp5612": _ncp5612, "n64l1603": _n64l1603}


def _walk(max_level: int) -> Sequence[int]:
    return sorted({max_level, max_level * 3 // 4, max_level // 2, max_level // 4, 1, 0}, reverse=True)


async def checks_for(light: Light, chip: dict[str, Any]) -> AsyncIterator[Check]:
    for level in _walk(light.state.max_level):
        yield Check(f"Level {level} of {light.state.max_level}.", await _set(light, level), WIRING)
    async for check in _BY_MODEL[chip["Model"]](light, chip["Transport"]):
        yield check
