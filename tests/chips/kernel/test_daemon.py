"""The real programs, on trees of plain files."""

import json
import os
import re

import pytest

from bench.stage import Process
from tests.support.processes import BIN, PROJECT, eventually, light_path, run, wait_for

BOARD = """
chips:
  panel: {model: kernel}
  act: {model: kernel, class: leds, device: ACT}
lights:
  display: {chip: panel}
  activity: {chip: act}
"""


@pytest.fixture
def panel(tree):
    return tree.backlight(value=200)


@pytest.fixture
def led(tree):
    return tree.led(trigger="none [mmc0]")


@pytest.fixture
def daemon(start_daemon, folder, panel, led):
    return start_daemon(BOARD, "--state-dir", folder / "state", emulate=False)


def darken(daemon, panel, how):
    daemon.light("display", *how)
    assert (panel["brightness"], panel["bl_power"]) == ("0", "4")


DARKENINGS = pytest.mark.parametrize(
    "how", [("SetGain", "sduu", "idle", 0, 0, 600), ("SetPower", "bu", False, 0)], ids=["gain", "blank"]
)


@DARKENINGS
def test_a_stop_gives_both_devices_back(daemon, panel, led, folder, how):
    darken(daemon, panel, how)
    assert (led["trigger"], daemon.stop()) == ("none", 0)
    assert (panel["brightness"], panel["bl_power"], led["trigger"]) == ("200", "0", "mmc0")
    assert list(folder.glob("state/undo-*")) == []


@DARKENINGS
def test_after_a_kill_release_gives_both_devices_back(daemon, panel, led, folder, how):
    darken(daemon, panel, how)
    daemon.light("display", "SetLevel", "u", 150)
    daemon.process.kill(), daemon.process.wait()
    run(BIN / "backlightd", "--release", "--state-dir", folder / "state")
    assert (panel["brightness"], panel["bl_power"], led["trigger"]) == ("150", "0", "mmc0")
    assert list(folder.glob("state/undo-*")) == []


@DARKENINGS
def test_after_a_kill_the_next_daemon_knows_what_the_last_one_changed(daemon, panel, led, how):
    darken(daemon, panel, how)
    daemon.process.kill(), daemon.process.wait()
    daemon.start()
    assert (panel["brightness"], panel["bl_power"], led["trigger"]) == ("200", "0", "none")
    daemon.stop()
    assert led["trigger"] == "mmc0"


def test_a_restarted_daemon_leaves_a_bl_power_that_it_did_not_set(daemon, panel):
    panel["bl_power"] = 4
    darken(daemon, panel, ("SetPower", "bu", False, 0))
    daemon.process.kill(), daemon.process.wait()
    daemon.start()
    assert (panel["brightness"], panel["bl_power"]) == ("200", "4")
    assert "switched display off by its bl_power" in daemon.ctl("doctor").stdout


async def test_a_write_from_outside_is_announced_with_the_origin_sysfs(daemon, panel, client):
    changes = []
    await client.on_brightness(lambda *change: changes.append(change))
    panel["brightness"] = 255
    await eventually(lambda: changes)
    assert changes == [(light_path("display"), 1.0, "sysfs")]


def test_nothing_shows_a_current_or_a_power(daemon):
    for command in ("chips", "status", "info", "list", "doctor", "selftest --all --hold 0"):
        assert not re.search(r"\bm[AW]\b|efficient|urrents", daemon.ctl(*command.split(), check=False).stdout)
    assert "panel: KERNEL on sysfs (10-0045)" in daemon.ctl("chips").stdout
    assert json.loads(daemon.ctl("--json", "info").stdout)["current_milliamps"] is None
    assert json.loads(daemon.ctl("--json", "chips").stdout)[0]["power_milliwatts"] is None
    assert (daemon.get("display", "CurrentMilliamps"), daemon.chip_property("panel", "PowerMilliwatts")) == (
        0,
        0,
    )
    assert " mA" not in run(BIN / "backlightd", "--check", "--config", daemon.config).stdout


def test_with_full_current_ma_there_is_a_current(daemon):
    daemon.config.write_text(BOARD.replace("{model: kernel}", "{model: kernel, full_current_ma: 51}"))
    daemon.ctl("reload")
    assert daemon.get("display", "CurrentMilliamps") == pytest.approx(40)
    assert "mW" in daemon.ctl("chips").stdout


def test_doctor_says_that_an_on_off_panel_cannot_dim_and_asks_for_no_bridge(daemon, panel, tree):
    assert "display cannot dim" not in daemon.ctl("doctor").stdout
    panel.remove()
    panel = tree.backlight("backlight", 1)
    wait_for(lambda: daemon.get("display", "MaxLevel") == 1 and daemon.chip_property("panel", "Available"))
    report = daemon.ctl("doctor").stdout
    assert re.search("warn +lights +display cannot dim", report)
    assert "dkms" not in report
    daemon.ctl("--fade", "50ms", "set", "1%"), daemon.ctl("gain", "night", "10%", "--lease", "60s")
    assert panel["brightness"] == "1"


