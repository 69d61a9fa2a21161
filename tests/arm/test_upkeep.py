"""A scheduled dark under the installed units, in order, judged by the GPIO trace.

PANEL says which display the guest has: `cat3649`, or `kernel` for a gpio-backlight.
"""

import json
import os
import signal
import time

import pytest

from bench.idle import main_process, touch, touchscreen
from tests.arm.guest import BOARD, apt, package, wait_long
from tests.support.processes import run
from tests.vm.service import CONFIG, systemctl

IS_KERNEL = os.environ["PANEL"] == "kernel"
# As in machine/gpio-panel.dtsi and machine/board.yaml. Both lines are low in the dark, and high in the light.
LINE = 4 if IS_KERNEL else 0
KERNEL_BOARD = "chips:\n  panel:\n    model: kernel\nlights:\n  display: {chip: panel}\n"
OLD_PACKAGE = "/extras/backlightd_0.3.0_armhf.deb"
SCHEDULE = CONFIG.with_name("schedule.yaml")
UNITS = ("backlightd", "backlight-idle", "backlight-schedule")


def write_schedule(awake_for="5s"):
    dark, lit = (time.strftime("%H:%M", time.localtime(time.time() + hours * 3600)) for hours in (-2, 8))
    entries = f"[{{at: {dark}, gain: 0}}, {{at: {lit}, gain: 100%}}]"
    SCHEDULE.write_text(f"awake_for: {awake_for}\nlights:\n  display: {entries}\n")


def history():
    return json.loads(run("backlightctl", "--json", "history", "-d", "display").stdout)


def is_all_running():
    result = run("backlightctl", "--json", "status", check=False)
    lights = json.loads(result.stdout or "[]")
    return any(light["policies"] == {"idle": "awake", "schedule": "dark"} for light in lights)


def wait_until_dark(trace):
    def has_settled():
        [(time_s, is_high)] = trace.edges(LINE)[-1:]
        return not is_high and time.monotonic() > time_s + 0.5

    wait_long(is_all_running, "the policies")
    wait_long(has_settled, "the dark")


@pytest.fixture(scope="module")
def screen():
    with touchscreen() as screen:
        yield screen


@pytest.fixture
def stays_dark(trace, screen, kernel_service):
    wait_until_dark(trace)
    edges = trace.edges(LINE)[:]
    yield
    wait_long(is_all_running, "the policies to be back")
    assert trace.edges(LINE) == edges


def test_the_last_release_goes_dark(trace, screen):
    run("udevadm", "settle", "--timeout=600", timeout=900)
    apt("reinstall", "--allow-downgrades", OLD_PACKAGE)
    CONFIG.write_text(KERNEL_BOARD if IS_KERNEL else BOARD)
    CONFIG.with_name("idle.yaml").write_text("dim_after: 1h\n")
    write_schedule()
    systemctl("enable", *UNITS)
    systemctl("restart", *UNITS)
    wait_until_dark(trace)
    assert run("backlightctl", "history", check=False).returncode == 2


@pytest.mark.parametrize("which", ["from the last release", "of this one"])
def test_row_71_an_upgrade(stays_dark, which):
    old = [main_process(unit).pid for unit in UNITS]
    apt("reinstall", package())
    assert not set(old) & {main_process(unit).pid for unit in UNITS}
    history()


@pytest.mark.parametrize("units", [UNITS[:1], UNITS[2:], UNITS], ids=" ".join)
def test_row_71_a_restart(stays_dark, units):
    systemctl("restart", *units)


def test_row_73_reloads(stays_dark):
    CONFIG.write_text(CONFIG.read_text().replace("    model:", "    supply_volts: 4\n    model:", 1))
    write_schedule("6s")
    systemctl("reload", *UNITS)
    wait_long(lambda: "awake_for: 6s" in run("journalctl", "-u", UNITS[2]).stdout, "the new file")
    SCHEDULE.write_text("lights: {nowhere: [{at: 1:00, gain: 1}]}")
    assert systemctl("reload", UNITS[2], check=False).returncode
    write_schedule()
    systemctl("reload", UNITS[2])


def test_row_72_a_restart_of_the_bus(stays_dark):
    old = [main_process(unit).pid for unit in (*UNITS, "dbus")]
    systemctl("restart", "dbus")
    wait_long(is_all_running, "the policies to be back")
    new = [main_process(unit).pid for unit in (*UNITS, "dbus")]
    assert (new[:-1] == old[:-1], new[-1] == old[-1]) == (True, False)


def test_no_hold_runs_out_after_all_that(stays_dark):
    time.sleep(32)


def test_a_touch_and_a_script_wake_it_and_the_history_and_the_journal_say_which(trace, screen):
    touch(screen, is_down=True)
    wait_long(lambda: trace.is_high(LINE), "the light")
    touch(screen, is_down=False)
    wait_until_dark(trace)
    run("backlightctl", "on")
    wait_until_dark(trace)
    wakes = [(entry["by"], entry["reason"]) for entry in history() if entry["change"] == "woken"]
    assert wakes == [
        ("idle", "a touch on py-evdev-uinput"),
        ("backlightctl", "user root, vm-command.service"),
    ]
    run("journalctl", "--sync")
    logged = run("journalctl", "--boot", "--output=cat", "LIGHT=display", "CHANGE=woken", "BY=idle").stdout
    assert logged == "display: woken, by idle: a touch on py-evdev-uinput\n"


def test_a_real_stop_lights_it(trace, screen):
    systemctl("stop", "backlightd")
    assert trace.is_high(LINE)
    systemctl("start", "backlightd")
    wait_until_dark(trace)


def test_a_restart_with_a_broken_config_lights_it(trace, screen):
    text = CONFIG.read_text()
    CONFIG.write_text("chips: 5")
    assert systemctl("restart", "backlightd", check=False).returncode
    assert trace.is_high(LINE)
    CONFIG.write_text(text)
    wait_until_dark(trace)


@pytest.mark.parametrize("is_woken", [True, False])
def test_row_74_after_a_kill_on_lights_it_at_once_and_it_lights_by_itself(trace, screen, is_woken):
    wait_until_dark(trace)
    SCHEDULE.write_text("lights: 5")
    killed_s = time.monotonic()
    os.kill(main_process(UNITS[2]).pid, signal.SIGKILL)
    if is_woken:
        run("backlightctl", "on")
        assert trace.is_high(LINE)
    else:
        wait_long(lambda: trace.is_high(LINE), "the light")
        lit_s = next(time_s for time_s, is_high in trace.edges(LINE) if is_high and time_s > killed_s)
        print(f"lit {lit_s - killed_s:.1f} s after the kill")
        assert 29 < lit_s - killed_s < 35
    write_schedule()
    systemctl("restart", UNITS[2])
    wait_until_dark(trace)
