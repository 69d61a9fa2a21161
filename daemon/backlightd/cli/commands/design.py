"""Work out part values for a board. It needs no daemon."""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import replace

from backlightd.chips import cat3649, n64l1603_plan, ncp5612
from backlightd.chips.registry import DRIVERS, currents_of
from backlightd.cli.picture import bar
from backlightd.cli.value import parse_duration_ms
from backlightd.config import keys
from backlightd.config.loader import parse_config, smallest_cpwm_nf
from backlightd.config.values import Integer

E96_OHMS = [round(10 ** (index / 96) * 100) * decade for decade in (100, 1000) for index in range(96)]
E12_NF = [
    value * decade
    for decade in (0.01, 0.1, 1, 10)
    for value in (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)
]
RBIAS_OHMS_TIMES_MA = 300_000  # 600 mV across the resistor, and a current ratio of 500.
LI_ION_VOLTS = [tenths / 10 for tenths in range(42, 29, -1)]


def add_arguments(parser: ArgumentParser) -> None:
    topics = parser.add_subparsers(dest="topic", required=True)
    topics.add_parser("rbias", help="the NCP5612's R_bias").add_argument(
        "current", help="per LED, as in 15mA"
    )
    topics.add_parser("cpwm", help="the CAT3649's C_PWM").add_argument(
        "frequency", help="of the PWM, as in 1kHz"
    )
    topics.add_parser("blink", help="the N64L1603's prescaler").add_argument("period", help="as in 500ms")
    add = topics.add_parser(
        "battery", help="pump mode and efficiency as a Li-ion cell runs down"
    ).add_argument
    add("model", nargs="?", type=str.lower, choices=("cat3649", "ncp5612"), default="cat3649")
    add("--current", default="20mA", help="per LED (default: 20mA)")
    add("--forward", default="3.2V", help="the LEDs' forward voltage (default: 3.2V)")
    add("--leds", help="how many (default: all)")


def _rbias(options: Namespace) -> Iterator[str]:
    exact_ohms = RBIAS_OHMS_TIMES_MA / keys.milliamps(0.5, 30, "the NCP5612's").parse(options.current)
    ohms = min(
        (each for each in E96_OHMS if each <= 600_000), key=lambda each: abs(math.log(each / exact_ohms))
    )
    top_ma = ncp5612.STEP_CURRENTS_MA[-1] * ncp5612.NOMINAL_RBIAS_OHMS / ohms
    yield f"R_bias: {exact_ohms / 1000:.4g} kΩ; the nearest 1 % part (E96) is {ohms / 1000:g} kΩ"
    yield f"That gives {RBIAS_OHMS_TIMES_MA / ohms:.3g} mA by the datasheet's equation, {top_ma:.3g} mA by its table"
    yield f"In the config: rbias_ohms: {ohms}"


def _cpwm(options: Namespace) -> Iterator[str]:
    least_nf = smallest_cpwm_nf(keys.hertz(100, 200_000, "the CAT3649's").parse(options.frequency))
    part_nf = min(each for each in E12_NF if each >= least_nf)
    yield f"C_PWM: at least {least_nf:.3g} nF; the next standard part (E12) is {part_nf:g} nF"
    yield f"Power-up then takes about {part_nf * cat3649.T_POWER_UP_US_PER_NF / 1000:.3g} ms"
    yield f"In the config: cpwm_nf: {part_nf:g}"


def _blink(options: Namespace) -> Iterator[str]:
    wanted_ms = max(1, parse_duration_ms(options.period))
    prescale = n64l1603_plan.nearest_prescale(wanted_ms)
    period_ms = n64l1603_plan.period_ms(prescale)
    error = period_ms / wanted_ms - 1
    yield f"Prescaler: {prescale}, for {period_ms:.1f} ms ({1000 / period_ms:.3g} Hz), which is {error:+.1%} off"
    if n64l1603_plan.hardware_blink(wanted_ms // 2, wanted_ms - wanted_ms // 2):
        yield "At full brightness, backlightd leaves this blink to the chip"
    else:
        yield "backlightd would blink this in software"


def _battery(options: Namespace) -> Iterator[str]:
    pin, most_leds, most_ma = ("adim", 6, 25) if options.model == "cat3649" else ("cntl", 2, 31)
    owner = f"the {options.model.upper()}'s"
    leds = Integer(1, most_leds, owner).parse(options.leds or str(most_leds))
    most_ma *= 2 if (options.model, leds) == ("ncp5612", 1) else 1
    current_ma = keys.milliamps(0.001, most_ma, owner).parse(options.current)
    board = f"chips: {{c: {{model: {options.model}, {pin}: {{line: A}}}}}}\nlights: {{l: {{chip: c}}}}"
    chip = parse_config(board.encode(), "design", currents_of).chips["c"]
    chip = replace(chip, led_forward_volts=keys.volts(1.3, 3.8, owner).parse(options.forward))
    yield f"Estimates for {leds} × {current_ma:g} mA at {chip.led_forward_volts:g} V, from typical datasheet values"
    yield "Cell   Mode   Input    Efficiency"
    for volts in LI_ION_VOLTS:
        estimate = DRIVERS[chip.model].estimate(replace(chip, supply_volts=volts), leds * current_ma)
        figures = f"{volts:.1f} V  {estimate.mode:6} {estimate.input_mw:4.0f} mW  {estimate.efficiency:4.0%}"
        yield f"{figures} {bar(estimate.efficiency, 40)}"


async def run(options: Namespace) -> None:
    topics = {"rbias": _rbias, "cpwm": _cpwm, "blink": _blink, "battery": _battery}
    print("\n".join(topics[options.topic](options)))
