import pytest
from pytest import approx

from backlightd.errors import InvalidRequestError
from backlightd.hw.clock import MS
from tests.support.boards import ADIM, ADIM_AND_PWM, I2C, PWM, SWIRE, one_light
from tests.support.virtual import BY_TEST, on_virtual_clock, rig_of


@on_virtual_clock
async def test_the_icon_glows_only_while_the_light_is_dark_and_ignores_rbias():
    rig = await rig_of(one_light(f"{SWIRE}, rbias_ohms: 20k"))
    for step, current_ma in ((1, 0.1), (2, 0.15), (3, 0.25), (0, 0), (4, 0.45)):
        rig.light.set_icon(step)
        await rig.written()
        assert rig.currents() == [0, current_ma]
    assert rig.light.chip.estimate.input_mw == approx(3.6 * 1.05)
    await rig.set_level(16)
    assert rig.currents() == [15.5, 15.5]
    rig.light.set_power(False)
    await rig.written()
    assert (rig.currents(), rig.chip.condition(rig.clock.now_ns())) == ([0, 0.45], "icon")
    await rig.board.set_suspended(True)
    assert rig.currents() == [0, 0]
    with pytest.raises(InvalidRequestError, match="0 to 4"):
        rig.light.set_icon(5)


@on_virtual_clock
async def test_both_ncp5612_outputs_in_parallel_feed_one_led():
    rig = await rig_of(one_light(f"{SWIRE}, leds: 1", "default: 1"))
    assert rig.light.current_ma == sum(rig.currents()) == 62


@pytest.mark.parametrize(("setting", "mended_ma"), [("", 0), (", refresh_s: 10", 31)])
@on_virtual_clock
async def test_only_a_periodic_refresh_mends_an_ncp5612_by_itself(setting, mended_ma):
    rig = await rig_of(one_light(SWIRE + setting, "default: 1"))
    rig.inject("brownout")
    await rig.pass_ms(10_100)
    assert (rig.currents()[0], list(rig.chip.violations)) == (mended_ma, [])
    await rig.set_level(0)
    rig.signals.clear()
    await rig.pass_ms(30_000)
    assert rig.seen("cntl") == []


@pytest.mark.parametrize("chip", [ADIM, PWM, ADIM_AND_PWM], ids=["adim", "pwm", "both"])
@on_virtual_clock
async def test_47_nf_take_about_15_ms_to_power_up_and_the_call_waits_for_it(chip):
    rig = await rig_of(one_light(f"{chip}, cpwm_nf: 47, leds: 4"))
    start_ns = rig.clock.now_ns()
    rig.light.set_brightness(1, 0, BY_TEST)
    await rig.pass_ms(7)
    assert rig.currents()[0] == approx(12.5, abs=0.5)
    await rig.written()
    assert rig.currents() == [25] * 4 + [0] * 2
    assert rig.clock.now_ns() - start_ns == approx(15 * MS, abs=MS)


@pytest.mark.parametrize(
    ("chip", "light", "mode", "power_mw"),
    [
        (ADIM, "default: 0", "off", 0),
        (ADIM, "default: 1", "1x", 3.6 * 151.4),
        (f"{ADIM}, supply_volts: 3.3", "default: 1", "1.33x", 3.3 * 202.2),
        (f"{ADIM}, supply_volts: 2.8", "default: 1", "1.5x", 2.8 * 227.7),
        (f"{ADIM}, supply_volts: 2.5", "default: 1", "2x", 2.5 * 302.8),
        (f"{SWIRE}, supply_volts: 3.7", "default: 1", "1x", 3.7 * 62.6),
        (f"{SWIRE}, supply_volts: 3.5", "default: 1", "1.5x", 3.5 * 93.6),
        (I2C, "default: 1, channels: [0, 1]", "none", 3.6 * 40),
    ],
)
@on_virtual_clock
async def test_the_estimate_agrees_with_the_emulated_pump(chip, light, mode, power_mw):
    rig = await rig_of(one_light(chip, light))
    assert rig.light.chip.estimate[:2] == (mode, approx(power_mw, abs=0.01))
    assert rig.chip.condition(rig.clock.now_ns()) == mode
