import pytest
from pytest import approx

from backlightd.errors import InvalidRequestError
from tests.chips.wirings import WIRINGS
from tests.support.boards import ADIM, I2C, SWIRE, one_light
from tests.support.virtual import on_virtual_clock, rig_of


async def lit(chip, level):
    rig = await rig_of(one_light(chip))
    await rig.set_level(level)
    return rig


def after(rig, fault, *values):
    """The condition and the first LED's current after each injection."""
    seen = []
    for value in values:
        rig.inject(fault, value)
        seen.append((rig.chip.condition(rig.clock.now_ns()), round(rig.currents()[0], 3)))
    return seen


@on_virtual_clock
async def test_the_cat3649_steps_up_and_comes_down_only_to_1x_after_300_mv():
    rig = await lit(ADIM, 32)  # 1x needs 3.2 + 0.1 + 0.15 A × 0.8 Ω = 3.42 V.
    modes = [mode for mode, _ in after(rig, "supply", 3.43, 3.41, 2.9, 3.6, 3.71, 3.73, 2.6, 2.95)]
    assert modes == ["1x", "1.33x", "1.5x", "1.5x", "1.5x", "1x", "2x", "2x"]
    assert after(rig, "supply", 3.1) == [("1.33x", 25)]  # Twice that is over 6 V, so it starts again from 1x.


@on_virtual_clock
async def test_lockout_loses_a_one_wire_chips_level():
    cat, ncp = await lit(ADIM, 1), await lit(SWIRE, 1)
    assert after(cat, "supply", 2.0, 1.9, 3.6) == [("2x", 0.4), ("undervoltage", 0), ("1x", 25)]
    assert after(ncp, "supply", 2.7, 2.6, 3.6) == [("1.5x", 1), ("undervoltage", 0), ("off", 0)]


@on_virtual_clock
async def test_the_current_sags_when_even_the_top_mode_falls_short():
    [(mode, current_ma)] = after(await lit(ADIM, 32), "supply", 2.0)
    assert (mode, current_ma) == ("2x", approx(12.5))


@pytest.mark.parametrize(
    ("chip", "limit", "current_ma"), [(ADIM, 150, 0.4), (SWIRE, 160, 1)], ids=["cat", "ncp"]
)
@on_virtual_clock
async def test_thermal_shutdown_has_hysteresis_and_keeps_the_level(chip, limit, current_ma):
    seen = after(await lit(chip, 1), "temperature", limit, limit + 1, 131, 130)
    assert seen == [("1x", current_ma), ("thermal", 0), ("thermal", 0), ("1x", current_ma)]


@on_virtual_clock
async def test_the_cat3649_drops_an_open_or_shorted_led_and_takes_it_back():
    rig = await lit(ADIM, 32)
    rig.inject("open", 1)
    rig.inject("short", 2)
    assert rig.currents() == [25, 0, 0.005, 25, 25, 25]
    after(rig, "mend", 1, 2)
    assert rig.currents() == [25] * 6


@on_virtual_clock
async def test_an_ncp5612_without_a_load_is_clamped_and_recovers():
    rig = await lit(SWIRE, 1)
    assert after(rig, "open", 1, 0) + after(rig, "mend", 0) == [("1x", 1), ("overvoltage", 0), ("1x", 1)]


@on_virtual_clock
async def test_an_n64l1603_has_only_its_power_on_reset():
    rig = await lit(I2C, 256)
    assert after(rig, "supply", 3.4, 1.4, 3.6) == [("none", 10), ("undervoltage", 0), ("none", 0)]
    for fault, value in (("short", 0), ("temperature", 151), ("supply", 7.1)):
        rig.inject(fault, value)
    assert len(rig.chip.violations) == 3


@pytest.mark.parametrize(
    ("wiring", "fault"),
    [
        ("pwm", "temperature"),
        ("counter-gpio", "temperature"),
        ("cat3649-adim", "nack"),
        ("n64l1603", "stall"),
    ],
)
@on_virtual_clock
async def test_a_fault_that_could_show_nothing_is_refused_with_those_that_can(wiring, fault):
    rig = await rig_of(one_light(WIRINGS[wiring]))
    with pytest.raises(InvalidRequestError, match=f"no fault '{fault}'; use brownout, supply"):
        rig.inject(fault, 1)


@on_virtual_clock
async def test_an_ncp5612_follows_the_resistor_that_is_fitted_and_not_the_config():
    seen = after(await lit(SWIRE, 8), "rbias", 20_000, 0)
    assert [current_ma for _, current_ma in seen] == [5, 10]


@pytest.mark.parametrize(
    ("wiring", "shift"), [("cat3649-adim", 1), ("counter-gpio", 1), ("ncp5612-gpio", -1)]
)
@on_virtual_clock
async def test_a_lost_pulse_leaves_the_chip_one_step_off_each_time_and_breaks_no_rule(wiring, shift):
    rig = await lit(WIRINGS[wiring], 3 + shift)
    one_step_off = rig.currents()
    rig.inject("lose_pulse", 2)
    for _ in range(2):
        await rig.set_level(0)
        await rig.set_level(3)
        assert rig.currents() == one_step_off
    assert not rig.chip.violations
