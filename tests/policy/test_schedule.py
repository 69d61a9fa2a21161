"""backlight-schedule with the daemon and backlight-idle, judged by the current in the emulated LEDs."""

import pytest

from tests.support.boards import THREE_CHIPS
from tests.support.kiosk import on_virtual_bus
from tests.support.wall_clock import local_s

FULL_MA, EVENING_MA = 25, 9.9
NIGHT = """\
awake_for: 1min
lights:
  display:
    - {at: 7:00, gain: 100%}
    - {at: 20:00, gain: 40%}
    - {at: 23:00, gain: 0}
"""
PATIENT_IDLE = "--dim-after 1h"
ONE_WIRE_CHIPS = """\
chips:
  panel: {model: cat3649, adim: {line: A}}
  keys: {model: ncp5612, cntl: {line: B}}
lights:
  display: {chip: panel, default: 1}
  keyboard: {chip: keys, kind: keyboard, default: 1}
groups: {front: [display, keyboard]}
"""


async def start(kiosk, time, schedule=NIGHT, idle=None):
    await kiosk.start(ONE_WIRE_CHIPS)
    kiosk.wall_clock.set(local_s(time))
    if idle:
        await kiosk.start_policy("idle", idle)
    await kiosk.start_schedule(schedule)
    await kiosk.wait(1.1)


async def ma_after(kiosk, duration_s, chip="panel"):
    await kiosk.wait(duration_s)
    return kiosk.currents(chip)[0]


async def state(kiosk):
    return (await kiosk.report_of("schedule"))["State"]


@on_virtual_bus
async def test_it_fades_at_each_time_and_sleeps_in_between(kiosk):
    await start(kiosk, "2027-01-11 12:00")
    rings = kiosk.wall_clock.rings
    for time, before_ma, after_ma, new_state in (
        ("2027-01-11 20:00", FULL_MA, EVENING_MA, "dim"),
        ("2027-01-11 23:00", EVENING_MA, 0, "dark"),
        ("2027-01-12 07:00", 0, FULL_MA, "lit"),
    ):
        assert await ma_after(kiosk, local_s(time) - kiosk.wall_clock.now_s() - 0.1) == before_ma
        assert min(before_ma, after_ma) < await ma_after(kiosk, 0.6) < max(before_ma, after_ma)
        assert (await ma_after(kiosk, 0.6), await state(kiosk)) == (after_ma, new_state)
    assert kiosk.wall_clock.rings - rings == 3
    assert (await kiosk.client.light()).state.brightness == 1


@on_virtual_bus
async def test_a_start_at_midnight_and_each_jump_of_the_clock_end_right(kiosk):
    await start(kiosk, "2027-01-12 00:00")
    assert kiosk.currents()[0] == 0
    for time, wanted_ma in (("2027-03-01 21:00", EVENING_MA), ("2027-01-05 08:00", FULL_MA)):
        kiosk.wall_clock.set(local_s(time))
        assert await ma_after(kiosk, 1.1) == wanted_ma


@on_virtual_bus
async def test_a_suspend_through_the_morning_ends_lit(kiosk):
    await start(kiosk, "2027-01-12 01:00")
    kiosk.logind.prepare_for_sleep(True)
    await kiosk.wait(1)
    kiosk.wall_clock.set(local_s("2027-01-12 09:00"))
    kiosk.logind.prepare_for_sleep(False)
    assert await ma_after(kiosk, 1.1) == FULL_MA


@pytest.mark.parametrize("unset", ["1970-01-02 03:00", "2026-12-22 03:00"])
@on_virtual_bus
async def test_a_clock_from_before_the_release_dims_nothing_until_it_is_set(kiosk, caplog, unset):
    await start(kiosk, unset)
    assert (await ma_after(kiosk, 3600), await state(kiosk)) == (FULL_MA, "clock-unset")
    assert caplog.text.count("dims nothing until the clock is set") == 1
    kiosk.wall_clock.set(local_s("2027-01-12 03:00"))
    assert await ma_after(kiosk, 1.1) == 0


