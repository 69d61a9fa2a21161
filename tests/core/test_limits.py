"""Limits and slow fades, judged by the emulated chips."""

import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st

from backlightd.core.hold import Hold
from tests.support.boards import ADIM, I2C, PWM, SWIRE, one_light
from tests.support.virtual import BY_TEST, clear_gain, on_virtual_clock, rig_of, set_gain

KERNEL = "model: kernel, full_current_ma: 20"
CHIPS = [ADIM, PWM, SWIRE, I2C, KERNEL]


async def settled_ma(rig):
    await rig.board.lights["light"].when_settled()
    return max(rig.currents())


@given(st.sampled_from(CHIPS), st.floats(0, 1), st.floats(0.001, 1))
@on_virtual_clock
async def test_a_limit_caps_a_bright_light_leaves_a_dim_one_and_never_darkens(chip, share, brightness):
    rig = await rig_of(one_light(chip, "default: 1"))
    full_ma = await settled_ma(rig)
    await rig.set_level(1)
    lowest_ma = await settled_ma(rig)
    await rig.set_brightness(brightness)
    own_ma = await settled_ma(rig)
    rig.light.holds.put(Hold("limit", "hot", share))
    limited_ma = await settled_ma(rig)
    assert 0 < limited_ma <= max(lowest_ma, share * full_ma + 0.06)
    assert limited_ma == own_ma or own_ma > share * full_ma - 0.06


@pytest.mark.parametrize("light", ["", "rgb: [0, 1, 2]"])
@on_virtual_clock
async def test_neither_a_flash_nor_a_blink_nor_a_fade_passes_the_lowest_limit(light):
    rig = await rig_of(one_light(I2C, light))
    for name, share in (("a", 0.5), ("b", 0.25)):
        rig.light.holds.put(Hold("limit", name, share))
    rig.light.set_brightness(1, 500, BY_TEST)
    rig.light.set_blink(100, 100)
    await rig.pass_ms(1000)
    rig.light.flash(1, 100, 100, 3)
    await rig.pass_ms(1000)
    assert max(rig.seen("led0_ma")) == 5


@on_virtual_clock
async def test_a_dark_light_does_not_light_for_the_rest_of_a_later_fade_to_dark():
    rig = await rig_of(one_light(I2C))
    set_gain(rig.light, "first", 0)
    await rig.set_brightness(1)
    set_gain(rig.light, "second", 0, 1000)
    clear_gain(rig.light, "first")
    await rig.pass_ms(100)
    rig.light.set_power(False, 1000)
    clear_gain(rig.light, "second")
    await rig.pass_ms(2000)
    assert not any(rig.seen("led0_ma"))


@pytest.mark.parametrize(
    "darken", [lambda light: light.set_power(False, 1000), lambda light: set_gain(light, "a", 0, 1000)]
)
@on_virtual_clock
async def test_a_resume_does_not_show_the_rest_of_a_fade_to_dark(darken):
    rig = await rig_of(one_light(I2C, "default: 1"))
    darken(rig.light)
    await rig.board.set_suspended(True)
    rig.signals.clear()
    await rig.board.set_suspended(False)
    await rig.pass_ms(2000)
    assert not any(rig.seen("led0_ma"))


@pytest.mark.parametrize(("chip", "count"), [(PWM, 1024), (KERNEL, 255), (SWIRE, 16)])
@on_virtual_clock
async def test_a_fade_of_30_minutes_shows_every_level_and_writes_for_nothing_else(chip, count):
    rig, levels = await rig_of(one_light(chip)), []
    await rig.set_brightness(0)
    await rig.pass_ms(1000)
    on_written = rig.light.output.on_written

    def note_write(*arguments):
        due_ns = on_written(*arguments)
        levels.append(rig.light.level)
        return due_ns

    rig.light.output.on_written = note_write
    rig.light.set_brightness(1, 1_800_000, BY_TEST)
    await asyncio.sleep(1801)
    # The last write only finds that the fade is over.
    assert levels == [*range(1, count + 1), count]


@on_virtual_clock
async def test_slow_fades_in_opposite_directions_show_their_hump():
    rig = await rig_of(one_light(I2C))
    await rig.set_level(1)
    rig.light.set_brightness(1, 100_000, BY_TEST)
    set_gain(rig.light, "down", 0.004, 100_000)
    await asyncio.sleep(101)
    assert max(rig.seen("led0_ma")) > 5 * rig.currents()[0]
