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
