"""What `backlightctl selftest` and `backlightctl design` do for an NCP5612."""

import math
from collections.abc import Iterator

from backlightd.chips.checks import (
    PLEASE_REPORT,
    Assumption,
    BatteryTable,
    Checks,
    Step,
    Subject,
    Topic,
    current_at,
)
from backlightd.chips.ncp5612.driver import ICON_CURRENTS_MA, NOMINAL_RBIAS_OHMS, STEP_CURRENTS_MA
from backlightd.chips.ncp5612.settings import LIMIT_OWNER_IN_MESSAGES
from backlightd.config import keys

# The standard values of 1 % resistors.
E96_OHMS = [round(10 ** (index / 96) * 100) * decade for decade in (100, 1000) for index in range(96)]
RBIAS_OHMS_TIMES_MA = 300_000  # 600 mV across the resistor, and a current ratio of 500.
RATED_MA = 30
ICON_TOLERANCE = 0.23  # The datasheet allows 550 µA for 450.

_ON_A_BUSY_SYSTEM = "change levels for some minutes on a busy system; the last level must be right"
# The daemon's pulses last a few µs unless it is stalled, so a step that passes says nothing about long ones.
LONG_HIGHS = Assumption(
    "A high of 75 to 300 µs may or may not end a frame", _ON_A_BUSY_SYSTEM, confirmed_by=()
)
WAKE = Assumption(
    "When the chip is off, a short high wakes it and is not counted", "measure the step from dark"
)
LONG_LOWS = Assumption(
    "A low of over 75 µs spoils a frame, and one of 1 ms turns the chip off", _ON_A_BUSY_SYSTEM
)
FIXED_ICON = Assumption(
    "R_bias scales the 16 levels, but not the ICON currents", "measure LED2 on a board with 15 kΩ or more"
)
DARK_WHILE_LOW = Assumption("The LEDs are dark while CNTL is low", "watch for flicker with refresh_s: 1")


def _configured_rbias_ohms(subject: Subject) -> float:
    """Work R_bias out from the light's currents. The light may have only some of the chip's levels."""
    lit_ma = subject.curve.currents_ma[1:]

    def misfit(first: int) -> float:
        return abs(
            STEP_CURRENTS_MA[first + len(lit_ma) - 1] / STEP_CURRENTS_MA[first] - lit_ma[-1] / lit_ma[0]
        )

    first = min(range(len(STEP_CURRENTS_MA) - len(lit_ma) + 1), key=misfit)
    return NOMINAL_RBIAS_OHMS * STEP_CURRENTS_MA[first] * (2 // subject.led_count) / lit_ma[0]


def _steps(subject: Subject) -> Iterator[Step]:
    remedy = f"{PLEASE_REPORT}. If it is one level too bright, the chip counted the wake-up edge"
    yield Step("wake", "From dark straight to level 1.", [0, 1], remedy, WAKE, subject.curve.currents_ma[2:3])
    middle = (subject.curve.max_level + 1) // 2
    text = f"Level {middle}, after 200 changes of level in a row."
    yield Step("changes", text, [middle + 1, middle] * 100, PLEASE_REPORT, LONG_HIGHS)
    scale = NOMINAL_RBIAS_OHMS / _configured_rbias_ohms(subject)
    for icon, current_ma in enumerate(ICON_CURRENTS_MA, 1):
        yield Step(
            f"icon-{icon}",
            f"Step {icon} of ICON, the faint glow of LED2 alone.",
            [0],
            PLEASE_REPORT,
            # Near 10 kΩ, the currents are the same whether R_bias scales them or not.
            FIXED_ICON if scale < 0.7 else None,
            if_refuted_ma=(current_ma * scale,),
            icon=icon,
            icon_ma=current_ma,
            tolerance=ICON_TOLERANCE,
        )


def _wrong_rbias(subject: Subject, factor: float) -> str:
    configured_ohms = _configured_rbias_ohms(subject)
    ohms = float(f"{configured_ohms / factor:.3g}")
    remedy = (
        f"or write rbias_ohms: {ohms:.0f}"
        if ohms >= NOMINAL_RBIAS_OHMS
        else "as under 10 kΩ overloads the chip"
    )
    return (
        f"R_bias is about {ohms / 1000:g} kΩ, and not the config's {configured_ohms / 1000:g} kΩ; "
        f"change the resistor, {remedy}"
    )


def _rbias(current: str) -> Iterator[str]:
    exact_ohms = RBIAS_OHMS_TIMES_MA / keys.milliamps(0.5, RATED_MA, LIMIT_OWNER_IN_MESSAGES).parse(current)
    # The table of levels ends higher than the equation says, and so decides what is within the rating.
    least_ohms = STEP_CURRENTS_MA[-1] * NOMINAL_RBIAS_OHMS / RATED_MA
    ohms = min(
        (each for each in E96_OHMS if least_ohms <= each <= 600_000),
        key=lambda each: abs(math.log(each / exact_ohms)),
    )
    top_ma = STEP_CURRENTS_MA[-1] * NOMINAL_RBIAS_OHMS / ohms
    if exact_ohms < least_ohms:
        yield f"R_bias: {ohms / 1000:g} kΩ, the smallest 1 % part (E96) that keeps within the rated {RATED_MA} mA"
    else:
        yield f"R_bias: {exact_ohms / 1000:.4g} kΩ; the nearest 1 % part (E96) is {ohms / 1000:g} kΩ"
    yield f"That gives {RBIAS_OHMS_TIMES_MA / ohms:.3g} mA by the datasheet's equation, {top_ma:.3g} mA by its table"
    yield f"In the config: rbias_ohms: {ohms}"


CHECKS = Checks(
    _steps,
    (
        Topic(
            "rbias",
            "work out the NCP5612's R_bias",
            "current",
            "give the current in each LED, as in 15mA",
            _rbias,
        ),
    ),
    # `design` works the table out for an imagined board, so the line's name does not matter.
    BatteryTable(wiring="cntl: {line: A}", max_led_ma_by_led_count={1: 62, 2: 31}),
    assumptions=lambda subject: (LONG_HIGHS, WAKE, LONG_LOWS, FIXED_ICON, DARK_WHILE_LOW),
    tolerance=0.05,  # 3 % for the reference voltage, 1 % for the output, and 1 % for R_bias.
    if_scaled=_wrong_rbias,
    after_lost_pulse_ma=lambda subject, level: current_at(subject, level - 1),
)
