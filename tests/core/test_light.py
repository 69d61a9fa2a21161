import math

import pytest
from pytest import approx

from backlightd.errors import InvalidRequestError
from tests.support.boards import ADIM, ADIM_AND_PWM, I2C, PWM, SWIRE, one_light
from tests.support.datasheet import NCP5612_MA, lightness
from tests.support.virtual import BY_TEST, on_virtual_clock, rig_of

EVERY_CHIP = pytest.mark.parametrize(
    "chip", [ADIM, PWM, ADIM_AND_PWM, SWIRE, I2C], ids=["adim", "pwm", "both", "ncp", "n64"]
)
EVERY_CURVE = pytest.mark.parametrize("curve", ["curve: perceptual", "curve: linear"])


async def step(rig, delta):
    rig.light.step(delta, 0, BY_TEST)
    await rig.written()
    return rig.currents()[0]


@on_virtual_clock
async def test_a_small_step_moves_a_coarse_light_by_one_level():
    rig = await rig_of(one_light(SWIRE, "kind: keyboard"))
    assert [await step(rig, 0.01) for _ in range(17)] == [*NCP5612_MA[1:], 31]
    assert [await step(rig, -0.01) for _ in range(17)] == [*NCP5612_MA[-2::-1], 0]


@EVERY_CHIP
@EVERY_CURVE
@on_virtual_clock
async def test_anything_above_zero_is_lit(chip, curve):
    rig = await rig_of(one_light(chip, curve))
    assert await step(rig, 1e-15) > 0
    for brightness in (0.01, 5e-324):
        await rig.set_brightness(brightness)
        assert rig.currents()[0] > 0
    await rig.set_brightness(0)
    assert rig.currents()[0] == 0


@EVERY_CHIP
@on_virtual_clock
async def test_brightness_reads_back_as_it_was_set(chip):
    rig = await rig_of(one_light(chip))
    await rig.set_brightness(0.25)
    assert rig.light.brightness == 0.25


@EVERY_CHIP
@EVERY_CURVE
@on_virtual_clock
async def test_stepping_down_leaves_a_display_at_its_lowest_lit_level(chip, curve):
    rig = await rig_of(one_light(chip, f"kind: display, default: 1, {curve}"))
    currents_ma = [await step(rig, -0.1) for _ in range(30)]
    assert currents_ma[-1] == approx(rig.light.curve.currents_ma[1])
    assert min(currents_ma) > 0


@on_virtual_clock
async def test_min_stops_steps_but_a_step_down_never_brightens():
    rig = await rig_of(one_light(ADIM, "min: 0.3, default: 0.5"))
    assert rig.light.step(-1, 0, BY_TEST) == 0.3
    assert rig.light.step_levels(-5, 0, BY_TEST) == 0.3
    await rig.set_brightness(0.1)
    assert rig.light.step(-0.05, 0, BY_TEST) == 0.1
    await rig.set_brightness(0)
    assert await step(rig, -0.1) == 0
    assert rig.light.step(0.01, 0, BY_TEST) == 0.3


@on_virtual_clock
async def test_steps_that_add_up_to_zero_end_dark():
    rig = await rig_of(one_light(I2C, "default: 0.9"))
    assert [await step(rig, -0.3) > 0 for _ in range(3)] == [True, True, False]


@on_virtual_clock
async def test_the_curve_works_from_currents_on_a_chip_with_logarithmic_steps():
    rig = await rig_of(one_light(SWIRE))
    bottom = lightness(1, 31)
    for percent in range(1, 101):
        await rig.set_brightness(percent / 100)
        wanted = bottom + (100 - bottom) * percent / 100
        assert rig.currents()[0] == min(NCP5612_MA[1:], key=lambda ma: abs(lightness(ma, 31) - wanted))


@on_virtual_clock
async def test_the_linear_curve_takes_the_nearest_current():
    rig = await rig_of(one_light(SWIRE, "curve: linear"))
    for brightness, current_ma in ((0.001, 1), (0.25, 8), (0.5, 16), (0.9, 28), (1, 31)):
        await rig.set_brightness(brightness)
        assert rig.currents()[0] == current_ma


@EVERY_CHIP
@EVERY_CURVE
@on_virtual_clock
async def test_every_level_has_a_brightness_that_maps_back_to_it(chip, curve):
    mapping = (await rig_of(one_light(chip, curve))).light.curve
    levels = list(range(mapping.max_level + 1))
    assert [mapping.level(mapping.brightness(level)) for level in levels] == levels
    assert mapping.brightness(mapping.max_level) == 1


@pytest.mark.parametrize(
    ("limit_ma", "max_level", "top_ma"), [(15, 10, 14), (14, 10, 14), (1, 1, 1), (99, 16, 31)]
)
@on_virtual_clock
async def test_a_current_limit_removes_the_levels_above_it(limit_ma, max_level, top_ma):
    rig = await rig_of(one_light(SWIRE, f"max_current_ma: {limit_ma}, default: 1"))
    assert (rig.light.curve.max_level, rig.currents()[0]) == (max_level, top_ma)
    assert await step(rig, -1) == 1


@on_virtual_clock
async def test_blanking_keeps_brightness_and_a_set_does_not_unblank():
    rig = await rig_of(one_light(SWIRE, "default: 0.6"))
    rig.light.set_power(False)
    await rig.set_brightness(1)
    assert rig.currents() == [0, 0]
    rig.light.set_power(True)
    await rig.written()
    assert rig.currents() == [31, 31]


@pytest.mark.parametrize("value", [math.nan, math.inf, -1.01, 1.01])
@on_virtual_clock
async def test_a_bad_value_changes_nothing(value):
    rig = await rig_of(one_light(SWIRE, "default: 1"))
    for request in (rig.light.set_brightness, rig.light.step):
        with pytest.raises(InvalidRequestError, match=r"to 1\.0"):
            request(value, 0, "test")
    await rig.pass_ms(100)
    assert (rig.light.brightness, rig.currents()) == (1, [31, 31])
