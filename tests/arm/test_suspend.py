"""Real suspends, through logind. With `pm_test` the kernel suspends every device, and then resumes by itself.

The folder that is shared with the host does not survive one, so pytest's output must go elsewhere: see `run`.
"""

import contextlib
import random
from pathlib import Path

import pytest

from tests.arm.guest import FULL_BOARD, uart_breaks, wait_long
from tests.support.datasheet import CAT3649_MA, NCP5612_MA
from tests.support.processes import run
from tests.vm.service import systemctl

HOOK = Path("/usr/lib/systemd/system-sleep/wake-up")
TIMES = Path("/run/sleep-times")
SUSPENDS = Path("/sys/power/suspend_stats/success")
WAKEUP = Path("/sys/class/tty/ttyAMA0/power/wakeup")


@contextlib.contextmanager
def host_detached():
    driver = Path("/sys/bus/virtio/drivers/9pnet_virtio")
    [device] = driver.glob("virtio*")
    run("umount", "/host")
    (driver / "unbind").write_text(device.name)
    try:
        yield
    finally:
        (driver / "bind").write_text(device.name)
        run("mount", "-t", "9p", "-o", "trans=virtio", "host", "/host")


@pytest.fixture
def suspend(service, configure):
    """Returns the times just before and just after the kernel's part of it."""
    configure(FULL_BOARD)
    HOOK.parent.mkdir(exist_ok=True)
    HOOK.write_text(f"""#!/bin/sh
python3 -Sc 'import time; print(time.monotonic_ns())' >>{TIMES}
""")
    HOOK.chmod(0o755)
    Path("/sys/power/pm_test").write_text("platform")
    Path("/sys/module/suspend/parameters/pm_test_delay").write_text("0")

    def is_inhibited():
        return "backlightd" in run("systemd-inhibit", "--list").stdout

    def suspend():
        TIMES.write_text("")
        count = int(SUSPENDS.read_text())
        wait_long(is_inhibited, "the daemon's inhibitor")
        with host_detached():
            systemctl("suspend")
            wait_long(lambda: len(TIMES.read_text().split()) == 2, "the resume")
        wait_long(is_inhibited, "the daemon to have lit the lights again")
        assert int(SUSPENDS.read_text()) == count + 1
        return map(int, TIMES.read_text().split())

    yield suspend
    HOOK.unlink()


def test_twenty_in_a_row_are_dark_but_for_the_kept_light_and_end_at_each_level(service, pins, suspend):
    choose = random.Random(20)
    lights = {
        "panel": ("display", CAT3649_MA),
        "keys": ("keyboard", NCP5612_MA),
        "gauge": ("charging", NCP5612_MA),
    }
    for _ in range(20):
        wanted_ma = {}
        for chip, (light, table) in lights.items():
            service.light(light, "SetLevel", "u", level := choose.randrange(1, len(table)))
            wanted_ma[chip] = table[level]
        pins.catch_up()
        edges = {chip: [] for chip in lights}
        for chip, seen in edges.items():
            pins.chips[chip].probe = lambda *event, seen=seen: (
                seen.append(event) if "_" not in event[1] else None
            )
        asleep_ns, awake_ns = suspend()
        assert {chip: pins.current_ma(chip) for chip in lights} == wanted_ma
        until_awake = {chip: [edge for edge in seen if edge[0] < awake_ns] for chip, seen in edges.items()}
        assert until_awake.pop("gauge") == []
        for [(time_ns, _, is_high)] in until_awake.values():
            assert (is_high, time_ns < asleep_ns) == (False, True)


def test_a_uart_holds_its_break_through_a_suspend_which_it_would_not_by_itself(service, suspend):
    service.light("side", "SetLevel", "u", 0)
    before = len(uart_breaks())
    suspend()
    assert set(uart_breaks()[before - 1 :]) == {True}
    WAKEUP.write_text("disabled")
    suspend()
    assert False in uart_breaks()[before:]


def test_a_uart_that_cannot_be_kept_awake_is_named(service, configure):
    WAKEUP.write_text("disabled")
    run("chown", "root", WAKEUP)
    systemctl("restart", "backlightd")
    configure(FULL_BOARD)
    assert "serial: /dev/ttyAMA0 is shut down in suspend" in run("backlightctl", "doctor").stdout
    run("udevadm", "trigger", "--settle", "/dev/ttyAMA0")
    assert WAKEUP.owner() == "backlightd"
