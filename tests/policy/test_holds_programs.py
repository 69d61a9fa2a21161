"""Holds, the history and the public policy interface, with real processes on the real clock."""

import json
import os
import re
import signal
import sys
import time

import pytest

from backlightd import names
from backlightd.cli.sandbox import private_bus
from backlightd.client import connect
from backlightd.errors import InvalidRequestError
from tests.integration.test_docs import blocks
from tests.support.boards import THREE_CHIPS
from tests.support.processes import BIN, Daemon, eventually, run, running, wait_for


def write_night(folder, dark="0"):
    start, end = (time.strftime("%H:%M", time.localtime(time.time() + hours * 3600)) for hours in (-2, 2))
    entries = f"[{{at: {start}, gain: {dark}}}, {{at: {end}, gain: 1}}]"
    (path := folder / "schedule.yaml").write_text(f"awake_for: 1h\nlights:\n  display: {entries}\n")
    return path


def panel_ma(daemon):
    return daemon.currents("panel")[0]


def history(daemon, *words):
    return json.loads(daemon.ctl("--json", "history", *words).stdout)


@pytest.fixture
def schedule(daemon, spawn, folder):
    command = [BIN / "backlight-schedule", "--bus", daemon.address, "--config", write_night(folder)]
    process = spawn(command, folder / "schedule.log")
    wait_for(lambda: not panel_ma(daemon), "the dark")
    return process


@pytest.mark.parametrize("way", ["on", "touch", "pause"])
def test_row_74_it_lights_although_the_schedule_hangs(daemon, schedule, spawn, folder, way):
    os.mkfifo(touches := folder / "touches")
    spawn([BIN / "backlight-idle", "--bus", daemon.address, "--input", touches], folder / "idle.log")
    wait_for(lambda: "idle (awake)" in daemon.ctl("status").stdout)
    schedule.send_signal(signal.SIGSTOP)
    try:
        if way == "touch":
            touches.write_text("x")
            wait_for(lambda: panel_ma(daemon), "the light")
        else:
            assert daemon.ctl(*{"on": ["on"], "pause": ["pause", "schedule"]}[way]).stderr == ""
            assert panel_ma(daemon)
    finally:
        schedule.send_signal(signal.SIGCONT)


@pytest.mark.parametrize(("hours", "form"), [(2, "%H:%M"), (24.5, "%Y-%m-%d %H:%M")])
def test_status_says_when_a_pause_ends(daemon, schedule, hours, form):
    earliest_s = time.time()
    daemon.ctl("pause", "schedule", "--for", f"{round(hours * 60)}min")
    [end] = re.findall(r"schedule \(paused until (.*?)\)", daemon.ctl("status").stdout)
    moments_s = range(int(earliest_s) - 1, int(time.time()) + 2)
    assert end in {time.strftime(form, time.localtime(each + hours * 3600)) for each in moments_s}
    daemon.ctl("pause", "schedule")
    assert "schedule (paused)" in daemon.ctl("status").stdout


def test_sighup_reloads_and_check_fails_for_what_a_reload_would_refuse(daemon, schedule, folder):
    check = (
        BIN / "backlight-schedule",
        "--bus",
        daemon.address,
        "--check",
        "--config",
        folder / "schedule.yaml",
    )
    (folder / "schedule.yaml").write_text("lights: {nowhere: [{at: 1:00, gain: 1}]}")
    assert "no light or group is named 'nowhere'" in run(*check, check=False).stderr
    schedule.send_signal(signal.SIGHUP)
    wait_for(lambda: "keeping the old settings" in daemon.ctl("doctor", check=False).stdout)
    assert not panel_ma(daemon)
    write_night(folder, "50%")
    run(*check)
    schedule.send_signal(signal.SIGHUP)
    wait_for(lambda: daemon.get("display", "Gains") == {"schedule": 0.5})
    assert "keeping the old" not in daemon.ctl("doctor", check=False).stdout


def test_row_82_the_second_copy_exits(daemon, schedule, folder):
    result = run(
        BIN / "backlight-schedule", "--bus", daemon.address, "--config", folder / "schedule.yaml", check=False
    )
    assert (result.returncode, "already running on display" in result.stderr) == (1, True)


async def test_row_72_a_real_bus_that_ends_lights_nothing(folder, spawn):
    async with private_bus(folder, start=running) as address:
        daemon = Daemon(address, folder, spawn, THREE_CHIPS, ()).start()
        os.mkfifo(touches := folder / "touches")
        idle = [BIN / "backlight-idle", "--bus", address, "--input", touches, "--off-after", "1s"]
        spawn(idle, folder / "idle.log")
        wait_for(lambda: not panel_ma(daemon), "the dark")
        edges = daemon.call(names.object_path("chip", "panel"), names.EMULATOR, "Edges")
    (folder / "bus").unlink(missing_ok=True)
    async with private_bus(folder, start=running):
        wait_for(
            lambda: daemon.has_owner() and daemon.get("display", "GainOwners").get("idle"), "idle to be back"
        )
        assert daemon.call(names.object_path("chip", "panel"), names.EMULATOR, "Edges") == edges


