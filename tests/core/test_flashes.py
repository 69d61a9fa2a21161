import colorsys
import itertools

import pytest

from backlightd.core.lifecycle import state_of
from backlightd.core.state import parse_light
from backlightd.errors import InvalidRequestError
from backlightd.hw.clock import MS
from tests.support.boards import ADIM, I2C, SWIRE, one_light, parse
from tests.support.virtual import BY_TEST, on_virtual_clock, rig_of, set_gain

CHIPS = pytest.mark.parametrize(("chip", "full_ma"), [(I2C, 20), (ADIM, 25), (SWIRE, 31)])
TWO_CHIPS = f"""
chips: {{one: {{{I2C}}}, two: {{{SWIRE}}}}}
lights: {{a: {{chip: one, channels: [0]}}, b: {{chip: one, channels: [1]}}, c: {{chip: two}}}}
"""


async def currents_over(rig, duration_ms):
    """Each current that the first LED had, looked at every 10 ms."""
    seen = [rig.currents()[0]]
    for _ in range(duration_ms // 10):
        await rig.pass_ms(10)
        if (current_ma := rig.currents()[0]) != seen[-1]:
            seen.append(current_ma)
    return seen


@CHIPS
@pytest.mark.parametrize("power", [True, False])
@on_virtual_clock
async def test_three_flashes_and_then_the_light_is_as_it_was(chip, full_ma, power):
    rig = await rig_of(one_light(chip))
    await rig.set_level(8)
    rig.light.set_power(power)
    await rig.written()
    before_ma, saved = rig.currents()[0], state_of(rig.light)
    rig.light.flash(1.0, 200, 200, 3)
    assert state_of(rig.light) == saved
    assert await currents_over(rig, 3000) == [before_ma, *[full_ma, 0] * 3, *[before_ma] * power]


@on_virtual_clock
async def test_a_gain_that_comes_during_a_flash_applies_after_it():
    rig = await rig_of(one_light(I2C))
    await rig.set_level(256)
    rig.light.flash(1.0, 200, 200, 1)
    await rig.pass_ms(50)
    set_gain(rig.light, "a", 0.5, 0)
    assert await currents_over(rig, 1000) == [20, 0, 10]


@pytest.mark.parametrize(
    ("ending", "current_ma"),
    [
        (lambda light: light.set_level(128, BY_TEST), 10),
        (lambda light: light.set_power(False), 0),
        (lambda light: light.set_blink(0, 0), 5),
    ],
)
@on_virtual_clock
async def test_an_endless_flash_ends_with_the_next_command(ending, current_ma):
    rig = await rig_of(one_light(I2C))
    await rig.set_level(64)
    rig.light.flash(0.9, 130, 170, 0)
    assert len(await currents_over(rig, 3000)) > 19
    ending(rig.light)
    await rig.written()
    assert await currents_over(rig, 1000) == [current_ma]


@pytest.mark.parametrize(
    "arguments", [(1.5, 100, 100, 1), (1, 0, 0, 1), (1, 100, 0, 1), (float("nan"), 9, 9, 1)]
)
@on_virtual_clock
async def test_a_bad_flash_changes_nothing(arguments):
    rig = await rig_of(one_light(I2C))
    with pytest.raises(InvalidRequestError):
        rig.light.flash(*arguments)
    assert await currents_over(rig, 500) == [0]


@on_virtual_clock
async def test_a_blank_fades_and_turns_round_where_it_is():
    rig = await rig_of(one_light(I2C))
    await rig.set_level(256)
    rig.light.set_power(False, 2000)
    down = await currents_over(rig, 1000)
    rig.light.set_power(True, 1000)
    up = await currents_over(rig, 3000)
    assert (down, up) == (sorted(down, reverse=True), sorted(up))
    assert (len(down) > 20, 0 < down[-1] < 10, len(up) > 20, up[-1]) == (True, True, True, 20)


@pytest.mark.parametrize("times_ms", [(250, 250), (333, 777)])
@pytest.mark.parametrize("names", ["ab", "ac", "cab"])
@on_virtual_clock
async def test_equal_blinks_are_in_step_whenever_each_began(names, times_ms):
    rig = await rig_of(TWO_CHIPS)
    for name in names:
        await rig.set_brightness(0.5 if name == "b" else 1, light=name)  # The chip can time a, and not b.
        rig.lights[name].set_blink(*times_ms)
        await rig.pass_ms(371)
    leds = {"a": ("one", 0), "b": ("one", 1), "c": ("two", 0)}
    states, end_ns = [], rig.clock.now_ns() + 60_000 * MS
    while rig.clock.now_ns() < end_ns:
        await rig.pass_ms(7)
        states.append({bool(rig.currents(leds[name][0])[leds[name][1]]) for name in names})
    assert {True} in states
    assert {False} in states
    assert ({True, False}, {True, False}) not in itertools.pairwise(states)


@pytest.mark.parametrize("color", ["ff2060", "ff8000", "20ff80", "8040ff", "ffff40"])
@on_virtual_clock
async def test_a_dim_colour_keeps_its_hue_and_never_turns_into_a_primary(color):
    rig = await rig_of(one_light(I2C, "rgb: [0, 1, 2]"))
    rig.light.set_color([part / 255 for part in bytes.fromhex(color)], 0)
    await rig.set_brightness(1)
    hue = colorsys.rgb_to_hsv(*rig.currents()[:3])[0]
    for percent in range(1, 100):
        await rig.set_brightness(percent / 100)
        currents_ma = rig.currents()[:3]
        assert sum(map(bool, currents_ma)) >= 2, percent
        # One step of the strongest part is worth this much of the sixth of the circle between two primaries' mixes.
        steps = round(max(currents_ma) * 256 / 20)
        assert abs((colorsys.rgb_to_hsv(*currents_ma)[0] - hue + 0.5) % 1 - 0.5) <= 1 / (6 * steps), percent


@pytest.mark.parametrize("color", ["ff2020", "20ff20", "2020ff", "ff5050", "50ff50", "5050ff", "ff2040"])
@on_virtual_clock
async def test_row_98_a_dim_tinted_primary_is_that_primary_and_never_white(color):
    rig = await rig_of(one_light(I2C, "rgb: [0, 1, 2]"))
    parts = bytes.fromhex(color)
    rig.light.set_color([part / 255 for part in parts], 0)
    await rig.set_brightness(0.01)
    assert [bool(each) for each in rig.currents()[:3]] == [part == 255 for part in parts]
    for level in range(1, 257):
        await rig.set_level(level)
        *weaker_ma, strongest_ma = sorted(rig.currents()[:3])
        assert max(weaker_ma) <= strongest_ma / 2, level


@on_virtual_clock
async def test_row_98_a_part_that_only_the_white_balance_makes_weak_or_strong_is_no_tint():
    rig = await rig_of(one_light(I2C, "rgb: [0, 1, 2], white_balance: [5%, 1, 1]"))
    for color in [(1, 0.2478, 0.2478), (1, 1, 0)]:
        rig.light.set_color(color, 0)
        await rig.set_level(1)
        assert all(rig.currents()[:2])


@on_virtual_clock
async def test_min_current_ma_is_the_lowest_lit_level():
    rig = await rig_of(one_light(ADIM, "min_current_ma: 3"))
    await rig.set_level(1)
    assert 3 <= rig.currents()[0] < 3.8
    set_gain(rig.light, "a", 0.001, 0)
    await rig.written()
    assert rig.currents()[0] >= 3
    await rig.set_level(0)
    assert rig.currents()[0] == 0


@on_virtual_clock
async def test_a_flash_waits_for_the_beat_of_a_light_that_blinks_alike():
    rig = await rig_of(TWO_CHIPS)
    await rig.set_brightness(0, light="a")
    await rig.set_brightness(1, light="c")
    rig.lights["c"].set_blink(400, 400)
    await rig.pass_ms(300)
    rig.lights["a"].flash(1.0, 400, 400, 1)
    assert await currents_over(rig, 450) == [0]
    assert await currents_over(rig, 2000) == [0, 20, 0]


@on_virtual_clock
async def test_a_suspend_ends_a_counted_flash():
    rig = await rig_of(one_light(I2C))
    rig.light.flash(1.0, 200, 200, 100)
    await rig.board.set_suspended(True)
    await rig.board.set_suspended(False)
    assert await currents_over(rig, 1000) == [0]


@on_virtual_clock
async def test_an_endless_flash_and_a_pause_of_the_policy_outlast_a_reload():
    rig = await rig_of(one_light(I2C))
    rig.light.flash(0.9, 200, 200, 0)
    rig.light.set_automatic(False)
    await rig.board.configure(parse(one_light(I2C, "curve: linear")))
    assert len(await currents_over(rig, 2000)) > 8
    assert parse_light(state_of(rig.board.lights["light"])) == {"brightness": 0, "automatic": False}


@on_virtual_clock
async def test_a_level_above_the_top_is_refused_and_ends_no_flash():
    rig = await rig_of(one_light(I2C))
    rig.light.flash(1.0, 200, 200, 1)
    with pytest.raises(InvalidRequestError, match="0 to 256"):
        rig.light.set_level(257, BY_TEST)
    assert await currents_over(rig, 1000) == [0, 20, 0]
