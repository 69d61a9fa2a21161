"""Wakes, courses, absent owners and restarts in the table of holds, judged by the current in the emulated LED."""

import pytest
from pytest import approx

from backlightd.chips.registry import MODELS
from backlightd.core.board import Board
from backlightd.core.hold import Hold
from backlightd.core.ramp import Ramp
from backlightd.core.state import StateStore
from backlightd.errors import InvalidRequestError
from backlightd.hw.clock import SECOND
from backlightd.hw.handover import Notes
from tests.core.test_patterns import board, changes, on, rgb_board, sampled
from tests.support.boards import I2C, SWIRE, one_light, parse
from tests.support.virtual import BY_TEST, Rig, on_virtual_clock, rig_of, set_gain, virtual_clock

DISPLAY = one_light(I2C, "kind: display, default: 1")
WAKES_TO_A_FIFTH = {"wake_value": 0.2, "awake_for_ms": 10_000}


async def ma_after(rig, duration_s):
    await rig.pass_ms(duration_s * 1000)
    return rig.currents()[0]


def course(rig, start, end, length_s, ago_s=0):
    start_ns = rig.clock.now_ns() - ago_s * SECOND
    return Ramp(start, end, start_ns, start_ns + length_s * SECOND)


async def rig_with_notes(text, folder):
    return await Rig(text, store=StateStore(virtual_clock(), notes=Notes(folder))).start()


async def restart(rig, folder, text, away_s):
    await rig.board.stop(rig.config)
    await rig.pass_ms(away_s * 1000)
    rig.config = parse(text)
    rig.board = Board(rig.emulated, rig.clock, MODELS, StateStore(rig.clock, notes=Notes(folder)))
    await rig.start()


@on_virtual_clock
async def test_a_wake_lifts_a_dark_for_its_time():
    rig = await rig_of(DISPLAY)
    rig.light.wake(0)
    set_gain(rig.light, "night", 0, **WAKES_TO_A_FIFTH)
    assert [await ma_after(rig, each) for each in (9, 3)] == [approx(4, abs=0.1), 0]


@on_virtual_clock
async def test_a_course_that_has_begun_is_joined_and_counts_as_dark_only_at_its_end():
    rig = await rig_of(DISPLAY)
    set_gain(rig.light, "dusk", 0, course=course(rig, 100, 0, 100, ago_s=48))
    # Halfway in L* is 18.4 % of the current.
    assert (await ma_after(rig, 2), rig.light.dark_causes) == (approx(3.68, abs=0.1), [])
    assert (await ma_after(rig, 51), rig.light.dark_causes) == (0, [["gain", "dusk"]])


@on_virtual_clock
async def test_a_rising_course_overtakes_a_woken_light():
    rig = await rig_of(DISPLAY)
    set_gain(rig.light, "dawn", 0)
    await rig.written()
    set_gain(rig.light, "dawn", 1, course=course(rig, 0, 100, 100), wake_value=0.2, awake_for_ms=600_000)
    assert await ma_after(rig, 10) < 0.5
    rig.light.wake(0)
    assert [await ma_after(rig, each) for each in (1, 30, 60)] == [approx(4, abs=0.1)] * 2 + [20]


@pytest.mark.parametrize("comes_back", [True, False])
@on_virtual_clock
async def test_a_lingering_gain_waits_30_s_for_its_policy(comes_back):
    rig = await rig_of(DISPLAY)
    set_gain(rig.light, "night", 0, policy="night", lingers=True)
    rig.light.holds.on_owner_left("test")
    assert await ma_after(rig, 29) == 0
    if comes_back:
        rig.light.holds.adopt("night", "next", is_listed=True)
    assert await ma_after(rig, 2) == (0 if comes_back else 20)


@on_virtual_clock
async def test_a_limit_fades_in():
    rig = await rig_of(DISPLAY)
    rig.light.holds.put(Hold("limit", "hot", 0.25), 1000)
    halfway_ma, end_ma = [await ma_after(rig, each) for each in (0.5, 0.6)]
    assert (7 < halfway_ma < 15, end_ma) == (True, 5)


@on_virtual_clock
async def test_an_endless_flash_and_a_fade_go_on_through_a_restart(tmp_path):
    rig = await rig_with_notes(text := one_light(I2C), tmp_path)
    await rig.set_brightness(1, 20_000)
    rig.light.flash(rig.light.curve.brightness(192), 200, 200, 0)
    await restart(rig, tmp_path, text, 8)
    assert changes(await sampled(rig, 700)) == [15, 0, 15, 0]
    rig.light.set_blink(0, 0)
    assert await ma_after(rig, 1.3) == approx(3.7, abs=0.3)


@on_virtual_clock
async def test_a_light_that_has_become_a_display_starts_without_its_old_holds(tmp_path):
    rig = await rig_with_notes(one_light(I2C, "default: 1"), tmp_path)
    set_gain(rig.light, "night", 0)
    await restart(rig, tmp_path, DISPLAY, 1)
    assert rig.currents()[0] == 20


@pytest.mark.parametrize("shape", ["blink: 500ms", "breathe: 1s"])
@on_virtual_clock
async def test_a_count_starts_anew_and_runs_out_while_the_daemon_is_away(tmp_path, shape):
    rig = await rig_with_notes(text := board(p=f"{shape}, repeat: 2", q="brightness: 0"), tmp_path)
    await on(rig, "p")
    await rig.pass_ms(1700)
    await on(rig, "p")
    assert await ma_after(rig, 1.4) > 5
    await restart(rig, tmp_path, text, 5)
    assert changes(await sampled(rig, 2000)) == [0]
    with pytest.raises(InvalidRequestError, match="use one of p, q"):
        rig.board.lights_of("absent")


@on_virtual_clock
async def test_a_keys_fade_shows_its_first_level_at_once():
    rig = await rig_of(one_light(SWIRE))
    await rig.set_level(4)
    for fade_ms, wanted_level in ((5000, 5), (0, 16)):
        rig.light.step(1, fade_ms, BY_TEST)
        rig.light.begin_fade_at_once()
        await rig.written()
        assert rig.currents()[0] == rig.light.curve.currents_ma[wanted_level]


@on_virtual_clock
async def test_the_selftest_ignores_the_white_balance_and_a_real_chips_registers_can_be_read():
    rig = await rig_of(rgb_board(", white_balance: [1, 0.5, 0.5]", p="urgent: true"))
    await on(rig, "p")
    for level in (64, 128):
        rig.light.test(level, (0, 1, 0), 0, (0, 0), BY_TEST)
        await rig.written()
        assert rig.currents()[:3] == [0, 20 * level / 256, 0]
    await rig.light.chip.read_registers()
    assert bytes(rig.light.chip.registers) == rig.chip.registers
