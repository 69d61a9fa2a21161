import itertools

import pytest
from pytest import approx

from backlightd.emulator.gpio import Stall
from backlightd.errors import HardwareError
from backlightd.hw.clock import MS, US
from tests.support.boards import ADIM, SWIRE, one_light
from tests.support.datasheet import CAT3649_MA, NCP5612_MA
from tests.support.virtual import on_virtual_clock, rig_of

BOTH = pytest.mark.parametrize(
    ("chip", "table"), [(ADIM, CAT3649_MA), (SWIRE, NCP5612_MA)], ids=["cat", "ncp"]
)


@BOTH
@on_virtual_clock
async def test_every_change_ends_right_and_breaks_no_rule(chip, table):
    rig = await rig_of(one_light(chip))
    rig.clock.read_cost_ns = 1000
    for old, new in itertools.product(range(len(table)), repeat=2):
        await rig.set_level(old)
        await rig.set_level(new)
        assert rig.currents()[0] == approx(table[new])
    assert not rig.chip.violations
    assert rig.statistics.retries == 0


@BOTH
@on_virtual_clock
async def test_a_very_quick_host_keeps_to_the_shortest_phases(chip, table):
    rig = await rig_of(one_light(chip))
    rig.clock.read_cost_ns = 10
    for level in (5, 6, 0, 9):
        await rig.set_level(level)
        assert rig.currents()[0] == approx(table[level])
    assert not rig.chip.violations


@BOTH
@on_virtual_clock
async def test_a_stall_is_recovered_and_counted(chip, table):
    rig = await rig_of(one_light(chip, "default: 1"))
    rig.emulated.stalls["chip"].append(Stall(5 * MS, edge=2))
    await rig.set_level(7)
    assert rig.currents()[0] == approx(table[7])
    assert rig.chip.violations
    assert rig.statistics.retries == 1


@BOTH
@on_virtual_clock
async def test_endless_stalls_give_an_error_after_bounded_retries_and_the_request_is_kept(chip, table):
    rig = await rig_of(one_light(chip, "default: 1"))
    stalls = rig.emulated.stalls["chip"]
    stalls.append(Stall(5 * MS, edge=2))
    stalls.extend([Stall(5 * MS, edge=3 if chip == ADIM else 2)] * 99)
    attempts = 8 if chip == ADIM else 64
    with pytest.raises(HardwareError, match=f"{attempts} pulse trains in a row"):
        await rig.set_level(7)
    assert len(stalls) == 100 - attempts
    assert rig.chip.is_high
    assert not rig.light.chip.available
    stalls.clear()
    await rig.pass_ms(200)
    assert rig.currents()[0] == approx(table[7])
    assert rig.light.chip.available


@BOTH
@pytest.mark.parametrize("old", [0, 12], ids=["waking", "lit"])
@pytest.mark.parametrize("spell_ms", [1, 5, 20, 74, 120])
@on_virtual_clock
async def test_a_spell_in_which_every_train_is_spoiled_is_outlasted(chip, table, old, spell_ms):
    rig = await rig_of(one_light(chip))
    await rig.set_level(old)
    stalls, end_ns = rig.emulated.stalls["chip"], rig.clock.now_ns() + spell_ms * MS
    stall_ns = 2100 * US if chip == ADIM else 80 * US
    stalls.extend(Stall(stall_ns, edge=3 if index or not old else 2) for index in range(1000))
    rig.chip.probe = lambda time_ns, *_: time_ns > end_ns and stalls.clear()
    await rig.set_level(7)
    assert rig.currents()[0] == approx(table[7])
    assert rig.statistics.retries > 0
    assert rig.statistics.errors == 0


@BOTH
@on_virtual_clock
async def test_reset_mends_a_brownout_that_the_driver_cannot_see(chip, table):
    rig = await rig_of(one_light(chip))
    await rig.set_level(7)
    rig.inject("brownout")
    await rig.pass_ms(1)
    assert rig.currents()[0] != approx(table[7])
    await rig.light.chip.reset()
    assert rig.currents()[0] == approx(table[7])
    assert rig.statistics.resets == 1
    assert not rig.chip.violations


@on_virtual_clock
async def test_ncp5612_is_sent_no_frame_that_changes_nothing():
    rig = await rig_of(one_light(SWIRE))
    await rig.set_brightness(0.5)
    edges = rig.seen("cntl")
    await rig.set_brightness(0.501)
    assert rig.seen("cntl") == edges


@on_virtual_clock
async def test_cat3649_trusts_its_count_after_a_low_of_under_two_milliseconds():
    rig = await rig_of(one_light(ADIM, "default: 1"))
    rig.emulated.stalls["chip"].append(Stall(1990 * US, edge=0))
    await rig.set_level(20)
    assert (rig.currents()[0], rig.statistics.retries) == (15.3, 0)
