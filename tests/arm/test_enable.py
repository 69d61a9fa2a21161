"""A CAT3649 on the SoC's UART, behind a gate. The judge is QEMU's log, which has both devices' events in order.

It needs ARM_TRACE=pl061_set_output, and its output must not go to the host's folder: see `run`.
"""

import os
import re
import signal
from pathlib import Path

import pytest

from tests.arm.guest import BOARD, wait_long
from tests.arm.test_suspend import WAKEUP, suspend  # noqa: F401
from tests.vm.service import CONFIG, systemctl

ENABLE = ", enable: {chip: 9030000.pl061, line: 2}"
GATED = BOARD.replace(
    "\nlights:\n",
    f"  serial: {{model: cat3649, adim: {{uart: /dev/ttyAMA0}}{ENABLE}}}\n"
    "lights:\n  side: {chip: serial, kind: indicator}\n",
)
DROP_IN = Path("/run/systemd/system/backlightd.service.d/kill.conf")
# The break holds TX low. Any other time that the gate is open, the chip is lit.
OFF, ON = ["enable 0", "break 1"], ["enable 1", "break 0"]


class Log:
    """The changes of the enable line and of the UART's break."""

    def __init__(self):
        self._count = 0
        self.news()

    def news(self):
        events, levels = [], {}
        pattern = r"setting output 2 to ([01])|addr 0x0*2c value 0x(\w+)"
        for level, line_control in re.findall(pattern, Path("/host/uart").read_text()):
            name, level = ("enable", int(level)) if level else ("break", int(line_control, 16) & 1)
            if levels.get(name) != level:
                levels[name] = level
                events.append(f"{name} {level}")
        events, self._count = events[self._count :], len(events)
        return events


@pytest.fixture
def log(service, configure):
    configure(GATED)
    service.light("side", "SetLevel", "u", 9)
    yield Log()
    CONFIG.write_text(GATED)
    systemctl("restart", "backlightd")


def test_it_is_low_before_a_stop_lets_the_uart_go_and_rises_only_under_a_break(service, log):
    systemctl("stop", "backlightd")
    assert log.news() == [*OFF, "break 0"]
    assert "full current" not in service.journal("--lines=8")
    systemctl("start", "backlightd")
    assert log.news() == ["break 1", *ON]


def test_it_does_not_move_at_a_restart_a_crash_or_a_harmless_reload(service, configure, log):
    systemctl("restart", "backlightd")
    service.kill()
    configure(GATED.replace("model: cat3649,", "model: cat3649, supply_volts: 4,"))
    assert log.news() == []
    systemctl("stop", "backlightd")
    assert log.news()[0] == "enable 0"


def test_it_is_low_before_the_uart_is_let_go_if_the_daemon_is_killed_at_a_stop(service, log):
    DROP_IN.parent.mkdir(exist_ok=True)
    DROP_IN.write_text("[Service]\nKillSignal=SIGKILL\n")
    try:
        systemctl("daemon-reload")
        service.light("side", "SetLevel", "u", 0)
        log.news()
        systemctl("stop", "backlightd")
    finally:
        DROP_IN.unlink()
        systemctl("daemon-reload")
    assert log.news() == ["enable 0", "break 0"]


def test_it_is_low_while_no_daemon_can_start_after_a_crash(service, log):
    CONFIG.write_text("chips: [")
    os.kill(service.pid, signal.SIGKILL)
    assert wait_long(log.news, "the enable line to fall") == ["enable 0"]
    CONFIG.write_text(GATED)
    systemctl("restart", "backlightd")
    assert log.news() == ["break 1", *ON]


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_it_falls_when_its_chip_leaves_the_config(log, how):
    CONFIG.write_text(BOARD)
    systemctl(how, "backlightd")
    assert sorted(log.news()) == sorted(OFF)


def test_a_reload_can_take_it_away_and_add_it(service, configure, log):
    configure(GATED.replace(ENABLE, ""))
    assert log.news()[:2] == OFF
    configure(GATED)
    wait_long(lambda: service.chip_property("serial", "Available"), "the chip")
    assert log.news() == ["break 1", *ON]


def test_it_is_low_in_a_suspend_that_shuts_the_uart_down(suspend, log):  # noqa: F811
    WAKEUP.write_text("disabled")
    suspend()
    assert log.news() == [*OFF, "break 0", "break 1", *ON]


def test_it_stays_high_for_a_light_that_is_kept(suspend, configure, log):  # noqa: F811
    configure(GATED.replace("kind: indicator", "kind: indicator, in_suspend: keep"))
    suspend()
    assert [event for event in log.news() if "enable" in event] == []
