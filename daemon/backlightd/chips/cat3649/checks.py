"""What `backlightctl selftest` and `backlightctl design` do for a CAT3649."""

from collections.abc import Iterator

from backlightd.chips.cat3649.driver import COUNT_CURRENTS_MA, MIN_DUTY, PWM_COUNTS, T_POWER_UP_US_PER_NF
from backlightd.chips.cat3649.settings import FREQUENCY, MAX_LEDS, smallest_cpwm_nf
from backlightd.chips.checks import PLEASE_REPORT, Assumption, BatteryTable, Checks, Step, Subject, Topic
from backlightd.curve import CURRENT_TOLERANCE_MA, nearest_lit

# The standard capacitor values.
E12_NF = [
    value * decade
    for decade in (0.01, 0.1, 1, 10)
    for value in (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)
]

LOWEST_BY_EQUATION_MA = 25 / 32
# With both pins, a level of this current is near the bottom of the counter, where one pulse makes a large difference.
# A meter can still read it, unlike level 1.
COUNTED_WITH_PWM_MA = 0.025

# The daemon's pulses last a few µs unless it is stalled, so a step that passes says nothing about long ones.
LONG_LOWS = Assumption(
    "A low of up to 2 ms counts as one pulse",
    "switch between levels 1 and 2 for some minutes on a busy system; the current must not drift",
    confirmed_by=(),
)
TABLE = Assumption("The currents are those of Table 6, down to 0.4 mA", "measure the chip's lowest level")
WAKE = Assumption("The first pulse may come 40 µs after the chip wakes", "measure the step from dark")
LEAST_DUTY = Assumption(
    "A duty of 1 % works at any frequency, and a duty of 0 makes the chip forget its count",
    "measure the step with a duty of 1 %",
)
FIRST_START = Assumption(
    "At a first start, the chip's count is unknown",
    "start the daemon on a lit chip; the light must go off once, and then be right",
)
SHUTDOWN = Assumption("A low of 31 ms always shuts the chip down", "measure the step with ten shutdowns")


def _assumptions(subject: Subject) -> list[Assumption]:
    of_adim = [] if subject.transport == "pwm" else [LONG_LOWS, TABLE, WAKE, FIRST_START, SHUTDOWN]
    return [*of_adim, LEAST_DUTY] if "pwm" in subject.transport else of_adim


def _pulses(subject: Subject, level: int) -> int:
    """Return the count of pulses at a lit level."""
    current_ma = subject.curve.currents_ma[level]
    if "pwm" not in subject.transport:
        return COUNT_CURRENTS_MA.index(current_ma)
    counts = (0,) if subject.transport == "pwm" else PWM_COUNTS
    least_ma = {count: COUNT_CURRENTS_MA[count] * MIN_DUTY - CURRENT_TOLERANCE_MA for count in counts}
    return next(count for count in counts if current_ma >= least_ma[count])


def _after_lost_pulse_ma(subject: Subject, level: int) -> float | None:
    if not (pulses := _pulses(subject, level)):
        return None
    return subject.curve.currents_ma[level] * COUNT_CURRENTS_MA[pulses - 1] / COUNT_CURRENTS_MA[pulses]


def _adim_steps(subject: Subject) -> Iterator[Step]:
    currents_ma = subject.curve.currents_ma
    low = nearest_lit(currents_ma, COUNTED_WITH_PWM_MA)
    # If min_current_ma cuts off the lowest levels, one pulse more or less hides within the tolerance.
    shows_one_pulse = _pulses(subject, low) >= PWM_COUNTS[-2]
    yield Step(
        "wake",
        f"From dark straight to level {low}.",
        [0, low],
        f"{PLEASE_REPORT}. If it is at its brightest, the chip counted the wake-up edge",
        WAKE if shows_one_pulse else None,
        if_refuted_ma=(_after_lost_pulse_ma(subject, low) or 0, COUNT_CURRENTS_MA[0]),
    )
    # Each move to a smaller count wraps. With both pins, only a long move changes the count.
    brighter = (
        low + 1 if "pwm" not in subject.transport else nearest_lit(currents_ma, 2 * COUNTED_WITH_PWM_MA)
    )
    text = f"Level {low} again, after 200 wraps of the counter."
    yield Step("wraps", text, [brighter, low] * 200, PLEASE_REPORT, LONG_LOWS)
    text = f"Off and on ten times, each time after the shortest safe shutdown, then level {low + 1}."
    remedy = f"{PLEASE_REPORT}. The chip may need more than 31 ms to shut down"
    yield Step("shutdowns", text, [0, low + 1] * 10, remedy, SHUTDOWN if shows_one_pulse else None)
    if _pulses(subject, 1) == len(COUNT_CURRENTS_MA) - 1:
        by_equation_ma = currents_ma[1] * LOWEST_BY_EQUATION_MA / COUNT_CURRENTS_MA[-1]
        text = f"Level 1 follows the datasheet's table. Its equation would give {by_equation_ma:.2g} mA."
        remedy = "this part may follow the equation, and then its lowest levels are brighter than reported"
        yield Step("table", text, [1], remedy, TABLE, if_refuted_ma=(by_equation_ma,))


def _steps(subject: Subject) -> Iterator[Step]:
    if subject.transport != "pwm":
        yield from _adim_steps(subject)
    currents_ma, least_ma = subject.curve.currents_ma, COUNT_CURRENTS_MA[0] * MIN_DUTY
    if "pwm" in subject.transport and currents_ma[1] <= least_ma + CURRENT_TOLERANCE_MA:
        level = next((each for each in range(1, len(currents_ma)) if not _pulses(subject, each)), 1)
        yield Step(
            "least-duty",
            f"Level {level} is a duty of 1 %, just after a shutdown by PWM. It should be steady.",
            [1, 0, level],
            "try a lower frequency_hz, and C_PWM as `design cpwm` gives it",
            LEAST_DUTY,
        )


def _cpwm(frequency: str) -> Iterator[str]:
    least_nf = smallest_cpwm_nf(FREQUENCY.parse(frequency))
    part_nf = min(each for each in E12_NF if each >= least_nf)
    yield f"C_PWM: at least {least_nf:.3g} nF; the next standard part (E12) is {part_nf:g} nF"
    yield f"Power-up then takes about {part_nf * T_POWER_UP_US_PER_NF / 1000:.3g} ms"
    yield f"In the config: cpwm_nf: {part_nf:g}"


CHECKS = Checks(
    _steps,
    (
        Topic(
            "cpwm", "work out the CAT3649's C_PWM", "frequency", "give the PWM frequency, as in 1kHz", _cpwm
        ),
    ),
    BatteryTable(wiring="adim: {line: A}", max_led_ma_by_led_count=dict.fromkeys(range(1, MAX_LEDS + 1), 25)),
    assumptions=_assumptions,
    tolerance=0.1,  # The datasheet's limit, which it states only for 25 mA.
    if_scaled=lambda subject, factor: "this chip has no resistor to set its current, so check the meter",
    after_lost_pulse_ma=_after_lost_pulse_ma,
)
