"""backlight-schedule as a process, on the real clock."""

import asyncio
import contextlib
import os
import re
import time

import pytest

from backlightd.policy.schedule import wall_clock
from generate.examples import SCHEDULE_EXAMPLE
from tests.support.processes import BIN, DEADLINE_S, run, wait_for, wakeups_in

NIGHT = "lights:\n  display:\n    - {at: 7:00, gain: 100%}\n    - {at: 22:00, gain: 30%}\n"


def zone_where_it_is(hour):
    return f"TEST{(time.gmtime().tm_hour - hour + 12) % 24 - 12}"


@pytest.fixture
def start(daemon, spawn, folder, monkeypatch):
    def start(text, zone="UTC0"):
        monkeypatch.setenv("TZ", zone)
        (path := folder / "schedule.yaml").write_text(text)
        return spawn(
            [BIN / "backlight-schedule", "--bus", daemon.address, "--config", path], folder / "schedule.log"
        )

    return start


@pytest.mark.parametrize(("hour", "gain"), [(2, 0.3), (12, 1)])
def test_it_starts_with_what_holds_now_and_its_gain_waits_for_its_next_run(daemon, start, hour, gain):
    process = start(NIGHT, zone_where_it_is(hour))
    assert wait_for(lambda: daemon.get("display", "Gains")) == {"schedule": gain}
    process.terminate()
    assert process.wait(30) == 0
    wait_for(lambda: daemon.get("display", "GainOwners") == {"schedule": ""})
    start(NIGHT.replace("30%", "20%"), zone_where_it_is(2))
    wait_for(lambda: daemon.get("display", "Gains") == {"schedule": 0.2})


def test_the_kernels_alarm_starts_a_dark_that_on_ends_and_doctor_explains(daemon, start):
    soon = time.strftime("%H:%M:%S", time.gmtime(time.time() + 3))
    later = time.strftime("%H:%M", time.gmtime(time.time() + 3600))
    process = start(f"lights:\n  display: [{{at: {soon}, gain: 0}}, {{at: {later}, gain: 1}}]\n")
    wait_for(lambda: not any(daemon.currents("panel")), "the dark", interval_s=0.1)
    wait_for(lambda: wakeups_in(process.pid, 1) == 0, "a second of sleep")
    findings = daemon.ctl("doctor", check=False).stdout
    assert re.search(
        r"warn +policies +schedule is running \(dark\) on display; a touch cannot end a scheduled dark",
        findings,
    )
    assert re.search(r"ok +schedule +.*schedule.yaml", findings)
    assert "light it for a while with: backlightctl -d display on" in findings
    assert daemon.ctl("on").stderr == ""
    wait_for(lambda: any(daemon.currents("panel")), "the light")


def test_doctor_reads_the_file_of_a_schedule_that_cannot_start(daemon, start, folder):
    assert start(NIGHT.replace("22:00", "22")).wait(DEADLINE_S) == 1
    problem = "schedule.yaml:4: lights.display.at: 22 has no minutes"
    assert problem in (folder / "schedule.log").read_text()
    findings = daemon.ctl("doctor", check=False).stdout
    assert re.search(f"(?s)backlight-schedule is not running.*FAIL +schedule .*{problem}", findings)


def test_an_unknown_light_is_an_error_at_the_start(start, folder):
    assert start(NIGHT.replace("display", "screen")).wait(DEADLINE_S) == 1
    assert "the lights are: display" in (folder / "schedule.log").read_text()


def test_show_needs_no_bus(folder):
    (path := folder / "schedule.yaml").write_text(SCHEDULE_EXAMPLE)
    shown = run(BIN / "backlight-schedule", "--show", "--config", path, env=os.environ | {"TZ": "CET"}).stdout
    assert (shown.count("07:00   100%"), shown.count("23:00     0%")) == (7, 5)


def test_show_names_a_light_that_the_daemon_lacks(daemon, folder):
    (path := folder / "schedule.yaml").write_text(NIGHT.replace("display", "screen"))
    shown = run(BIN / "backlight-schedule", "--show", "--config", path, "--bus", daemon.address)
    assert "no light or group is named 'screen'" in shown.stderr


async def test_the_clock_calls_back_at_its_alarm_and_for_a_new_time_zone(folder, monkeypatch):
    monkeypatch.setattr(wall_clock, "ZONE_FILE", folder / "localtime")
    with contextlib.closing(wall_clock.WallClock()) as clock:
        clock.on_change = (changed := asyncio.Event()).set
        clock.set_alarm(due_s := time.time() + 0.1)
        await asyncio.wait_for(changed.wait(), DEADLINE_S)
        assert time.time() >= due_s
        changed.clear()
        (folder / "localtime").symlink_to("/usr/share/zoneinfo/UTC")
        await asyncio.wait_for(changed.wait(), DEADLINE_S)
