import itertools
import os
import pty

import pytest
from pytest import approx

from backlightd.emulator.uart import EmulatedSerial
from backlightd.errors import HardwareError
from backlightd.hw.tty import open_tty
from tests.support.boards import ADIM, SWIRE, one_light
from tests.support.datasheet import CAT3649_MA, NCP5612_MA
from tests.support.virtual import on_virtual_clock, rig_of

UART_CHIPS = pytest.mark.parametrize(
    ("chip", "table"),
    [(ADIM.replace("line", "uart"), CAT3649_MA), (SWIRE.replace("line", "uart"), NCP5612_MA)],
    ids=["cat", "ncp"],
)


@UART_CHIPS
@pytest.mark.parametrize("stall_us", [0, 150, 50_000])
@on_virtual_clock
async def test_every_change_ends_right_whatever_stalls_the_process(chip, table, stall_us):
    rig = await rig_of(one_light(chip))
    rig.chip.probe, rig.clock.read_cost_ns = None, 1000
    for old, new in itertools.product(range(0, len(table), 4), range(len(table))):
        await rig.set_level(old)
        rig.inject("stall", stall_us)
        await rig.set_level(new)
        assert rig.currents()[0] == approx(table[new])
    assert stall_us or not rig.chip.violations


@UART_CHIPS
@on_virtual_clock
async def test_a_port_that_never_sends_is_an_error(chip, table, monkeypatch):
    rig = await rig_of(one_light(chip))
    monkeypatch.setattr(EmulatedSerial, "has_sent", lambda _: False)
    with pytest.raises(HardwareError, match="does not send"):
        await rig.set_level(3)


def test_the_daemon_writes_pulse_bytes_to_a_real_tty(start_daemon):
    far_end, port = pty.openpty()
    chip = f"model: cat3649, adim: {{uart: {os.ttyname(port)}}}"
    daemon = start_daemon(one_light(chip, "default: 1"), emulate=False)
    assert daemon.chip_property("chip", "Transport") == "uart"
    daemon.light("light", "SetLevel", "u", 20)
    assert os.read(far_end, 100) == b"\x55\x55\xfd"
    with pytest.raises(HardwareError, match="busy; stop the program"):
        open_tty(os.ttyname(port))
    os.close(far_end)
    os.close(port)


def test_a_file_that_is_no_serial_port_is_refused():
    with pytest.raises(HardwareError, match="name a serial port"):
        open_tty(os.devnull)