@pytest.mark.parametrize("command", ["on", "toggle"])
@on_virtual_bus
async def test_a_wake_brings_the_evenings_light_at_once_and_for_a_minute(kiosk, capsys, command):
    await start(kiosk, "2027-01-12 03:00")
    await kiosk.ctl(command)
    assert (kiosk.currents()[0], await state(kiosk), capsys.readouterr().err) == (EVENING_MA, "awake", "")
    await kiosk.wait(40)
    await kiosk.ctl("on")
    assert await ma_after(kiosk, 59) == EVENING_MA
    assert (await ma_after(kiosk, 2.1), await state(kiosk)) == (0, "dark")


@on_virtual_bus
async def test_the_waking_touch_presses_nothing_and_later_ones_keep_the_dark_away(kiosk, caplog):
    await start(kiosk, "2027-01-12 03:00", idle=PATIENT_IDLE)
    assert (await kiosk.tap(), kiosk.currents()[0]) == (False, EVENING_MA)
    for _ in range(3):
        assert await ma_after(kiosk, 50) == EVENING_MA
        assert await kiosk.tap()
    assert await ma_after(kiosk, 59.5) == EVENING_MA
    assert await ma_after(kiosk, 2.6) == 0
    assert (await kiosk.tap(), kiosk.currents()[0]) == (False, EVENING_MA)
    assert "no touch" not in caplog.text


@on_virtual_bus
async def test_a_touch_also_wakes_it_while_idle_is_paused(kiosk):
    await start(kiosk, "2027-01-12 03:00", idle=PATIENT_IDLE)
    await kiosk.ctl("idle off")
    assert (await kiosk.tap(), kiosk.currents()[0]) == (False, EVENING_MA)


@on_virtual_bus
async def test_one_touch_ends_both_darks_and_the_morning_does_not_end_the_idle_one(kiosk):
    await start(kiosk, "2027-01-12 06:50", idle="--dim-after 5s --off-after 10s")
    await kiosk.wait(20)
    assert (await kiosk.tap(), kiosk.currents()[0]) == (False, EVENING_MA)
    assert await ma_after(kiosk, 1200) == 0
    assert (await kiosk.tap(), kiosk.currents()[0]) == (False, FULL_MA)


@on_virtual_bus
async def test_it_says_when_no_touch_can_end_its_dark(kiosk, caplog):
    await start(kiosk, "2027-01-11 22:59")
    assert not (await kiosk.report_of("schedule"))["Figures"]["touch_wakes"]
    assert await ma_after(kiosk, 120) == 0
    assert caplog.text.count("a touch will not wake display in its scheduled dark") == 1
    await kiosk.start_policy("idle", PATIENT_IDLE)
    assert (await kiosk.report_of("schedule"))["Figures"]["touch_wakes"]


@on_virtual_bus
async def test_it_does_not_say_so_of_an_idle_policy_that_starts_a_moment_later(kiosk, caplog):
    await start(kiosk, "2027-01-12 03:00")
    await kiosk.start_policy("idle", PATIENT_IDLE)
    await kiosk.wait(60)
    assert "no touch" not in caplog.text


@on_virtual_bus
async def test_only_a_gain_of_0_makes_it_dark(kiosk):
    await start(kiosk, "2027-01-11 21:00", NIGHT.replace("40%", "0.1%"))
    await kiosk.ctl("set 1")
    assert await ma_after(kiosk, 1) == 0.4


@on_virtual_bus
async def test_the_dark_outlasts_a_restart_a_reload_and_another_clients_clear(kiosk):
    await start(kiosk, "2027-01-12 03:00")
    await kiosk.stop("daemon")
    await kiosk.start_daemon()
    assert await ma_after(kiosk, 2) == 0
    await (await kiosk.client.light()).clear_gain("schedule")
    assert await ma_after(kiosk, 2) == 0
    await kiosk.reload(THREE_CHIPS)
    assert await ma_after(kiosk, 2) == 0
    await kiosk.stop("schedule")
    assert (await ma_after(kiosk, 29.9), await ma_after(kiosk, 0.2)) == (0, FULL_MA)


@on_virtual_bus
async def test_a_lights_own_entries_win_over_its_groups_and_a_wake_is_for_one_light(kiosk):
    await start(kiosk, "2027-01-11 21:00", NIGHT + "  front: [{at: 8:00, gain: 1}, {at: 18:00, gain: 0}]\n")
    await kiosk.ctl("on")
    assert (kiosk.currents()[0], await ma_after(kiosk, 1, "keys")) == (EVENING_MA, 0)
    await kiosk.ctl("-d keyboard on")
    assert kiosk.currents("keys")[0] == 31
