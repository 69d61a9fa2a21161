"""A fade spends its time on the levels that the light has, whatever sets the lowest of them."""

import itertools

import pytest
from pytest import approx

from backlightd.hw.clock import MS
from tests.support.boards import ADIM, I2C, one_light
from tests.support.datasheet import lightness
from tests.support.virtual import BY_TEST, on_virtual_clock, rig_of, set_gain

FADE_MS = 2000
DIMMER = "model: pwm, pwm: {chip: 0}, full_current_ma: 20"
FLOORS = {
    "min_duty": one_light(f"{DIMMER}, min_duty: 10%"),
    "min_current_ma": one_light(DIMMER, "min_current_ma: 2"),
    "both, under a cap": one_light(f"{DIMMER}, min_duty: 5%", "min_current_ma: 2, max_current_ma: 15"),
    "256 even steps": one_light(I2C, "min_current_ma: 2"),
}
# Each makes the light dark, or lets it show at a Brightness of 10 %.
CONTROLS = {
    "Brightness": lambda light, lit, fade_ms: light.set_brightness(0.1 * lit, fade_ms, BY_TEST),
    "Power": lambda light, lit, fade_ms: light.set_power(lit, fade_ms),
    "gain": lambda light, lit, fade_ms: set_gain(light, "test", float(lit), fade_ms),
}


async def sample(rig, duration_ms=FADE_MS):
    """The current every 20 ms."""
    currents_ma = []
    for _ in range(duration_ms // 20):
        await rig.pass_ms(20)
        currents_ma.append(rig.currents()[0])
    return currents_ma


def longest_rest_share(currents_ma):
    return max(len(list(run)) for _, run in itertools.groupby(currents_ma)) / len(currents_ma)


@pytest.mark.parametrize("rising", [True, False], ids=["from dark", "to dark"])
@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("floor", FLOORS)
@on_virtual_clock
async def test_a_fade_between_dark_and_dim_rests_nowhere(floor, control, rising):
    rig = await rig_of(FLOORS[floor])
    await rig.set_brightness(0.1)
    lit_ma, level_count, move = rig.currents()[0], rig.light.level, CONTROLS[control]
    move(rig.light, not rising, 0)
    await rig.written()
    start_ns = rig.clock.now_ns()
    move(rig.light, rising, FADE_MS)
    currents_ma = await sample(rig, FADE_MS - 20)
    await rig.light.when_settled()
    assert all(currents_ma)
    assert currents_ma == sorted(currents_ma, reverse=not rising)
    # No level gets twice its share of the time. With many levels, the sampling sets the limit.
    assert longest_rest_share(currents_ma) < max(2 / level_count, 0.05)
    middle = (lightness(lit_ma, 20) + lightness(2, 20)) / 2
    assert lightness(currents_ma[49], 20) == approx(middle, abs=0.7)
    assert (rig.currents()[0], rig.clock.now_ns() - start_ns) == (
        lit_ma * rising,
        approx(FADE_MS * MS, abs=MS),
    )


@on_virtual_clock
async def test_a_dimming_that_would_end_below_the_floor_takes_all_its_time_to_reach_it():
    rig = await rig_of(FLOORS["min_duty"])
    await rig.set_brightness(0.3)
    set_gain(rig.light, "test", 0.01, FADE_MS)
    assert longest_rest_share(await sample(rig)) < 0.1
    assert rig.currents()[0] == approx(2, abs=0.01)


@on_virtual_clock
async def test_under_a_gain_a_fade_of_brightness_leaves_the_floor_at_once():
    rig = await rig_of(FLOORS["min_duty"])
    set_gain(rig.light, "test", 0.2, 0)
    rig.light.set_brightness(1, FADE_MS, BY_TEST)
    assert longest_rest_share(await sample(rig)) < 0.1


@on_virtual_clock
async def test_on_a_chip_with_few_levels_the_lowest_gets_only_its_share():
    rig = await rig_of(one_light(ADIM, "min_current_ma: 10"))
    await rig.set_level(8)
    rig.light.set_power(False, FADE_MS)
    currents_ma = await sample(rig)
    assert (len(set(currents_ma) - {0}), longest_rest_share(currents_ma) < 2 / 8) == (8, True)


@pytest.mark.parametrize(("first", "second"), list(itertools.product(CONTROLS, repeat=2)))
@on_virtual_clock
async def test_a_fade_that_joins_or_reverses_another_makes_no_jump(first, second):
    rig = await rig_of(FLOORS["min_duty"])
    await rig.set_brightness(0.1)
    CONTROLS[first](rig.light, False, FADE_MS)
    currents_ma = await sample(rig, 1000)
    CONTROLS[second](rig.light, first == second, FADE_MS)
    currents_ma += await sample(rig, 900)
    assert max(abs(later - earlier) for earlier, later in itertools.pairwise(currents_ma)) < 0.03
