"""What holds a light, through upkeep and with every policy, judged by the current in the emulated LED."""

import asyncio
import errno
import itertools
import json
import os
import re
from unittest import mock

import pytest
from pytest import approx

from backlightd.client import connect
from backlightd.errors import AlreadyDrivenError, BacklightError, InvalidRequestError
from backlightd.policy import Hold, Policy, Wishes
from backlightd.policy.ambient.lessons import LearntStore
from backlightd.policy.loop import Reconciler
from backlightd.policy.schedule.policy import Schedule
from tests.policy.test_schedule import EVENING_MA, FULL_MA, NIGHT, ONE_WIRE_CHIPS, PATIENT_IDLE, ma_after
from tests.support.boards import dimmers
from tests.support.home import Home
from tests.support.kiosk import on_virtual_bus
from tests.support.wall_clock import local_s

KERNEL = "chips: {panel: {model: kernel, full_current_ma: 25}}\nlights: {display: {chip: panel, default: 1}}"
FINE_PWM = "chips: {panel: {model: cat3649, pwm: {chip: 0}}}\nlights: {display: {chip: panel, default: 1}}"
BOARDS = pytest.mark.parametrize("board", [ONE_WIRE_CHIPS, KERNEL], ids=["cat3649", "kernel"])
SUNRISE = NIGHT.replace("{at: 7:00, gain: 100%}", "{at: 6:30, gain: 100%, fade: 30min}")


async def night(kiosk, board=ONE_WIRE_CHIPS, time="2027-01-12 03:00", schedule=NIGHT, idle=PATIENT_IDLE):
    await kiosk.start(board)
    kiosk.wall_clock.set(local_s(time))
    await kiosk.start_policy("idle", idle)
    await kiosk.start_schedule(schedule)
    await kiosk.wait(1.1)
    seen_since(kiosk)


def seen_since(kiosk):
    """The currents that the display has taken since the last call."""
    kiosk.currents()
    return kiosk.signals.pop(("panel", "led0_ma"), [])


async def told(kiosk, light="display"):
    return [
        (each.change, each.by, each.reason) for each in await kiosk.client.history() if each.light == light
    ]


UPKEEP = {
    "daemon": lambda kiosk: kiosk.restart_daemon(),
    "slow daemon": lambda kiosk: kiosk.restart_daemon(45),
    "bus": lambda kiosk: kiosk.restart_bus(5),
    "schedule": lambda kiosk: kiosk.restart_policy("schedule"),
    "idle": lambda kiosk: kiosk.restart_policy("idle"),
    "reload": lambda kiosk: kiosk.reload(kiosk.config.replace("default: 1", "default: 1, min: 3%")),
    "schedule's reload": lambda kiosk: kiosk.reload_policy("schedule"),
}


@BOARDS
@pytest.mark.parametrize("upkeep", UPKEEP)
@on_virtual_bus
async def test_rows_71_and_72_a_scheduled_dark_stays_dark_and_a_touch_still_ends_it(
    kiosk, board, upkeep, caplog
):
    await night(kiosk, board)
    await UPKEEP[upkeep](kiosk)
    await kiosk.wait(100)
    assert not any(seen_since(kiosk))
    assert (await kiosk.tap(), kiosk.currents()[0]) == (False, approx(EVENING_MA, abs=0.2))
    assert "overridden" not in caplog.text


async def darken(kiosk, by):
    await kiosk.start(ONE_WIRE_CHIPS)
    await kiosk.start_policy("idle", "--dim-after 1s --off-after 2s" if by == "idle" else PATIENT_IDLE)
    if by == "mqtt":
        await (await Home(kiosk).start()).send("light/display", {"state": "OFF"})
    elif by != "idle":
        await kiosk.ctl(by)
    assert await ma_after(kiosk, 4) == 0
    seen_since(kiosk)


@pytest.mark.parametrize("by", ["idle", "mqtt", "off", "set 0", "gain film 0"])
@pytest.mark.parametrize("upkeep", ["daemon", "slow daemon", "bus", "idle"])
@on_virtual_bus
async def test_row_72_any_other_dark_stays_dark_too(kiosk, by, upkeep):
    await darken(kiosk, by)
    await UPKEEP[upkeep](kiosk)
    await kiosk.wait(100)
    assert not any(seen_since(kiosk))


