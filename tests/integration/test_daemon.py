import os
import re
import signal
import sys

import pytest
from vcd.reader import TokenKind, tokenize

from backlightd import names
from backlightd.config.loader import BUILT_IN_BOARD
from tests.support.boards import THREE_CHIPS
from tests.support.processes import BIN, chip_path, run


def backlightd(folder, config, *arguments):
    (folder / "other.yaml").write_text(config)
    return run(BIN / "backlightd", "--config", folder / "other.yaml", *arguments, check=False)


def test_check_prints_the_board_without_a_bus(folder):
    result = backlightd(folder, THREE_CHIPS, "--check")
    assert result.returncode == 0
    assert "light keyboard: 16 levels from 1 to 31 mA" in result.stdout


@pytest.mark.parametrize("arguments", [["--check"], ["--emulate"], []])
def test_a_wrong_config_exits_78(folder, arguments):
    result = backlightd(folder, THREE_CHIPS.replace("10000", "4700"), *arguments)
    problem = (
        f"{folder}/other.yaml:8: chips.keys.rbias_ohms: 4700 is below the NCP5612's minimum of 10000 Ω\n"
    )
    assert (result.returncode, result.stderr) == (78, problem)


def test_a_missing_config_exits_78(folder):
    result = run(BIN / "backlightd", "--config", folder / "none.yaml", check=False)
    assert result.returncode == 78
    assert f"{folder}/none.yaml: cannot read the config" in result.stderr


@pytest.mark.parametrize("address", ["system", "nonsense"])
def test_no_bus_is_one_line_and_exit_1(folder, address):
    result = backlightd(folder, THREE_CHIPS, "--emulate", "--bus", address)
    assert result.returncode == 1
    assert result.stderr.startswith("backlightd: cannot connect to the ")
    assert result.stderr.count("\n") == 1


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_it_with_status_0(daemon, number):
    daemon.process.send_signal(number)
    assert daemon.process.wait(30) == 0


def missing_devices(folder):
    config = THREE_CHIPS.replace("{line: GPIO17}", f"{{chip: {folder}/gpiochip7, line: 1}}")
    return config.replace("pinctrl-bcm2711", f"{folder}/gpiochip8").replace("bus: 1", f"bus: {folder}/i2c-9")


def test_without_its_devices_it_serves_and_says_what_is_missing(start_daemon, folder):
    daemon = start_daemon(missing_devices(folder), emulate=False)
    for chip, node in (("panel", "gpiochip7"), ("keys", "gpiochip8"), ("dimmer", "i2c-9")):
        assert daemon.chip_property(chip, "Available") is False
        assert daemon.log.read_text().count(f"{chip}: cannot open {folder}/{node}: no such file") == 1
    assert daemon.call(chip_path("panel"), names.EMULATOR, "Currents", check=False).returncode != 0


def test_a_second_instance_exits_before_it_touches_hardware(daemon, folder):
    result = backlightd(folder, missing_devices(folder), "--bus", daemon.address)
    refusal = "backlightd: another backlightd is already running on this bus; stop it first\n"
    assert (result.returncode, result.stderr) == (1, refusal)


@pytest.fixture
def trace(start_daemon, folder):
    daemon = start_daemon(THREE_CHIPS, "--trace", folder / "trace.vcd")
    daemon.light("logo", "SetLevel", "u", 0x2A)
    daemon.light("keyboard", "SetLevel", "u", 3)
    daemon.light("display", "SetLevel", "u", 0)
    assert daemon.stop() == 0
    return folder / "trace.vcd"


@pytest.mark.needs("sigrok")
def test_sigrok_decodes_the_register_writes_from_the_trace(trace):
    decoder = ["-P", "i2c:scl=scl:sda=sda", "-A", "i2c=start:address-write:data-write:stop"]
    output = run("sigrok-cli", "-I", "vcd:compress=10000", "-i", trace, *decoder).stdout
    words = " ".join(line.split()[-1] for line in output.splitlines() if not line.endswith("Write"))
    assert words.endswith("Start 68 84 2A 2A 2A 2A Stop Start 68 14 AA Stop")


def test_the_trace_has_each_chips_pins_and_currents(trace):
    signals, last, scope = {}, {}, None
    with trace.open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.SCOPE:
                scope = token.scope.ident
            elif token.kind is TokenKind.VAR:
                signals[token.var.id_code] = f"{scope}.{token.var.reference}"
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_REAL):
                last[signals[token.data.id_code]] = float(token.data.value)
    wanted = {"panel.adim": 0, "panel.pwm_duty": 1, "panel.led5_ma": 0, "keys.cntl": 1, "keys.led1_ma": 3}
    assert wanted.items() <= last.items()
    assert last["dimmer.led3_ma"] == 20 * 0x2A / 256
    assert "$timescale 1 ns $end" in trace.read_text()


def test_an_ascii_locale_is_no_error(folder):
    locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    assert (
        "I?C bus 1"
        in run(BIN / "backlightd", "--check", "--config", BUILT_IN_BOARD, env=os.environ | locale).stdout
    )


def test_without_pyvcd_only_a_trace_is_refused(bus, folder):
    code = "import sys; sys.modules['vcd'] = None; import backlightd.__main__"
    result = run(
        sys.executable, "-c", code, "--emulate", "--bus", bus, "--trace", folder / "t.vcd", check=False
    )
    assert (result.returncode, result.stderr) == (
        1,
        "backlightd: --trace needs the Python package pyvcd; install it with pip\n",
    )


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        (
            "{line: GPIO17}",
            "{chip: 0, line: 17}",
            ":4: chips.panel.adim: chip: 0 is taken for a label, not a number",
        ),
        ("{line: GPIO17}", "{uart: ttyS1}", "is taken for /dev/ttyS1; write the whole path"),
        ("pinctrl-bcm2711", "gpio-0-31", "follows the order of probing"),
        (", kind: keyboard", "", "lights.keyboard.kind: is display by default here"),
        (
            "  display: {chip: panel, kind: display}",
            "  display: {chip: dimmer, channels: [9]}",
            "is indicator by",
        ),
    ],
)
def test_what_was_hardly_meant_loads_with_a_warning_from_check_and_doctor(
    start_daemon, folder, old, new, warning
):
    result = backlightd(folder, THREE_CHIPS.replace(old, new), "--check")
    assert (result.returncode, result.stderr.count("warning: "), warning in result.stderr) == (0, 1, True)
    assert re.search(
        f"warn config .*{warning}", start_daemon(THREE_CHIPS.replace(old, new)).ctl("doctor").stdout
    )


def test_doctor_finds_a_config_that_no_longer_loads(daemon):
    assert f"ok   config      {daemon.config}" in daemon.ctl("doctor").stdout
    daemon.config.write_text(THREE_CHIPS.replace("0x68", "68"))
    result = daemon.ctl("doctor", check=False)
    assert (result.returncode, bool(re.search("FAIL config .*did you mean 0x68", result.stdout))) == (1, True)