@pytest.mark.cold_start
async def test_the_history_names_the_program_and_no_text_forges_a_line(daemon):
    daemon.ctl("set", "80%")
    daemon.ctl("-d", "logo", "limit", "hot", "30%")
    async with connect(daemon.address) as client:
        forged = "x\n03:00:00  display  woken\t\x1b[2J\u2028" + "y" * 100_000
        await (await client.light()).set_hold("gain", "film", 0, reason=forged)
        entries = history(daemon, "-d", "display", "--since", "1h")
        lines = daemon.ctl("history", "-d", "display").stdout.splitlines()
    assert [(each["change"], each["by"]) for each in entries[:2]] == [
        ("lit", "backlightd"),
        ("50% to 80%", "backlightctl"),
    ]
    assert entries[1]["reason"].startswith("user ")
    assert re.fullmatch(r"\d\d:\d\d:\d\d  display  50% to 80%  backlightctl +user .*", lines[1])
    assert (len(lines), len(entries), lines[2].isprintable(), len(lines[2]) < 300) == (3, 3, True, True)
    assert [each["change"] for each in history(daemon, "-d", "logo")] == ["limit hot 30%"]
    await eventually(lambda: "display: dark" in daemon.log.read_text())
    assert "\n03:00:00" not in daemon.log.read_text()


def test_limit_lists_caps_and_clears(daemon):
    daemon.ctl("set", "100%")
    daemon.ctl("limit", "hot", "40%")
    assert (panel_ma(daemon), daemon.ctl("limit").stdout) == (9.9, "hot: 0.4\n")
    assert "hot ≤40%" in daemon.ctl("status").stdout
    daemon.ctl("limit", "clear")
    assert panel_ma(daemon) == 25


@pytest.mark.parametrize(
    ("kind", "value", "options"),
    [
        ("pattern", 0.5, {}),
        ("limit", 1.5, {}),
        ("limit", 0.5, {"wake_value": 1.0}),
        ("gain", 0.5, {"fade": 1}),
        ("gain", 0.5, {"fade_ms": "1s"}),
        ("gain", 0.5, {"fade_from": float("nan")}),
        ("gain", 0.5, {"wake_value": 0.0}),
        ("gain", 0.5, {"wake_value": 1.0, "ends_at_wake": True}),
    ],
)
async def test_a_bad_hold_is_refused_and_changes_nothing(daemon, client, kind, value, options):
    light = await client.light()
    with pytest.raises(InvalidRequestError):
        await light.set_hold(kind, "a", value, **options)
    assert await light.holds() == []


def test_the_manuals_policy_caps_the_light_reports_its_problem_and_survives_a_restart(daemon, spawn, folder):
    [source] = blocks("docs/writing-a-policy.md", "python")
    (script := folder / "hot.py").write_text(source)
    daemon.ctl("set", "100%")
    spawn([sys.executable, script, "--bus", daemon.address, sensor := folder / "temp"], folder / "hot.log")
    warning = r"warn +policies +hot is running \(cool\) on display; cannot read the sensor"
    wait_for(lambda: re.search(warning, daemon.ctl("doctor", check=False).stdout), "the problem")
    sensor.write_text("74000\n")
    wait_for(lambda: panel_ma(daemon) == 9.9, "the limit")
    assert [history(daemon)[-1][key] for key in ("change", "by", "reason")] == [
        "limit hot 40%",
        "hot",
        "74 °C",
    ]
    daemon.stop()
    daemon.start().ctl("set", "100%")
    wait_for(lambda: panel_ma(daemon) == 9.9, "the limit of the new daemon")
    daemon.ctl("pause", "hot")
    assert panel_ma(daemon) == 25


def test_a_reload_says_that_a_policy_has_lost_its_light(daemon, schedule):
    daemon.config.write_text(
        daemon.config.read_text().replace("display", "wall").replace("kind: wall", "kind: display")
    )
    assert "schedule drove display, which has left the config" in daemon.ctl("reload").stderr


def test_since_takes_the_last_time_that_the_clock_showed_it(daemon):
    daemon.ctl("set", "20%")
    # The time of day that comes in two minutes was also yesterday.
    for minutes in (-2, 2):
        assert history(daemon, "--since", time.strftime("%H:%M", time.localtime(time.time() + 60 * minutes)))
    wait_for(lambda: not history(daemon, "--since", "1s"), "the entries to be over a second old")
    assert history(daemon, "--since", "1h")
    assert not history(daemon, "--since", time.strftime("%I:%M:%S %p", time.localtime()))
    assert "8h or 23:00" in daemon.ctl("history", "--since", "yesterday", check=False).stderr