@pytest.mark.parametrize("by", ["idle", "mqtt"])
@on_virtual_bus
async def test_row_72_it_lights_within_30_s_if_the_bus_stays_away(kiosk, by):
    await darken(kiosk, by)
    outage = asyncio.create_task(kiosk.restart_bus(60))
    assert (await ma_after(kiosk, 29.9), await ma_after(kiosk, 0.3)) == (0, FULL_MA)
    assert (await ma_after(kiosk, 1), kiosk.screen.is_grabbed) == (FULL_MA, False)
    await outage
    assert ("lit", "backlightd", f"{by} has been gone for 30 s") in await told(kiosk)


@on_virtual_bus
async def test_a_dark_whose_owner_died_while_the_daemon_was_long_away_ends_at_once(kiosk):
    await night(kiosk)
    restart = asyncio.create_task(kiosk.restart_daemon(45))
    await kiosk.wait(1)
    await kiosk.stop("schedule")
    await restart
    assert await ma_after(kiosk, 0.5) == FULL_MA


@on_virtual_bus
async def test_a_touch_while_the_daemon_restarts_presses_nothing_and_wakes_it_afterwards(kiosk):
    await night(kiosk)
    restart = asyncio.create_task(kiosk.restart_daemon(5))
    await kiosk.wait(1)
    assert not await kiosk.tap()
    await restart
    assert await ma_after(kiosk, 0.1) == EVENING_MA


@BOARDS
@on_virtual_bus
async def test_a_real_stop_lights_it_and_frees_the_input(kiosk, board):
    await night(kiosk, board)
    await kiosk.stop("daemon")
    assert (await ma_after(kiosk, 0.1), kiosk.screen.is_grabbed) == (FULL_MA, False)


@on_virtual_bus
async def test_a_scripts_own_gain_outlasts_a_restart_of_the_daemon_and_still_ends_with_the_script(kiosk):
    await kiosk.start(ONE_WIRE_CHIPS)
    async with connect(kiosk.bus) as script:
        await (await script.light()).set_gain("film", 0)
        await kiosk.restart_daemon()
        assert await ma_after(kiosk, 100) == 0
    assert await ma_after(kiosk, 0.1) == FULL_MA


@on_virtual_bus
async def test_a_lease_a_fade_and_a_blink_of_a_dark_led_go_on_through_a_restart(kiosk):
    await kiosk.start(ONE_WIRE_CHIPS)
    for command in (
        "-d keyboard set 0",
        "-d keyboard blink 1s",
        "limit hot 40% --lease 20s",
        "--fade 100s set 0",
    ):
        await kiosk.ctl(command)
    await kiosk.restart_daemon(5)
    assert await ma_after(kiosk, 14) == EVENING_MA
    assert FULL_MA > await ma_after(kiosk, 2) > EVENING_MA
    assert {await ma_after(kiosk, 0.5, "keys") for _ in range(4)} == {0, 31}


@pytest.mark.parametrize("key", ["max_rate_hz: 20", "supply_volts: 5"])
@on_virtual_bus
async def test_row_73_a_reload_of_a_dark_kernel_panel_does_not_flash(kiosk, key):
    await night(kiosk, KERNEL)
    await kiosk.reload(KERNEL.replace("kernel,", f"kernel, {key},"))
    await kiosk.wait(5)
    assert not any(seen_since(kiosk))
    await kiosk.stop("daemon")
    assert kiosk.currents()[0] == FULL_MA


@on_virtual_bus
async def test_row_75_on_fades_in(kiosk):
    await night(kiosk, FINE_PWM)
    await kiosk.ctl("--fade 5s on")
    currents_ma = [await ma_after(kiosk, 1) for _ in range(5)]
    assert all(earlier < later for earlier, later in itertools.pairwise([0, *currents_ma]))
    assert currents_ma[-1] == approx(10, rel=0.01)


@pytest.mark.parametrize("lux", [0, 30, 20_000])
@on_virtual_bus
async def test_row_76_it_wakes_at_once_and_never_above_what_the_room_wants(kiosk, lux):
    kiosk.room.lux = 10_000
    await kiosk.start(FINE_PWM)
    await kiosk.start_policy("ambient")
    await kiosk.start_policy("idle", "--dim-after never --off-after 20s")
    assert await ma_after(kiosk, 30) == 0
    read, kiosk.room.lux = kiosk.room.read, lux

    async def read_slowly():
        await asyncio.sleep(0.5)
        return await read()

    kiosk.room.read = read_slowly
    seen_since(kiosk)
    await kiosk.tap(0.02)
    assert kiosk.currents()[0] > 0
    settled_ma = await ma_after(kiosk, 5)
    light = await kiosk.client.light()
    assert (max(seen_since(kiosk)), light.state.gains) == (settled_ma, {})
    assert (light.state.brightness > 0.9) == (lux == 20_000)


