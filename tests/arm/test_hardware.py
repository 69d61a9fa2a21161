"""Where real drivers differ from simulated ones."""

from pathlib import Path

import pytest

from tests.arm.guest import BOARD, FULL_BOARD, uart_breaks, wait_long
from tests.support.processes import run
from tests.vm.service import CONFIG, systemctl

WITHOUT_PANEL = """
chips: {keys: {model: ncp5612, cntl: {chip: 9030000.pl061, line: 1}}}
lights: {keyboard: {chip: keys, kind: keyboard}}
"""
ON_USB = BOARD.replace("{chip: 9030000.pl061, line: 1}", "{uart: /dev/ttyUSB0}")


def pin_is_high(offset):
    """From the controller's own data register, which a released line leaves as it was."""
    import gpiod

    with gpiod.request_lines("/dev/gpiochip0", {offset: None}) as request:
        return bool(request.get_value(offset))


def test_a_released_line_stays_driven_so_a_stop_leaves_the_display_lit(service):
    service.light("display", "SetLevel", "u", 20)
    systemctl("stop", "backlightd")
    assert pin_is_high(0)
    systemctl("start", "backlightd")


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_a_chip_that_leaves_the_config_is_driven_dark_and_the_other_sees_no_edge(
    service, pins, configure, how
):
    service.light("display", "SetLevel", "u", 20)
    service.light("keyboard", "SetLevel", "u", 5)
    pins.activity()
    CONFIG.write_text(WITHOUT_PANEL)
    systemctl(how, "backlightd")
    assert (pins.activity(), pin_is_high(0)) == ([("panel", 0)], False)


def test_a_uart_that_leaves_the_config_keeps_its_break_also_through_a_restart(service, configure):
    configure(FULL_BOARD)
    service.light("side", "SetLevel", "u", 9)
    assert not uart_breaks()[-1]
    configure(BOARD)
    before = len(uart_breaks())
    systemctl("restart", "backlightd")
    assert set(uart_breaks()[before - 1 :]) == {True}


def test_a_reload_of_estimates_and_limits_makes_no_edge(service, pins, configure):
    service.light("display", "SetLevel", "u", 32)
    pins.activity()
    configure(
        BOARD.replace("model:", "supply_volts: 4\n    model:").replace(
            "{chip: panel", "{min: 0.1, chip: panel"
        )
    )
    assert pins.activity() == []


def test_a_usb_adapter_whose_driver_is_loaded_after_the_start_works(service, configure):
    run("modprobe", "--remove", "ftdi_sio", "usbserial")
    assert "ttyUSB" not in Path("/proc/devices").read_text()
    systemctl("restart", "backlightd")
    configure(ON_USB)
    run("modprobe", "ftdi_sio")
    wait_long(lambda: service.chip_property("keys", "Available"), "the adapter")
    for level, sent in ((16, b"\x55" * 4), (3, b"\x55\xfd")):
        service.light("keyboard", "SetLevel", "u", level)
        assert Path("/host/usb").read_bytes().endswith(sent)
    assert "keys: /dev/ttyUSB0 is on USB" in run("backlightctl", "doctor").stdout


def test_a_device_that_the_unit_forbids_is_not_blamed_on_a_group(service, configure):
    Path("/dev/hvc1").chmod(0o666)
    configure(BOARD.replace("{chip: 9030000.pl061, line: 1}", "{uart: /dev/hvc1}"))
    assert 'add "DeviceAllow=/dev/hvc1 rw"' in service.chip_property("keys", "LastError")
