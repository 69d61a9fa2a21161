"""What the kernel saw: GPIO edges, fed to emulated chips that judge them, and I²C and UART traffic."""

import os
import re
import time
from pathlib import Path

import gpiod
from smbus2 import SMBus

from backlightd.emulator.board import MODELS
from tests.support.boards import parse

BOARD = (Path(__file__).parent / "machine/board.yaml").read_text()
OFFSETS = {"panel": 0, "keys": 1, "lamp": 2, "reset": 3, "spare": 4}
EVENT = re.compile(r" (\d+)\.(\d{6}): (?:gpio_value: (\d+) set ([01])|smbus_write: .* a=068 .* c=(\w+))")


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


class Kernel:
    def __init__(self):
        config = parse(BOARD)
        self.chips = {
            name: MODELS[config.chips[name].model](config.chips[name]) for name in ("panel", "keys", "lamp")
        }
        self.chips["lamp"].set_pwm(0, 10**6, 10**6)  # Its duty is read from the controller instead.
        self._pipe = os.open("/sys/kernel/tracing/trace_pipe", os.O_RDONLY | os.O_NONBLOCK)
        self._activity = []
        # The tracepoint numbers lines system-wide. Requesting the spare one shows where ours start.
        output = gpiod.LineSettings(direction=gpiod.line.Direction.OUTPUT)
        gpiod.request_lines(f"/dev/{sim_chip().name}", {OFFSETS["spare"]: output}).release()
        events = self._read()
        base = [int(event[2]) for event in events if event[2]][-1] - OFFSETS["spare"]
        self._names = {base + offset: name for name, offset in OFFSETS.items()}
        self._feed(events)

    def _read(self):
        text = b""
        try:
            while data := os.read(self._pipe, 1 << 16):
                text += data
        except BlockingIOError:
            pass
        assert b"LOST" not in text
        return EVENT.findall(text.decode())

    def _feed(self, events):
        for seconds, microseconds, line, level, register in events:
            name = self._names[int(line)] if line else "dimmer"
            self._activity.append((name, int(level) if line else int(register, 16)))
            if name in self.chips:
                self.chips[name].drive(int(seconds + microseconds) * 1000, level == "1")

    def activity(self):
        """Since the last call: (line, level) for each edge, and ("dimmer", register) for each write."""
        self._feed(self._read())
        activity, self._activity = self._activity, []
        return activity

    def current_ma(self, chip):
        self._feed(self._read())
        assert line_level(chip) == self.chips[chip].is_high, "the line was released, which leaves no trace"
        return self.chips[chip].currents_ma(time.monotonic_ns())[0]
