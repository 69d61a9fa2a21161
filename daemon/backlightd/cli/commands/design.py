"""Work out part values for a board. It needs no daemon."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import replace

from backlightd.chips.registry import MODELS
from backlightd.cli.picture import bar
from backlightd.config import keys
from backlightd.config.loader import parse_config
from backlightd.config.values import Integer

TOPICS = {topic.name: topic for model in MODELS.values() for topic in model.checks.topics}
BATTERIES = {name: model.checks.battery for name, model in MODELS.items() if model.checks.battery}
LI_ION_VOLTS = [tenths / 10 for tenths in range(42, 29, -1)]


def add_arguments(parser: ArgumentParser) -> None:
    topics = parser.add_subparsers(dest="topic", required=True)
    for topic in TOPICS.values():
        add = topics.add_parser(topic.name, help=topic.help).add_argument
        add(topic.argument, help=topic.argument_help)
        for option in topic.options:
            add(f"--{option.name}", default=option.default, help=f"{option.help} (default: {option.default})")
    add = topics.add_parser(
        "battery", help="show the pump mode and the efficiency as a Li-ion cell runs down"
    ).add_argument
    add("model", nargs="?", type=str.lower, choices=BATTERIES, default=next(iter(BATTERIES)))
    add("--current", default="20mA", help="give the current in each LED (default: 20mA)")
    add("--forward", default="3.2V", help="give the LEDs' forward voltage (default: 3.2V)")
    add("--leds", help="give the number of LEDs (default: all)")


def _battery(options: Namespace) -> Iterator[str]:
    wiring, max_led_ma_by_led_count = BATTERIES[options.model]
    owner, most_leds = f"the {options.model.upper()}'s", max(max_led_ma_by_led_count)
    leds = Integer(1, most_leds, owner).parse(options.leds or str(most_leds))
    current_ma = keys.milliamps(0.001, max_led_ma_by_led_count[leds], owner).parse(options.current)
    board = f"chips: {{c: {{model: {options.model}, {wiring}}}}}\nlights: {{l: {{chip: c}}}}"
    chip = parse_config(board.encode(), "design", MODELS).chips["c"]
    chip = replace(chip, led_forward_volts=keys.volts(1.3, 3.8, owner).parse(options.forward))
    yield f"Estimates for {leds} × {current_ma:g} mA at {chip.led_forward_volts:g} V, from typical datasheet values"
    yield "Cell   Mode   Input    Efficiency"
    for volts in LI_ION_VOLTS:
        estimate = MODELS[chip.model].driver.estimate(replace(chip, supply_volts=volts), leds * current_ma)
        figures = f"{volts:.1f} V  {estimate.mode:6} {estimate.input_mw:4.0f} mW  {estimate.efficiency:4.0%}"
        yield f"{figures} {bar(estimate.efficiency, 40)}"


async def run(options: Namespace) -> None:
    if topic := TOPICS.get(options.topic):
        names = [topic.argument, *(option.name for option in topic.options)]
        lines = topic.advise(*(getattr(options, name) for name in names))
    else:
        lines = _battery(options)
    print("\n".join(lines))