@on_virtual_bus
async def test_row_76_a_sensor_that_fails_at_the_wake_leaves_the_old_brightness(kiosk):
    await kiosk.start(FINE_PWM)
    await kiosk.start_policy("ambient")
    before_ma = await ma_after(kiosk, 2)
    await kiosk.ctl("off")
    await kiosk.wait(5)
    kiosk.room.lux = BacklightError("no answer")
    await kiosk.ctl("on")
    assert await ma_after(kiosk, 1) == before_ma


@on_virtual_bus
async def test_row_77_only_a_level_that_a_person_chose_is_learnt(kiosk):
    kiosk.room.lux = 1
    await kiosk.start(FINE_PWM)
    await kiosk.start_policy("ambient")
    rooms_ma = await ma_after(kiosk, 2)
    await kiosk.ctl("set 0")
    await kiosk.ctl("on")
    assert await ma_after(kiosk, 0.5) == rooms_ma
    light = await kiosk.client.light()
    assert await light.adjust_brightness(light.state.brightness, 1)
    assert await ma_after(kiosk, 60) == FULL_MA
    assert LearntStore(kiosk.folder).of("display").choices == ()
    await kiosk.ctl("set 40%")
    await kiosk.wait(2)
    assert LearntStore(kiosk.folder).of("display").choices == ((1, 0.4),)


@on_virtual_bus
async def test_ambient_does_not_light_a_display_that_was_set_to_0_before_it_started(kiosk):
    await darken(kiosk, "set 0")
    await kiosk.start_policy("ambient")
    assert await ma_after(kiosk, 10) == 0


@on_virtual_bus
async def test_row_78_a_policys_gain_names_its_holder_and_pause(kiosk, capsys):
    await night(kiosk)
    with pytest.raises(BacklightError, match=r"policy schedule holds .* backlightctl pause schedule"):
        await kiosk.ctl("gain schedule clear")
    await kiosk.ctl("gain clear")
    assert not any(seen_since(kiosk))
    capsys.readouterr()
    await kiosk.ctl("gain schedule 100%")
    assert "backlightctl pause schedule" in capsys.readouterr().err
    assert await ma_after(kiosk, 5) == FULL_MA
    await kiosk.ctl("gain schedule clear")
    assert await ma_after(kiosk, 2) == 0


