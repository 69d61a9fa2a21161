import asyncio
import json
import re

import pytest

from tests.support.boards import I2C, one_light
from tests.support.processes import BIN, run, wait_for
from tests.support.virtual import on_virtual_clock, rig_of


@pytest.fixture
def daemon(start_daemon):
    return start_daemon(None)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (
            "rbias 30mA",
            "That gives 28.6 mA by the datasheet's equation, 29.5 mA by its table\nIn the config: rbias_ohms: 10500",
        ),
        (
            "resistor 10mA",
            "Resistor: 300 Ω (E24), for --supply 5V and --forward 2V\nThat gives 9.15 to 10 mA",
        ),
        ("resistor 5mA --supply 3.3 --forward 3.1", "the current will vary widely"),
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
    assert "has no color; choose an RGB light" in daemon.ctl("color", "red", check=False).stderr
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


@pytest.mark.parametrize("supply", ["2.3", "3.3", "5.5"])
def test_no_resistor_lets_an_output_pass_its_rating(supply):
    said = run(
        BIN / "backlightctl", "design", "resistor", "25mA", "--supply", supply, "--forward", "1.8"
    ).stdout
    ohms = float(re.search(r"Resistor: (\S+) Ω", said)[1])
    assert 22 < 1000 * (float(supply) - 1.8) / ohms <= 25


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("30mA", "above an N64L1603 output's maximum of 25"),
        ("5mA --supply 3V --forward 3.2V", "3 V cannot light a LED of 3.2 V"),
        ("5mA --supply 12", "maximum of 5.5"),
        ("5V", "is not a unit for this"),
    ],
)
def test_design_resistor_refuses_what_cannot_work(words, message):
    result = run(BIN / "backlightctl", "design", "resistor", *words.split(), check=False)
    assert (result.returncode, result.stdout, message in result.stderr) == (1, "", True)


@pytest.mark.parametrize(
    ("text", "expected_ma"),
    [
        ("10mA", 9.9),
        ("10 ma", 9.9),
        ("0.02A", 20.2),
        ("1200µA", 1.2),
        ("2,5mA", 2.7),
        ("0mA", 0),
        ("1uA", 0.4),
        ("1A", 25),
    ],
)
def test_set_takes_the_level_nearest_to_a_current(daemon, text, expected_ma):
    result = daemon.ctl("set", *text.split())
    assert daemon.currents("panel") == [expected_ma] * 6
    assert ("was clamped" in result.stderr) == (text in ("1uA", "1A"))


def test_a_current_is_another_level_to_each_light_and_never_a_step(daemon):
    daemon.ctl("-d", "keyboard,logo", "--fade", "20ms", "set", "10mA")
    wait_for(lambda: (daemon.currents("keys")[0], daemon.currents("dimmer")[0]) == (10, 10))
    assert daemon.ctl("-pm", "set", "25mA").stdout == "display,backlight,32,100%,32\n"
    for text, message in (
        ("+1mA", "cannot be a step"),
        ("1mA-", "is not a value"),
        ("banana", "is not a value"),
    ):
        assert message in daemon.ctl("set", text, check=False).stderr
    assert daemon.currents("panel")[0] == 5.9


def test_set_says_the_levels_current_and_what_lowers_it(daemon):
    daemon.ctl("limit", "hot", "50%")
    result = daemon.ctl("set", "10mA")
    assert ("9.9 mA in each LED" in result.stdout, result.stderr) == (True, "")
    daemon.ctl("gain", "film", "70%")
    assert "less than 20.2 mA, because of the gain film and the limit hot" in daemon.ctl("set", "20mA").stderr


@pytest.mark.parametrize("words", ["design resistor --help", "help design resistor"])
def test_a_topic_of_design_has_its_own_help(words):
    assert "--forward" in run(BIN / "backlightctl", *words.split()).stdout


def test_set_refuses_a_current_where_none_is_known(start_daemon):
    result = start_daemon(one_light("model: kernel")).ctl("set", "1mA", check=False)
    assert (result.returncode, "give its chip a full_current_ma" in result.stderr) == (1, True)


def test_registers_are_explained(daemon):
    daemon.ctl("-d", "logo", "set", "64")
    daemon.ctl("-d", "alarm", "set", "100%")
    daemon.ctl("-d", "alarm", "blink", "250ms", "750ms")
    daemon.ctl("pin", "relay", "low")
    said = daemon.ctl("chips", "--registers").stdout
    assert "PSCB 0x97: BLINK1 has a period of 1000.0 ms" in said
    assert re.search(r"LED0 +10 +0x40 +high +on 25.0% of BLINK0 +logo", said)
    assert re.search(r"LED7 +11 +0x40 +high +on 25.0% of BLINK1 +alarm", said)
    assert re.search(r"LED15 +01 +\S+ +low +on +relay", said)
    registers = {
        each["name"]: each["registers"]
        for each in json.loads(daemon.ctl("--json", "chips", "--registers").stdout)
    }
    assert registers["dimmer"] == json.loads(daemon.ctl("--json", "emulator", "dimmer").stdout)["registers"]
    assert registers["panel"] == []
    daemon.inject("dimmer", "unplug", 1)
    result = daemon.ctl("chips", "--registers", check=False)
    assert (result.returncode, "unavailable: " in result.stdout, "LED0" in result.stdout) == (1, True, False)


@on_virtual_clock
async def test_registers_come_from_the_chip_and_not_from_the_drivers_copy():
    rig = await rig_of(one_light(I2C))
    await rig.set_level(64)
    rig.inject("brownout", 1)
    chip = rig.board.chips["chip"]
    await chip.read_registers()
    assert chip.registers[2:] == [0, 0, *[0x80] * 16, 0, 0, 0, 0]


async def test_registers_can_be_read_amid_a_fade_which_ends_right(daemon, client):
    logo = await client.light("logo")
    await logo.set_brightness(1, fade_ms=300)
    for registers in await asyncio.gather(*(client.registers("dimmer") for _ in range(30))):
        assert len(set(registers[4:8])) == 1
    await logo.wait()
    assert daemon.currents("dimmer")[:4] == [20] * 4
