"""The core, the kernel driver and the real hardware layer, in this process. sys_tree.py makes their devices."""

from backlightd.chips.registry import MODELS
from backlightd.core.board import Board
from backlightd.core.state import StateStore
from backlightd.hw.clock import Clock
from backlightd.hw.handover import FdStore, Notes
from backlightd.hw.linux import LinuxHardware
from tests.support.virtual import BY_TEST


def board_of(chip="", light=""):
    rate = "" if "max_rate_hz" in chip else "max_rate_hz: 1000, "
    return f"chips: {{panel: {{model: kernel, {rate}{chip}}}}}\nlights: {{light: {{chip: panel, {light}}}}}"


class Running:
    """`light` is looked up each time, because a light is replaced when its device is found."""

    def __init__(self, folder):
        clock = Clock()
        self.hardware = LinuxHardware(clock, FdStore(), Notes(), state_dir=folder / "state")
        self.board = Board(self.hardware, clock, MODELS, StateStore(clock, folder / "state"))
        self.changes = []
        self.board.events.brightness_changed.connect(lambda _, cause: self.changes.append(cause.origin))

    @property
    def light(self):
        return self.board.lights["light"]

    @property
    def chip(self):
        return self.light.chip

    async def written(self):
        await self.light.when_settled()

    async def set_level(self, level):
        """Returns when a D-Bus call would, and then waits for the light to settle."""
        self.light.set_level(level, BY_TEST)
        await self.chip.when_written()
        await self.written()
