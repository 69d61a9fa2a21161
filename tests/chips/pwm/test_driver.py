import itertools

import pytest
from pytest import approx

from backlightd.chips.registry import MODELS
from backlightd.core.board import Board
from backlightd.emulator.board import EmulatedPwm
from backlightd.emulator.gpio import EmulatedLine
from backlightd.errors import ConfigError, HardwareError
from tests.support.boards import one_light, parse
from tests.support.datasheet import lightness
from tests.support.virtual import BY_TEST, on_virtual_clock, rig_of, set_gain

PLAIN = "model: pwm, pwm: {chip: 0}, full_current_ma: 20"
ENABLED = f"{PLAIN}, enable: {{line: A}}"
INVERTED = f"{ENABLED}, inverted: true"
ANY_WIRING = pytest.mark.parametrize("chip", [PLAIN, ENABLED, INVERTED], ids=["plain", "enable", "inverted"])


@ANY_WIRING
@on_virtual_clock
async def test_every_level_is_right_and_they_are_even_in_lightness(chip):
    rig = await rig_of(one_light(f"{chip}, leds: 2"))
    seen_ma = []
    for level in range(1025):
        await rig.set_level(level)
        assert rig.currents() == approx([rig.light.current_ma] * 2)
        seen_ma.append(rig.currents()[0])
    assert (seen_ma[:2], seen_ma[-1], list(rig.chip.violations)) == ([0, approx(0.2)], 20, [])
    steps = [lightness(high, 20) - lightness(low, 20) for low, high in itertools.pairwise(seen_ma[1:])]
    assert steps == approx([steps[-1]] * 1023, rel=0.25)
    assert rig.chip.duty == (0 if chip == INVERTED else 1)


@on_virtual_clock
async def test_a_short_period_has_fewer_levels_and_none_under_the_least_duty():
    rig = await rig_of(one_light(PLAIN.replace("0}", "0, frequency_hz: 1MHz}") + ", min_duty: 3.33%"))
    currents_ma = rig.light.curve.currents_ma
    assert (len(currents_ma) < 1000, sorted(set(currents_ma))) == (True, list(currents_ma))
    await rig.set_level(1)
    assert (rig.currents()[0], list(rig.chip.violations)) == (approx(0.68), [])


@on_virtual_clock
async def test_it_is_enabled_only_at_the_right_duty():
    rig = await rig_of(one_light(ENABLED, "default: 1"))
    await rig.set_level(0)
    rig.chip.duty = 1.0  # As someone else left it.
    rig.light.chip.driver._duty_ns = None
    await rig.set_level(1)
    assert (rig.seen("enable"), rig.seen("led0_ma")) == ([1, 0, 1], [20, 0, approx(0.2)])


@on_virtual_clock
async def test_dark_is_dark_even_if_the_pwm_fails_and_a_failed_line_is_an_error(monkeypatch):
    async def fail(*_):
        raise HardwareError("the PWM is gone")

    rig = await rig_of(one_light(ENABLED, "default: 1"))
    with monkeypatch.context() as patch:
        patch.setattr(EmulatedPwm, "set_duty", fail)
        with pytest.raises(HardwareError, match="gone"):
            await rig.set_level(0)
    assert rig.currents() == [0]
    line = rig.light.chip.driver._enable
    line.drive_high, line.failure = lambda: -1, lambda: HardwareError("the line is gone")
    with pytest.raises(HardwareError, match="line is gone"):
        await rig.set_level(9)


@ANY_WIRING
@on_virtual_clock
async def test_a_fade_a_gain_a_suspend_and_a_restart(chip, monkeypatch):
    monkeypatch.setattr(EmulatedLine, "close", lambda _: None)
    rig = await rig_of(one_light(chip))
    rig.light.set_brightness(1, 500, BY_TEST)
    await rig.light.when_settled()
    assert (len(rig.seen("led0_ma")) > 30, rig.currents()) == (True, [20])
    set_gain(rig.light, "half", 0.5, 0)
    await rig.board.set_suspended(True)
    assert rig.currents() == [0]
    await rig.board.set_suspended(False)
    assert rig.currents() == approx([10], rel=0.005)
    await rig.board.stop()
    rig.light.chip.driver.close()
    rig.signals.clear()
    await Board(rig.emulated, rig.clock, MODELS).configure(parse(one_light(chip, "default: 1")))
    assert (rig.currents(), dict(rig.signals)) == ([20], {})


@on_virtual_clock
async def test_the_emulator_refuses_too_short_a_duty_and_follows_a_reload():
    rig = await rig_of(one_light(PLAIN, "default: 1"))
    await rig.board.configure(
        parse(one_light(PLAIN.replace("20", "30") + ", leds: 3, led_forward_volts: 18"))
    )
    assert (rig.currents(), rig.board.chips["chip"].estimate.input_mw) == ([30] * 3, 18 * 90)
    rig.chip.set_pwm(0, 499, 50_000)
    assert (rig.currents(), len(rig.chip.violations)) == ([0] * 3, 1)


def test_what_cannot_work_is_refused_and_what_may_not_gets_a_warning():
    with pytest.raises(ConfigError, match=r"min_duty: must be above 0"):
        parse(one_light(f"{PLAIN}, min_duty: 0"))
    assert "mostly rests low: full current" in parse(one_light(f"{PLAIN}, inverted: yes")).warnings[0]


def test_selftest_and_a_trace(start_daemon, folder):
    daemon = start_daemon(one_light(INVERTED), "--trace", folder / "trace.vcd")
    assert "8 as expected, 0 not" in daemon.ctl("selftest").stdout
    daemon.stop()
    assert " enable $end" in (folder / "trace.vcd").read_text()