def test_at_rest_no_thread_wakes(daemon, panel, folder):
    daemon.ctl("set", "9")
    state = folder / "state/state.json"
    wait_for(lambda: state.exists() and "display" in state.read_text())
    process = Process(daemon.process.pid)
    counts = [None]

    def is_quiet():
        counts.append(process.wake_ups())
        return counts[-1] == counts[-2]

    # Longer than the longest pause between two tries at a chip, which is the slowest that anything would poll.
    wait_for(is_quiet, "a quiet stretch", interval_s=2.5)


def test_selftest_passes_on_each_emulated_device_and_finds_an_open_led(start_daemon):
    daemon = start_daemon(BOARD.replace("ACT", "rgb"))
    assert "23 as expected, 0 not, 0 unverified" in daemon.ctl("selftest", "--all").stdout
    daemon.inject("panel", "open", 0)
    assert "FAILED" in daemon.ctl("selftest", check=False).stdout


def test_the_manuals_made_up_tree_works(start_daemon, folder, monkeypatch):
    [commands] = re.findall(r"(?ms)^```sh\n(.*?)^```", (PROJECT / "docs/kernel.md").read_text())
    monkeypatch.setenv("PATH", f"{BIN}:{os.environ['PATH']}")
    config = run("sh", "-ec", commands, cwd=folder).stdout
    monkeypatch.setenv("BACKLIGHTD_SYS", str(folder / "sys"))
    daemon = start_daemon(config, emulate=False)
    assert daemon.ctl("get").stdout == "20\n"
    daemon.ctl("off")
    assert (folder / "sys/class/backlight/panel/brightness").read_text() == "0\n"


def test_cabc_dims_the_device_and_tells_only_the_share_that_it_saves(daemon, panel):
    command = [BIN / "backlight-cabc", "--bus", daemon.address, "--source", "-", "--size", "4x2"]
    result = run(*command, "--mode", "moving", input=bytes([100]) * 24, text=False)
    assert set(result.stdout) == {189}
    assert re.search(rb"(?m)estimated saving: 75% of the LED current$", result.stderr)
    wait_for(lambda: panel["brightness"] == "200", "the gain to end")


def test_row_86_reset_lights_a_panel_that_a_killed_daemon_left_off_with_its_note_lost(daemon, panel, folder):
    wait_for((folder / "state/state.json").exists)
    daemon.ctl("off")
    daemon.process.kill(), daemon.process.wait()
    [note] = folder.glob("state/undo-backlight-*")
    note.unlink()
    daemon.start()
    assert panel["bl_power"] == "4"
    daemon.ctl("reset")
    assert (panel["brightness"], panel["bl_power"]) == ("200", "0")


def test_row_95_after_a_kill_release_gives_each_member_back(start_daemon, tree, folder):
    leds = [tree.led(name, 255, 40, trigger="none [mmc0]") for name in "ab"]
    board = "chips: {set: {model: kernel, class: leds, devices: [a, b]}}\nlights: {set: {chip: set}}"
    daemon = start_daemon(board, "--state-dir", folder / "state", emulate=False)
    daemon.ctl("gain", "night", "0", "--lease", "60s")
    assert [(led["brightness"], led["trigger"]) for led in leds] == [("0", "none")] * 2
    daemon.process.kill(), daemon.process.wait()
    run(BIN / "backlightd", "--release", "--state-dir", folder / "state")
    assert [(led["brightness"], led["trigger"]) for led in leds] == [("40", "mmc0")] * 2


def test_row_96_a_led_with_packed_colours_or_a_vendors_switch_gets_true_advice(start_daemon, tree):
    led = tree.led("rings", 255, multi_index="rgb rgb", multi_intensity="0 0", enabled="false")
    board = "chips: {rings: {model: kernel, class: leds, device: rings}}\nlights: {rings: {chip: rings}}"
    daemon = start_daemon(board, emulate=False)
    daemon.ctl("set", "100%")
    assert (led["brightness"], led["multi_intensity"], led["enabled"]) == ("255", "0 0", "false")
    report = daemon.ctl("doctor", check=False).stdout
    assert re.search('warn .*the multi_index "rgb rgb", which backlightd does not understand', report)
    assert re.search("warn .*false in its driver's own file enabled.*write true", report)
    for command in ("color red", "flash --color red"):
        error = daemon.ctl(*command.split(), check=False).stderr
        assert ("devices:" in error, "rgb:" in error) == (True, False)
