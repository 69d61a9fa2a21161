"""The ARM guest's board, and what root does to it."""

import os
import re
from pathlib import Path

from backlightd import names
from tests.support.processes import run, wait_for

BOARD = (Path(__file__).parent / "machine/board.yaml").read_text()
# With a third light, which stays on in suspend, and a fourth on the SoC's UART.
FULL_BOARD = BOARD.replace(
    "\nlights:\n",
    """  gauge: {model: ncp5612, cntl: {chip: 9030000.pl061, line: 2}}
  serial: {model: cat3649, adim: {uart: /dev/ttyAMA0}}
lights:
  charging: {chip: gauge, kind: indicator, in_suspend: keep}
  side: {chip: serial, kind: indicator}
""",
)
BRIDGE_BOARD = BOARD.replace("{chip: panel}", "{chip: panel, connector: Virtual-1}")
PANEL = Path("/sys/class/backlight/lcd-backlight")
KEYBOARD = Path("/sys/class/leds/keyboard::kbd_backlight")
OFFSETS = {"panel": 0, "keys": 1, "gauge": 2, "spare": 7}
NS_PER_INSTRUCTION = int(os.environ["NS_PER_INSTRUCTION"])
STATE = Path("/var/lib/backlightd/state.json")
_LINE_CONTROL = 0x2C


def apt(*words):
    environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    return run("apt-get", "--yes", *words, env=environment, timeout=1800)


def package(name="backlightd"):
    [path] = Path("/packages").glob(f"{name}_*.deb")
    return path


def uart_breaks():
    """From QEMU's side: whether the break was on, after each write to the PL011's line control."""
    writes = re.findall(r"addr 0x(\w+) value 0x(\w+)", Path("/host/uart").read_text())
    return [bool(int(value, 16) & 1) for register, value in writes if int(register, 16) == _LINE_CONTROL]


def wait_long(condition, what):
    return wait_for(condition, what, deadline_s=60 * NS_PER_INSTRUCTION, interval_s=0.25 * NS_PER_INSTRUCTION)


def diagnostics(service):
    return service.call(names.ROOT_PATH, names.MANAGER, "Diagnostics")[0]
