import math

import pytest
from pytest import approx

from backlightd.core.hold import Hold
from backlightd.core.lifecycle import state_of
from backlightd.errors import InvalidRequestError, LimitError
from backlightd.hw.clock import SECOND
from tests.support.boards import I2C, SWIRE, one_light, parse
from tests.support.virtual import clear_gain, on_virtual_clock, rig_of, set_gain


async def gain(rig, name, value, fade_ms=0, lease_s=0):
    lease_end_ns = rig.clock.now_ns() + lease_s * SECOND if lease_s else None
    set_gain(rig.light, name, value, fade_ms, lease_end_ns=lease_end_ns)
    await rig.written()
    return rig.currents()[0]


@on_virtual_clock
async def test_gains_multiply_the_current_and_leave_brightness_alone():
    rig = await rig_of(one_light(I2C, "default: 1"))
    assert (await gain(rig, "a", 0.5), await gain(rig, "b", 0.25), rig.light.brightness) == (10, 2.5, 1)
    rig.light.holds.put(Hold("gain", "b", 0.25, owner="other"))
    rig.light.holds.on_owner_left("test")
    clear_gain(rig.light, "unknown", 0)
    await rig.written()
    assert (rig.currents()[0], state_of(rig.light)) == (5, {"brightness": 1})
    await rig.board.stop()
    assert rig.currents()[0] == 20


@on_virtual_clock
async def test_a_lit_light_stays_lit_while_every_gain_is_above_zero():
    rig = await rig_of(one_light(SWIRE, "default: 0.01"))
    assert [await gain(rig, name, value) for name, value in (("a", 1e-300), ("b", 1e-300), ("c", 0))] == [
        1,
        1,
        0,
    ]


@on_virtual_clock
async def test_a_lease_ends_by_itself_and_can_be_renewed():
    rig = await rig_of(one_light(I2C, "default: 1"))
    for _ in range(2):
        await gain(rig, "a", 0.5, lease_s=10)
        rig.light.holds.on_owner_left("test")
        await rig.pass_ms(9900)
        assert rig.currents()[0] == 10
    await rig.board.configure(parse(one_light(I2C, "min: 0.1")))
    assert rig.currents()[0] == 10
    await rig.pass_ms(200)
    assert rig.currents()[0] == 20


@on_virtual_clock
async def test_a_gain_does_not_cut_a_fade_short_and_fades_by_itself():
    rig = await rig_of(one_light(I2C))
    await rig.set_brightness(1, fade_ms=10_000)
    await rig.pass_ms(5000)
    half_ma = rig.currents()[0]
    assert await gain(rig, "a", 0.5) == approx(half_ma / 2, abs=0.1)
    await rig.light.when_settled()
    rig.signals.clear()
    clear_gain(rig.light, "a", 1000)
    await rig.light.when_settled()
    assert (len(rig.seen("led0_ma")) > 60, rig.currents()[0]) == (True, 20)


@pytest.mark.parametrize(("name", "value"), [("a", math.nan), ("a", 1.1), ("", 1), ("<b>", 1), ("a\n", 1)])
@on_virtual_clock
async def test_a_bad_gain_is_refused(name, value):
    rig = await rig_of(one_light(I2C))
    with pytest.raises(InvalidRequestError):
        await gain(rig, name, value)
    assert rig.light.holds.table == {}


@on_virtual_clock
async def test_the_limits_on_gains():
    rig = await rig_of(one_light(I2C))
    with pytest.raises(LimitError, match="64 characters"):
        await gain(rig, "a" * 65, 1)
    for index in [*range(16), 0]:
        await gain(rig, f"g{index}", 1)
    with pytest.raises(LimitError, match="a light may have 16"):
        await gain(rig, "more", 1)


@on_virtual_clock
async def test_clearing_a_gain_again_can_hurry_its_fade():
    rig = await rig_of(one_light(I2C, "default: 1"))
    await gain(rig, "a", 0.05)
    for fade_ms in (60_000, 0):
        clear_gain(rig.light, "a", fade_ms)
        await rig.written()
    assert rig.currents()[0] == 20
