import json
import os
import signal
import subprocess
import time

import pytest

from backlightd import names
from tests.support.processes import light_path, run, wait_for
from tests.vm.kernel import BOARD, line_level, poke_stub, pwm_duty, sim_chip, stub_registers, uart_writes
from tests.vm.service import CONFIG, systemctl

LEVELS = {"display": 20, "keyboard": 9, "logo": 77, "reading": 40, "side": 4}


@pytest.fixture
def lit(service, kernel):
    """Every light is lit. Returns a check that nothing at all has happened to them since."""
    for name, level in LEVELS.items():
        service.light(name, "SetLevel", "u", level)
    kernel.activity()
    before = pwm_duty(), uart_writes()

    def check_undisturbed():
        assert kernel.activity() == []
        assert (pwm_duty(), uart_writes()) == before
        assert (kernel.current_ma("panel"), kernel.current_ma("keys")) == (15.3, 12)

    return check_undisturbed


@pytest.mark.parametrize("how", ["restart", "kill"])
def test_a_restart_causes_no_edge_and_no_register_write(service, kernel, lit, how):
    service.light("display", "SetLevel", "u", 21)
    service.light("display", "SetLevel", "u", 20)  # Too lately to have been saved.
    kernel.activity()
    systemctl("restart", "backlightd") if how == "restart" else service.kill()
    lit()
    assert {name: service.get(name, "Level") for name in LEVELS} == LEVELS
    service.light("display", "SetLevel", "u", 19)
    assert kernel.activity() == [("panel", 0), ("panel", 1)]  # The count came across: one pulse is enough.


def test_relays_on_our_own_pin_and_on_someone_elses_see_no_edge(service, kernel, lit):
    poke_stub(0x68, 0x17, 0b01_00_00_00)
    run("backlightctl", "pin", "relay", "low")
    kernel.activity()
    systemctl("restart", "backlightd")
    lit()
    assert stub_registers(0x68, 24)[0x17] == 0b01_00_00_01


def test_reset_pulses_the_reset_line(service, kernel):
    kernel.activity()
    run("backlightctl", "reset", "dimmer")
    assert kernel.activity() == [("reset", 0), ("reset", 1)]


def kill_while_low(pid, offset, request):
    """Watch a line from above the daemon's priority. Returns whether a low was caught."""
    value = os.open(sim_chip() / f"sim_gpio{offset}/value", os.O_RDONLY)
    with subprocess.Popen(["busctl", "call", names.BUS_NAME, *request], stderr=subprocess.DEVNULL) as call:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(40))
        try:
            while call.poll() is None:
                time.sleep(30e-6)
                if os.pread(value, 1, 0) == b"0":
                    os.kill(pid, signal.SIGKILL)
                    return True
            return False
        finally:
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
            os.close(value)


@pytest.mark.parametrize(
    ("light", "chip", "offset", "level", "edge_count", "current_ma"),
    [("display", "panel", 0, 16, 62, 12.3), ("keyboard", "keys", 1, 16, 40, 31)],
)
def test_a_kill_inside_a_burst_ends_at_the_right_level(
    service, kernel, light, chip, offset, level, edge_count, current_ma
):
    pid, request = service.pid, [light_path(light), names.LIGHT, "SetLevel", "u", str(level)]
    for _ in range(50):
        service.light(light, "SetLevel", "u", level - 1)
        kernel.activity()
        if kill_while_low(pid, offset, request):
            break
    assert 0 < len(kernel.activity()) < edge_count
    service.wait_for_successor(pid)
    assert kernel.current_ma(chip) == current_ma


def test_a_blank_outlasts_a_restart_and_keeps_its_brightness(service, kernel):
    service.light("display", "SetBrightness", "du", 0.6, 0)
    current_ma = kernel.current_ma("panel")
    service.put("display", "Power", "b", "false")
    assert kernel.current_ma("panel") == 0
    systemctl("restart", "backlightd")
    assert kernel.current_ma("panel") == 0
    service.put("display", "Power", "b", "true")
    assert (service.get("display", "Brightness"), kernel.current_ma("panel")) == (0.6, current_ma)


def test_a_changed_config_does_not_adopt_the_wrong_line(service, kernel, lit):
    CONFIG.write_text(
        BOARD.replace("{line: ADIM}", "{line: SPARE}").replace("sim-gpio, line: 1", "sim-gpio, line: 0")
    )
    systemctl("restart", "backlightd")
    wait_for(lambda: service.chip_property("keys", "Available"))
    rises = [name for name, level in kernel.activity() if level]
    assert (rises.count("spare"), rises.count("panel"), len(rises)) == (1 + 12, 1 + 13, 27)
    assert line_level("keys") == 0


def test_a_restart_with_a_broken_config_holds_the_light_until_it_is_mended(service, lit):
    pid = service.pid
    CONFIG.write_text(BOARD.replace("0x68", "68"))
    assert systemctl("restart", "backlightd", check=False).returncode != 0
    assert "did you mean 0x68?" in service.journal()
    CONFIG.write_text(BOARD)
    service.wait_for_successor(pid)
    lit()


def test_reload_disturbs_nothing_and_fails_on_a_bad_config(service, lit):
    CONFIG.write_text(BOARD.replace("lights:", "lights:\n  extra: {chip: dimmer, channels: [9]}"))
    systemctl("reload", "backlightd")
    assert service.get("extra", "MaxLevel") == 256
    CONFIG.write_text("chips: [")
    assert systemctl("reload", "backlightd", check=False).returncode != 0
    assert service.get("extra", "MaxLevel") == 256
    lit()


def test_bad_devices_get_a_journal_entry_each_and_the_status_names_them(service):
    CONFIG.write_text(BOARD.replace("{line: ADIM}", "{line: TWIN}").replace("ttyS1", "tty2"))
    systemctl("reload", "backlightd")
    assert service.show("StatusText").endswith("3 of 5 (unavailable: panel, serial)")
    entry = json.loads(service.journal("--output=json", "--lines=1", "CHIP=panel"))
    assert (entry["PRIORITY"], "TWIN is ambiguous" in entry["MESSAGE"]) == ("3", True)
    assert "cannot open /dev/tty2: permission denied" in service.chip_property("serial", "LastError")


def test_the_watchdog_replaces_a_stuck_daemon_without_a_blink(service, lit):
    os.kill(pid := service.pid, signal.SIGSTOP)
    service.wait_for_successor(pid)
    assert "Watchdog timeout" in service.journal()
    lit()


def test_a_stop_drops_the_lines_and_a_call_starts_it_again(service, kernel, lit):
    systemctl("stop", "backlightd")
    assert line_level("panel") == 0
    assert run("backlightctl", "get").stdout == "20\n"
    assert kernel.current_ma("panel") == 15.3
