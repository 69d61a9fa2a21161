"""The real hardware. Each library is imported only if the board has a use for it."""

import contextlib
import importlib
from functools import partial
from pathlib import Path

from backlightd.config.model import BoardConfig, ChipConfig, GpioSpec, I2cSpec, PwmSpec, UartSpec, WireSpec
from backlightd.hw.bitbang import GpioWire
from backlightd.hw.clock import Clock
from backlightd.hw.gpio_line import GpioLine
from backlightd.hw.handover import Belief, FdStore, Notes
from backlightd.hw.native import NativeWire, native_burst
from backlightd.hw.ports import I2cDevice, Pwm, Wire
from backlightd.hw.realtime import Priority
from backlightd.hw.worker import Workers

_FD_PREFIX = "line-"


def _sha256(data: bytes) -> str:
    """From Python's own module where there is one, since hashlib loads OpenSSL: megabytes, for one short name."""
    for name in ("_sha2", "_sha256"):
        with contextlib.suppress(ImportError):
            return str(importlib.import_module(name).sha256(data).hexdigest())
    import hashlib

    return hashlib.sha256(data).hexdigest()


def fd_name(chip: ChipConfig) -> str:
    """A chip has at most one line. Its fd is named for the whole wiring, so a changed config cannot adopt it."""
    wiring = [(key, str(spec), getattr(spec, "active_low", False)) for key, spec in chip.wiring.items()]
    return _FD_PREFIX + _sha256(repr((chip.model, wiring)).encode())[:32]


class LinuxHardware:
    def __init__(self, clock: Clock, fds: FdStore, notes: Notes, root: Path = Path("/")) -> None:
        self.priority = Priority()
        self._native = native_burst()
        self.burst = "native" if self._native else "python"
        self._clock = clock
        self._fds = fds
        self._notes = notes
        self._workers = Workers()
        self._dev = root / "dev"
        self._sys = root / "sys"

    def populate(self, board: BoardConfig) -> None:
        self._fds.close_unwanted(_FD_PREFIX, {fd_name(chip) for chip in board.chips.values()})

    def belief(self, chip: ChipConfig) -> Belief:
        # Without its fd the line has dropped, and the chip has lost whatever the note says.
        return Belief(self._notes, fd_name(chip), inherit=fd_name(chip) in self._fds.inherited)

    def wire(self, chip: ChipConfig, spec: WireSpec) -> Wire:
        if not isinstance(spec, UartSpec):
            line = self.line(chip, spec, high=False)
            if self._native:
                return NativeWire(line, self._clock, self.priority, self._native)
            return GpioWire(line, self._clock, self.priority)
        from backlightd.hw.tty import Tty, open_tty
        from backlightd.hw.uart import UartWire

        fd = self._fds.open(fd_name(chip), partial(open_tty, self._dev / spec.uart))
        port = Tty(fd, spec.uart, partial(self._fds.close, fd_name(chip), fd))
        return UartWire(port, self._clock, self.priority)

    def line(self, chip: ChipConfig, spec: GpioSpec, *, high: bool = True) -> GpioLine:
        from backlightd.hw.gpio import request_line

        fd = self._fds.open(fd_name(chip), partial(request_line, spec, self._dev, high=high))
        return GpioLine(fd, spec, partial(self._fds.close, fd_name(chip), fd))

    async def pwm(self, chip: ChipConfig, spec: PwmSpec) -> Pwm:
        from backlightd.hw.pwm import SysfsPwm

        pwm = SysfsPwm(spec, self._sys, self._workers.runner(f"pwm {spec.chip}", str(spec)))
        await pwm.open(self._clock)
        return pwm

    def i2c(self, chip: ChipConfig, spec: I2cSpec) -> I2cDevice:
        from backlightd.hw.i2c import AsyncI2c
        from backlightd.hw.smbus import SmbusPort

        runner = self._workers.runner(f"i2c {spec.bus}", str(spec))
        return AsyncI2c(partial(SmbusPort, spec, self._dev, self._sys), runner)
