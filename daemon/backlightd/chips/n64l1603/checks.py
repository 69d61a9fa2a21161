"""What `backlightctl selftest`, `design` and `chips --registers` do for an N64L1603."""

import math
from collections.abc import Iterator, Mapping

from backlightd.chips.checks import PLEASE_REPORT, Assumption, Checks, Evidence, Option, Step, Subject, Topic
from backlightd.chips.n64l1603 import plan
from backlightd.chips.n64l1603.registers import INPUT0, PSCA, PWM0
from backlightd.chips.n64l1603.settings import LIMIT_OWNER_IN_MESSAGES
from backlightd.config import keys
from backlightd.errors import InvalidRequestError
from backlightd.parsing.times import parse_duration_ms

RATED_MA = 25
# By the supply in volts: the current that an output is sure to sink with 0.7 V across it.
SURE_MA_BY_SUPPLY = {2.3: 15, 3.0: 20, 5.0: 25}
OUTPUT_VOLTS = 0.7
# The standard values of 5 % resistors.
E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
E24_OHMS = [value * 10**power / 10 for power in range(6) for value in E24]
PWM_AFTER_RESET = 0x80

# A meter may sit in one LED whichever it is asked for, and then misses outputs that do not follow.
INCREMENT = Assumption(
    "The auto-increment flag is 0x20, 0x80 or 0x40, or cannot be used",
    "test a light with several channels by eye",
    confirmed_by=(Evidence.EYE, Evidence.EMULATOR),
)
IDENTITY = Assumption(
    "The device at the configured address is an N64L1603",
    "run i2cdetect -r, with and without the chip",
    confirmed_by=tuple(Evidence),
)
FOREIGN_OUTPUTS = Assumption(
    "Outputs that the config does not name belong to another program",
    "set one with i2cset, then dim its neighbour",
)


def _steps(subject: Subject) -> Iterator[Step]:
    top = subject.curve.max_level
    text = "From dark to level 1, with no flash on the way. No other output of the chip has changed."
    yield Step("wake", text, [0, 1], PLEASE_REPORT, IDENTITY)
    if subject.led_count > 1 and top >= 4:
        yield Step(
            "increment",
            f"Level {top // 4}, written in one transfer if auto-increment was found. All its outputs follow.",
            [top * 3 // 4, top // 4],
            "set auto_increment: off, and please report it",
            INCREMENT,
            reads_each_led=True,
        )
    text = "It blinks once a second: ten times in ten seconds."
    yield Step("blink", text, [top], "the chip's oscillator is not 152 Hz", blink_ms=(500, 500))


def _explain_registers(registers: bytes, users: Mapping[int, str]) -> Iterator[str]:
    for timer in (0, 1):
        period_ms = plan.period_ms(registers[PSCA + timer])
        yield f"PSC{'AB'[timer]} {registers[PSCA + timer]:#04x}: BLINK{timer} has a period of {period_ms:.1f} ms"
    pins = int.from_bytes(registers[INPUT0 : INPUT0 + 2], "little")
    yield "Output  LS  PWM   Pin   Meaning                Used by"
    for output in range(plan.CHANNELS):
        selector, duty = plan.selector(registers, output), registers[PWM0 + output]
        meaning = {plan.SELECT_OFF: "off", plan.SELECT_ON: "on"}.get(
            selector, f"on {duty / plan.FULL:.1%} of BLINK{selector - plan.SELECT_BLINK0}"
        )
        level = "high" if pins >> output & 1 else "low"
        yield f"LED{output:<4} {selector:02b}  {duty:#04x}  {level:5} {meaning:22} {users.get(output, '')}".rstrip()
    if registers[PSCA:] == bytes([0, 0, *[PWM_AFTER_RESET] * plan.CHANNELS, 0, 0, 0, 0]):
        yield "These are the values after a reset. If a light should be lit, check the supply and RESET's pull-up"


def _resistor(current: str, supply: str, forward: str) -> Iterator[str]:
    wanted_ma = keys.milliamps(0.01, RATED_MA, "an N64L1603 output's").parse(current)
    supply_volts = keys.volts(2.3, 5.5, LIMIT_OWNER_IN_MESSAGES).parse(supply)
    forward_volts = keys.volts(1, 5, "a LED's").parse(forward)
    if (spare_mv := 1000 * (supply_volts - forward_volts)) <= 0:
        raise InvalidRequestError(
            f"{supply_volts:g} V cannot light a LED of {forward_volts:g} V; raise --supply"
        )
    # The datasheet limits an output's resistance only from above, so the resistor is chosen for half of that limit.
    sure_ma = max(each_ma for volts, each_ma in SURE_MA_BY_SUPPLY.items() if volts <= supply_volts)
    most_output_ohms = 1000 * OUTPUT_VOLTS / sure_ma
    ohms = min(
        (each for each in E24_OHMS if spare_mv / each <= RATED_MA),
        key=lambda each: abs(math.log(spare_mv / (each + most_output_ohms / 2) / wanted_ma)),
    )
    least_ma, most_ma = spare_mv / (ohms + most_output_ohms), spare_mv / ohms
    yield f"Resistor: {ohms:g} Ω (E24), for --supply {supply_volts:g}V and --forward {forward_volts:g}V"
    yield f"That gives {least_ma:.3g} to {most_ma:.3g} mA, as the output adds up to {most_output_ohms:.0f} Ω"
    yield f"The resistor takes up to {most_ma * spare_mv / 1000:.3g} mW"
    if least_ma < 0.75 * most_ma:
        yield "So little voltage is left for the resistor that the current will vary widely; a higher supply helps"
    yield f"In the config: led_current_ma: {spare_mv / (ohms + most_output_ohms / 2):.3g}"


def _blink(period: str) -> Iterator[str]:
    wanted_ms = max(1, parse_duration_ms(period))
    prescale = plan.nearest_prescale(wanted_ms)
    period_ms = plan.period_ms(prescale)
    error = period_ms / wanted_ms - 1
    yield f"Prescaler: {prescale}, for {period_ms:.1f} ms ({1000 / period_ms:.3g} Hz), which is {error:+.1%} off"
    if plan.hardware_blink(wanted_ms // 2, wanted_ms - wanted_ms // 2):
        yield "At full brightness, backlightd leaves this blink to the chip"
    else:
        yield "backlightd would blink this in software"


CHECKS = Checks(
    _steps,
    (
        Topic("blink", "work out the N64L1603's prescaler", "period", "give the period, as in 500ms", _blink),
        Topic(
            "resistor",
            "work out the series resistor for a LED on an N64L1603",
            "current",
            "give the LED's current, as in 10mA",
            _resistor,
            (
                Option("supply", "5V", "give the supply of the LED and the chip"),
                Option(
                    "forward", "2V", "give the LED's forward voltage: about 2V for red, 3V for blue or white"
                ),
            ),
        ),
    ),
    assumptions=lambda subject: (INCREMENT, IDENTITY, FOREIGN_OUTPUTS),
    # The chip regulates nothing, so its datasheet gives no tolerance. This allows for the resistor, the LED's forward
    # voltage and the output's resistance.
    tolerance=0.2,
    if_scaled=lambda subject, factor: "check the series resistor and the supply, or correct led_current_ma",
    explain_registers=_explain_registers,
)
