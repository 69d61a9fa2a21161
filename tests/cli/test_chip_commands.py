import json
import os
import pty
import re
import signal

import pytest

from tests.support.boards import one_light
from tests.support.processes import BIN, run, wait_for
from tests.support.terminal import Terminal


@pytest.fixture
def daemon(start_daemon):
    return start_daemon(None)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("rbias 30mA", "R_bias: 10 kΩ; the nearest 1 % part (E96) is 10 kΩ"),
        ("rbias 0.5", "R_bias: 600 kΩ; the nearest 1 % part (E96) is 590 kΩ"),
        ("rbias 7mA", "is 43.2 kΩ"),
        (
            "cpwm 1kHz",
            "at least 42.4 nF; the next standard part (E12) is 47 nF\nPower-up then takes about 14.1 ms",
        ),
        ("blink 2s", "Prescaler: 255, for 1684.2 ms (0.594 Hz), which is -15.8% off\nbacklightd would blink"),
        ("blink 7ms", "Prescaler: 0, for 6.6 ms (152 Hz)"),
        ("blink 500ms", "Prescaler: 75, for 500.0 ms (2 Hz), which is +0.0% off\nAt full brightness"),
        ("battery", "3.4 V  1x      413 mW   93% ██"),
        ("battery ncp5612 --current 10mA", "3.8 V  1x       78 mW   82% ██"),
        ("battery ncp5612 --current 30 --forward 3.75", "3.8 V  1.5x    344 mW   65% ██"),
    ],
)
def test_design_gives_the_datasheets_worked_numbers(words, expected):
    assert expected in run(BIN / "backlightctl", "design", *words.split()).stdout


def test_design_names_the_limit():
    assert (
        "the NCP5612's maximum of 30"
        in run(BIN / "backlightctl", "design", "rbias", "40mA", check=False).stderr
    )


def test_color_blink_and_icon(daemon):
    daemon.ctl("-d", "status", "color", "#ff8000")
    assert daemon.currents("dimmer")[4:7] == [20, 20 * 55 / 256, 0]
    daemon.ctl("-d", "status", "color", "Teal")
    assert daemon.ctl("-d", "status", "color").stdout == "#008080\n"
    assert "has no color; choose a light that has rgb" in daemon.ctl("color", "red", check=False).stderr
    assert daemon.ctl("-d", "alarm", "blink", "250ms", "0.75s").stdout == "250 ms on, 750 ms off\n"
    assert daemon.currents("dimmer")[7] == 5
    assert daemon.ctl("-d", "alarm", "blink", "stop").stdout == "not blinking\n"
    daemon.ctl("-d", "keyboard", "icon", "3")
    assert daemon.currents("keys") == [0, 0.25]


def test_pins(daemon):
    daemon.ctl("pin", "relay", "low")
    assert daemon.currents("dimmer")[15] == 20
    daemon.ctl("emulator", "dimmer", "inputs", "0xBFFF")
    wait_for(lambda: daemon.ctl("pin").stdout == "button: input, low\nrelay: output, low\n")
    assert "is an input" in daemon.ctl("pin", "button", "high", check=False).stderr
    daemon.inject("dimmer", "unplug", 1)
    wait_for(lambda: "level of button is not known" in daemon.ctl("pin", "button", check=False).stderr)


def test_chips_emulator_and_reset(daemon):
    assert "\testimated: 132 mW, pump 1x, 86% efficient\n" in daemon.ctl("chips").stdout
    assert json.loads(daemon.ctl("--json", "emulator", "panel", "brownout").stdout)["currents"] == [25] * 6
    daemon.ctl("reset")
    assert daemon.currents("panel") == [5.9] * 6


def test_selftest_checks_emulated_chips_by_itself_and_restores_the_lights(daemon):
    daemon.ctl("-d", "alarm", "blink", "500")
    before = daemon.ctl("-l", "--json").stdout, daemon.currents("panel"), daemon.currents("dimmer")
    assert "as expected, 0 not" in daemon.ctl("selftest").stdout
    assert (daemon.ctl("-l", "--json").stdout, daemon.currents("panel"), daemon.currents("dimmer")) == before


@pytest.mark.parametrize(("light", "chip"), [("display", "panel"), ("keyboard", "keys"), ("logo", "dimmer")])
def test_selftest_names_an_open_led_and_blames_no_driver(daemon, light, chip):
    daemon.inject(chip, "open", 1)
    result = daemon.ctl("-d", light, "selftest", check=False)
    assert result.returncode == 1
    assert set(re.findall("FAILED: (.*);", result.stdout)) == {"the LED on output 1 is open"}


def test_on_real_hardware_selftest_asks_and_an_interrupt_restores_the_light(start_daemon):
    far_end, port = pty.openpty()
    daemon = start_daemon(
        one_light(f"model: ncp5612, cntl: {{uart: {os.ttyname(port)}}}", "default: 0.3"), emulate=False
    )
    with Terminal(BIN / "backlightctl", "--bus", daemon.address, "selftest") as terminal:
        terminal.expect(r"Level 16 of 16. Expect 31 mA in each LED.\s+Is it so\?")
        terminal.type("n\n")
        terminal.expect(r"FAILED(.|\n)*Expect 19 mA")
        terminal.process.send_signal(signal.SIGINT)
        assert terminal.exit_status() == 130
    assert daemon.get("light", "Brightness") == 0.3
    os.close(far_end)
    os.close(port)