@pytest.mark.parametrize(
    ("command", "file"), [("idle dim 50%", "idle.json"), ("pause mqtt", "policy-mqtt.json")]
)
@on_virtual_bus
async def test_row_79_a_full_disk_is_told_and_the_setting_is_saved_later(kiosk, monkeypatch, command, file):
    def fail(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    await kiosk.start(ONE_WIRE_CHIPS)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        with pytest.raises(BacklightError, match=r"No space left.*saved once it can be"):
            await kiosk.ctl(command)
    assert not (kiosk.state_dir / file).exists()
    await kiosk.wait(61)
    saved = json.loads((kiosk.state_dir / file).read_text())
    assert saved == {"version": 1, "paused": "pause" in command} | ({"dim": 0.5} if "dim" in command else {})


@pytest.mark.parametrize("idle", ["--dim-after 20s --off-after never", PATIENT_IDLE])
@on_virtual_bus
async def test_row_80_it_stays_lit_while_in_use_and_then_goes_dark(kiosk, idle):
    await night(kiosk, time="2027-01-11 22:59:20", idle=idle)
    await kiosk.wait(30)
    for _ in range(20):
        assert await kiosk.tap()
        assert await ma_after(kiosk, 10) == EVENING_MA
    assert await ma_after(kiosk, 49) > 0
    assert await ma_after(kiosk, 2.1) == 0
    assert (await told(kiosk))[-1] == ("dark", "schedule", "awake_for has passed")


@on_virtual_bus
async def test_row_81_too_many_lights_give_one_error_and_a_touch_works(kiosk, caplog, monkeypatch):
    board = dimmers(2000).replace("channels: [15]}\n", "channels: [15], kind: display, default: 1}\n", 1)
    everything = ", ".join(f"l{n}" for n in reversed(range(2000)))
    await kiosk.start(f"{board}groups: {{all: [{everything}]}}")
    kiosk.wall_clock.set(local_s("2027-01-12 03:00"))
    await kiosk.start_policy("idle", PATIENT_IDLE)
    await kiosk.start_schedule(NIGHT.replace("display", "all"))
    await kiosk.wait(5)
    [problem] = (await kiosk.report_of("schedule"))["Problems"]
    assert (caplog.text.count("a policy may hold 256"), "wants 2000" in problem) == (1, True)
    monkeypatch.setattr(
        Schedule, "wishes", wishes := mock.create_autospec(Schedule.wishes, side_effect=Schedule.wishes)
    )
    await kiosk.wait(40)
    assert (wishes.call_count, kiosk.currents("c0")[15]) == (0, 0)
    await kiosk.tap()
    assert kiosk.currents("c0")[15] == approx(8, abs=0.1)


@pytest.mark.parametrize("name", ["ambient", "idle"])
@on_virtual_bus
async def test_row_82_a_second_copy_on_the_same_light_says_so_and_one_on_another_runs(kiosk, name):
    await kiosk.start(ONE_WIRE_CHIPS)
    await kiosk.start_policy(name)
    kiosk.programs["first"] = kiosk.programs.pop(name)
    with pytest.raises(AlreadyDrivenError, match=f"{name} is already running on display"):
        await kiosk.start_policy(name, "-d front")
    await kiosk.start_policy(name, "-d keyboard")
    assert [each["Lights"] for each in await kiosk.client.policies()] == [["display"], ["keyboard"]]


async def suspend_for(kiosk, duration_s):
    """The monotonic clock stands still meanwhile."""
    kiosk.logind.prepare_for_sleep(True)
    await kiosk.wait(1)
    kiosk.wall_clock.set(kiosk.wall_clock.now_s() + duration_s)
    kiosk.logind.prepare_for_sleep(False)


async def start_again(kiosk):
    await kiosk.stop("schedule")
    await kiosk.wait(60)
    await kiosk.start_schedule(SUNRISE)


@pytest.mark.parametrize(
    "event",
    [
        lambda kiosk: kiosk.wait(1),
        start_again,
        lambda kiosk: suspend_for(kiosk, 300),
        UPKEEP["daemon"],
        lambda kiosk: kiosk.tap(),
    ],
    ids=["nothing", "a start", "a suspend", "a restart", "a touch"],
)
@on_virtual_bus
async def test_row_83_a_wake_up_light_is_where_the_clock_says(kiosk, event):
    async def percent_at(time):
        current_ma = await ma_after(kiosk, local_s(f"2027-01-12 {time}") - kiosk.wall_clock.now_s())
        # The fade goes in equal steps of lightness, from the lowest lit level, which has 1 % of the current.
        lightness, lowest = (116 * share ** (1 / 3) - 16 for share in (current_ma / FULL_MA, 0.01))
        return 100 * (lightness - lowest) / (100 - lowest)

    await night(kiosk, FINE_PWM, "2027-01-12 06:29", SUNRISE)
    assert (await ma_after(kiosk, 50), await percent_at("06:36")) == (0, approx(20, abs=1))
    await event(kiosk)
    assert [await percent_at(time) for time in ("06:45", "06:54", "07:00:01")] == approx([50, 80, 100], abs=1)


@on_virtual_bus
async def test_a_touch_during_a_slow_fade_to_dark_lifts_it_and_the_fade_then_goes_on(kiosk):
    await night(kiosk, FINE_PWM, "2027-01-11 22:59:50", NIGHT.replace("gain: 0}", "gain: 0, fade: 10min}"))
    halfway_ma = await ma_after(kiosk, 310)
    assert (0 < halfway_ma < 3, (await kiosk.client.light()).state.dark_causes) == (True, [])
    assert (await kiosk.tap(), kiosk.currents()[0]) == (True, approx(10, rel=0.01))
    assert 0 < await ma_after(kiosk, 62) < halfway_ma
    assert await ma_after(kiosk, 240) == 0
    assert (await told(kiosk))[-1] == ("dark", "schedule", "the entry for 23:00")


@on_virtual_bus
async def test_pause_ends_the_holds_until_its_time_or_resume_and_is_kept(kiosk):
    await night(kiosk)
    await kiosk.ctl("pause schedule --for 1min")
    await kiosk.restart_daemon(5)
    assert (kiosk.currents()[0], (await kiosk.report_of("schedule"))["State"]) == (FULL_MA, "paused")
    assert (await ma_after(kiosk, 54), await ma_after(kiosk, 3)) == (FULL_MA, 0)
    await kiosk.ctl("pause backlight-schedule")
    for name in ("schedule", "daemon"):
        await kiosk.stop(name)
    await kiosk.start_daemon()
    await kiosk.start_schedule(NIGHT)
    assert await ma_after(kiosk, 1000) == FULL_MA
    await kiosk.ctl("resume schedule")
    assert await ma_after(kiosk, 1.1) == 0
    with pytest.raises(InvalidRequestError, match=r"no policy is named 'shedule'; running: .*schedule"):
        await kiosk.ctl("pause shedule")


@on_virtual_bus
async def test_a_paused_ambient_policy_reads_nothing_and_learns_nothing(kiosk):
    await kiosk.start(FINE_PWM)
    await kiosk.start_policy("ambient")
    rooms_ma = await ma_after(kiosk, 2)
    await kiosk.ctl("pause ambient")
    await kiosk.ctl("set 100%")
    await kiosk.wait(2)
    readings = kiosk.room.readings
    assert (await ma_after(kiosk, 100), kiosk.room.readings) == (FULL_MA, readings)
    await kiosk.ctl("resume ambient")
    assert (await ma_after(kiosk, 5), LearntStore(kiosk.folder).of("display").choices) == (rooms_ma, ())


@on_virtual_bus
async def test_home_assistant_has_a_switch_for_the_schedule(kiosk):
    await night(kiosk)
    home = await Home(kiosk).start()
    assert home.components()["_schedule_enabled"]["platform"] == "switch"
    for state, wanted_ma in (("OFF", FULL_MA), ("ON", 0)):
        await home.send("schedule/enabled", state, wait_s=1.1)
        assert (home.state("schedule/enabled"), kiosk.currents()[0]) == (state, wanted_ma)


@on_virtual_bus
async def test_each_policy_reloads_its_file_and_keeps_the_old_settings_for_a_bad_one(kiosk):
    await kiosk.start(ONE_WIRE_CHIPS)
    await kiosk.start_schedule(NIGHT)
    for name in ("idle", "ambient"):
        await kiosk.start_policy(name)
    for name, text, wanted_ma in (
        ("ambient", "lights: {display: {min: 100%}}", FULL_MA),
        ("schedule", NIGHT.replace("100%", "40%"), EVENING_MA),
        ("idle", "off_after: 2s", 0),
    ):
        for content in (text, "lights: {nowhere: [{at: 1:00, gain: 1}]}", "lights: [nowhere]"):
            (kiosk.folder / f"{name}.yaml").write_text(content)
            await kiosk.reload_policy(name)
            assert await ma_after(kiosk, 4) == wanted_ma
            problems = (await kiosk.report_of(name)).get("Problems", [])
            assert any("keeping the old settings" in each for each in problems) == (content != text)


@on_virtual_bus
async def test_idle_takes_other_inputs_at_a_reload_without_lighting_the_display(kiosk):
    await darken(kiosk, "idle")
    os.mkfifo(motion := kiosk.folder / "motion")
    (kiosk.folder / "idle.yaml").write_text(f"inputs: [{motion}]")
    await kiosk.reload_policy("idle")
    await kiosk.tap()
    assert not any(seen_since(kiosk))
    motion.write_text("x")
    assert await ma_after(kiosk, 0.1) == FULL_MA


@on_virtual_bus
async def test_the_history_says_who_woke_it_and_why_and_outlasts_the_daemon(kiosk, caplog):
    caplog.set_level("INFO")
    await night(kiosk, time="2027-01-11 22:59:50")
    home = await Home(kiosk).start()
    await kiosk.wait(20)
    await home.send("light/display", {"state": "ON"}, wait_s=70)
    await kiosk.restart_daemon()
    await kiosk.tap()
    await kiosk.wait(2)
    wanted = [
        ("lit", "backlightd", "the daemon has started"),
        ("gain schedule 40%", "schedule", "the entry for 20:00"),
        ("dark", "schedule", "the entry for 23:00"),
        ("woken", "mqtt", "Home Assistant: on"),
        ("dark", "schedule", "awake_for has passed"),
        ("woken", "idle", "a touch on Fake event0"),
    ]
    assert await told(kiosk) == wanted
    logged = [(each.CHANGE, each.BY, each.REASON) for each in caplog.records if hasattr(each, "LIGHT")]
    assert logged == wanted[:1] + wanted[2:]
    await kiosk.stop("daemon")
    await kiosk.start_daemon()
    assert (await told(kiosk))[: len(wanted)] == wanted


@on_virtual_bus
async def test_a_wake_up_light_also_rises_while_the_panel_is_in_use(kiosk):
    await night(kiosk, FINE_PWM, "2027-01-12 06:29", SUNRISE.replace("40%", "5%"))
    currents_ma = []
    for _ in range(60):
        await kiosk.tap()
        currents_ma.append(await ma_after(kiosk, 30))
    assert (currents_ma[0], currents_ma[-1]) == (approx(1.25, rel=0.02), approx(23, abs=1))
    assert all(0 <= later - earlier < 1.1 for earlier, later in itertools.pairwise(currents_ma))


@on_virtual_bus
async def test_the_end_of_a_pause_does_not_darken_a_panel_that_is_in_use(kiosk):
    await night(kiosk)
    await kiosk.ctl("pause schedule --for 100s")
    for _ in range(15):
        await kiosk.wait(10)
        assert await kiosk.tap()
    assert await ma_after(kiosk, 62) == 0


@on_virtual_bus
async def test_a_policy_tells_doctor_that_its_gain_is_overridden(kiosk):
    await night(kiosk)
    for command in ("pause schedule", "gain schedule 100%", "resume schedule"):
        await kiosk.ctl(command)
    [problem] = (await kiosk.report_of("schedule"))["Problems"]
    assert (
        "overridden the gain schedule of display; end that with: backlightctl -d display gain schedule clear"
        in problem
    )


class Careless(Policy):
    NAME = "hot"
    state, calls = "hot", 0

    def wishes(self):
        self.calls += 1
        holds = {("display", "hot"): Hold(0.4), ("keyboard", "hot"): Hold(float("nan"))}
        return Wishes(limits=holds, report=self.report(self.state, celsius=float("nan")))


@pytest.mark.parametrize(("state", "problem"), [("hot", "it wants nan"), ("too hot", "report is refused")])
@on_virtual_bus
async def test_neither_a_bad_report_nor_a_limit_of_the_same_name_stops_a_policys_limit(kiosk, state, problem):
    await kiosk.start(ONE_WIRE_CHIPS)
    await kiosk.ctl("limit hot 90%")
    (policy := Careless()).state = state
    await kiosk.enter(Reconciler(kiosk.bus, policy).running())
    assert (await ma_after(kiosk, 100), policy.calls < 20) == (EVENING_MA, True)
    assert problem in (await kiosk.report_of("hot"))["Problems"][0]


@on_virtual_bus
async def test_status_says_where_a_slow_fade_is(kiosk, capsys):
    await night(kiosk, FINE_PWM, "2027-01-12 06:32", SUNRISE)
    await kiosk.ctl("status")
    level = (await kiosk.client.light()).state.level
    assert re.search(
        rf"schedule ×1.00, schedule fades to that by .*, now at level {level};", capsys.readouterr().out
    )
    await kiosk.ctl("--fade 10min off")
    await kiosk.ctl("status")
    assert "going dark because display is blanked" in capsys.readouterr().out


@on_virtual_bus
async def test_pause_and_resume_say_what_they_have_not_done(kiosk, capsys):
    await kiosk.start(ONE_WIRE_CHIPS)
    await kiosk.ctl("pause ambient")
    assert "it will start paused" in capsys.readouterr().err
    await kiosk.start_policy("ambient")
    await kiosk.ctl("auto off")
    await kiosk.ctl("resume ambient")
    assert "backlightctl -d display auto on" in capsys.readouterr().err


@pytest.mark.parametrize("has_crashed", [True, False])
@on_virtual_bus
async def test_the_history_tells_of_a_kernel_panel_that_a_crash_has_lit(kiosk, has_crashed):
    await night(kiosk, KERNEL)
    [note] = kiosk.runtime_dir.glob("holds-display*")
    while_running, count = note.read_text(), len(await told(kiosk))
    restart = asyncio.create_task(kiosk.restart_daemon(10))
    await kiosk.wait(1)
    if has_crashed:
        note.write_text(while_running)
    await restart
    assert [change for change, *_ in await told(kiosk)][count:] == (["lit", "dark"] if has_crashed else [])


@on_virtual_bus
async def test_the_history_tells_of_a_resume_that_only_the_next_daemon_saw(kiosk):
    await kiosk.start(ONE_WIRE_CHIPS)
    await kiosk.wait(1)
    kiosk.logind.prepare_for_sleep(True)
    await kiosk.wait(1)
    await kiosk.restart_daemon(0)
    assert kiosk.currents()[0] == FULL_MA
    assert (await told(kiosk))[-2:] == [
        ("dark", "logind", "a suspend"),
        ("lit", "logind", "a resume from suspend"),
    ]
