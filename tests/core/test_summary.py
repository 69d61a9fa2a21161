from backlightd.chips.registry import MODELS
from backlightd.core.summary import summarize
from tests.support.boards import parse
from tests.support.processes import PROJECT


def test_every_kind_of_setting_is_put_in_words():
    lines = list(summarize(parse((PROJECT / "tests/compat/0.1.0/board.yaml").read_bytes()), MODELS))
    assert {
        "  pwm: channel 1 of PWM chip fe20c000.pwm, at 25000 Hz",
        "  cntl: GPIO line 27 of pinctrl-bcm2711, inverted",
        "  auto_increment: 0x20",
        "light keyboard: 16 levels from 1 to 31 mA",
        "  white_balance: 1, 0.5, 0.25",
        "  sysfs_name: off",
        "pin relay: output on channel 15 of dimmer, low by default",
    } - set(lines) == set()


def test_groups_patterns_and_a_kernel_device_are_described():
    text = """
chips: {led: {model: kernel, class: leds, device: ACT}}
lights: {a: {chip: led}}
groups: {all: [a]}
patterns:
  p: {lights: all, blink: [100ms, 2s], repeat: 3}
  q: {lights: a, breathe: 4s, color: red, urgent: true}
  r: {lights: a, steps: [{fade: 1s, color: blue}, {brightness: 0, hold: 2s}]}
"""
    assert {
        "light a: the levels of its device (the default light)",
        "group all: a",
        "pattern p: 100 ms lit and 2000 ms dark, 3 times, on a",
        "pattern q: a breath of 4000 ms on a",
        "  brightness: 1, color: #ff0000",
        "  priority: 0, urgent",
        "pattern r: 2 steps on a",
        "  step: fade to 1 in #0000ff in 1000 ms, and hold for 0 ms",
    } <= set(summarize(parse(text), MODELS))
