import contextlib
import os
import signal
import termios
from pathlib import Path

import pytest

from tests.support.processes import BIN, run, wait_for
from tests.support.terminal import Terminal

DEMO = (BIN / "backlightctl", "demo")


@pytest.fixture
def leftovers(folder, monkeypatch):
    """The command lines that mention the demo's temporary folder."""
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)

    def find():
        lines = []
        for path in Path("/proc").glob("[0-9]*/cmdline"):
            with contextlib.suppress(OSError):
                lines.append(path.read_bytes())
        return [line for line in lines if os.fsencode(folder) in line]

    return find


def test_without_a_terminal_it_prints_a_tour_and_leaves_nothing(leftovers, folder):
    output = run(*DEMO).stdout
    assert "25 25 25 25 25 25 mA" in output
    assert "15.3 15.3 15.3 15.3 15.3 15.3 mA" in output
    assert "\x1b" not in output
    assert (leftovers(), list(folder.iterdir())) == ([], [])


def test_in_a_terminal_the_arrow_keys_choose_and_dim(leftovers):
    with Terminal(*DEMO) as terminal:
        modes = termios.tcgetattr(terminal.tty)
        terminal.expect("▶ display")
        terminal.expect(r"estimated power: \d+ mW")
        terminal.expect("◉ blinks 500/500 ms")
        terminal.expect("○ blinks 500/500 ms")
        assert "\x1b[38;2;255;128;0m█" in terminal.output
        terminal.type("\x1b[B\x1b[C")
        terminal.expect(r"▶ keyboard +█.* 5% +level 1/16\s+● 1 +● 1 +mA")
        terminal.expect(r"(┐ +┌─+){5}[^┐]*\n.*\n.* 5 pulses in")
        terminal.type("\x1b[B")
        terminal.expect(r"PSC( [0-9a-f]{2}){2}\s+PWM( [0-9a-f]{2}){16}\s+LS ( [0-9a-f]{2}){4}\s")
        terminal.type("q")
        assert terminal.exit_status() == 0
        assert termios.tcgetattr(terminal.tty) == modes
    assert leftovers() == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP, signal.SIGKILL])
def test_no_process_outlives_a_killed_demo(leftovers, number):
    with Terminal(*DEMO) as terminal:
        terminal.expect("▶ display")
        assert len(leftovers()) == 2
        terminal.process.send_signal(number)
        terminal.exit_status()
        assert "Traceback" not in terminal.output
    wait_for(lambda: not leftovers(), "the bus and the daemon to end")
