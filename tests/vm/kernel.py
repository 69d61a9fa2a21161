"""What the kernel saw: GPIO edges, fed to emulated chips that judge them, and I²C and UART traffic."""

import re
from pathlib import Path

from smbus2 import SMBus

from bench.pins import Pins
from tests.support.boards import parse

BOARD = (Path(__file__).parent / "machine/board.yaml").read_text()
OFFSETS = {"panel": 0, "keys": 1, "lamp": 2, "reset": 3, "spare": 4}


def sim_chip():
    return next(Path("/sys/devices/platform/gpio-sim.0").glob("gpiochip*"))


def line_level(name):
    return int((sim_chip() / f"sim_gpio{OFFSETS[name]}/value").read_text())


def stub_registers(address, count):
    with SMBus(0, force=True) as bus:
        return bytes(bus.read_byte_data(address, register) for register in range(count))


def poke_stub(address, register, value):
    with SMBus(0, force=True) as bus:
        bus.write_byte_data(address, register, value)


def pwm_duty():
    """From the PCA9685's registers: channel 0 turns off at a count out of 4096, or is fully on or off."""
    _, on_high, off_low, off_high = stub_registers(0x40, 10)[6:]
    return 0 if off_high & 0x10 else 1 if on_high & 0x10 else (off_low | off_high << 8) / 4096


def uart_writes():
    """Each (register, value) that the serial driver has written, from QEMU's side."""
    found = re.findall(r"addr 0x(\w+) val 0x(\w+)", Path("/host/uart").read_text())
    return [(int(register, 16), int(value, 16)) for register, value in found]


class Kernel(Pins):
    def __init__(self):
        super().__init__(parse(BOARD), f"/dev/{sim_chip().name}", OFFSETS)
        self.chips["lamp"].set_pwm(0, 10**6, 10**6)  # Its duty is read from the controller instead.

    def current_ma(self, chip):
        current_ma = super().current_ma(chip)
        assert line_level(chip) == self.chips[chip].is_high, "the line was released, which leaves no trace"
        return current_ma
