"""The real hardware. Each library is imported only if the board has a use for it.

A note is a small file that tells the daemon's next process a chip's belief, which is the state that the chip is
thought to be in; see handover.py. A parked serial port is one that is kept open only to hold its line low.
"""

import contextlib
import importlib
import logging
import os
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from backlightd.config.model import (
    BoardConfig,
    ChipConfig,
    ClassSpec,
    GpioSpec,
    I2cSpec,
    OneWireSpec,
    PwmSpec,
    UartSpec,
)
from backlightd.errors import HardwareError
from backlightd.hw.bitbang import GpioWire
from backlightd.hw.clock import Clock
from backlightd.hw.gpio_line import GpioLine
from backlightd.hw.handover import ENABLE_NOTE_PREFIX, Belief, FdStore, Notes
from backlightd.hw.native import NativeWire, native_burst
from backlightd.hw.ports import ClassDevice, I2cDevice, Pwm, Wire
from backlightd.hw.realtime import Priority
from backlightd.hw.warnings import HardwareWarnings
from backlightd.hw.worker import BusThreads

if TYPE_CHECKING:
    from backlightd.hw.class_device import Claims

log = logging.getLogger(__name__)

_FD_PREFIX = "line-"
_ENABLE_SUFFIX = "-enable"


def _sha256(data: bytes) -> str:
    """Use Python's built-in SHA-256 if there is one. hashlib would load OpenSSL, which costs megabytes."""
    for name in ("_sha2", "_sha256"):
        with contextlib.suppress(ImportError):
            return str(importlib.import_module(name).sha256(data).hexdigest())
    import hashlib

    return hashlib.sha256(data).hexdigest()


def fd_store_name(chip: ChipConfig) -> str:
    """Return the name under which the chip's line and its note are handed over.

    The name is a hash of the chip's model and wiring. If the config changes either, the name changes too, and the new
    process does not take over a line or a belief that no longer fits. A chip's second line, `enable`, adds a suffix.
    """
    wiring = [(key, str(spec), getattr(spec, "active_low", False)) for key, spec in chip.wiring.items()]
    bauds = [spec.baud for spec in chip.wiring.values() if isinstance(spec, UartSpec) and spec.baud]
    return _FD_PREFIX + _sha256(repr((chip.model, wiring, *bauds)).encode())[:32]


class LinuxHardware:
    def __init__(
        self, clock: Clock, fds: FdStore, notes: Notes, root: Path = Path("/"), state_dir: Path | None = None
    ) -> None:
        self.priority = Priority()
        self._native = native_burst()
        self.burst = "native" if self._native else "python"
        self.warnings = HardwareWarnings()
        # The fd names of serial ports that no chip uses now, but that are kept open to hold their line low.
        self._parked: set[str] = set()
        self._clock = clock
        self._fds = fds
        self._notes = notes
        self._bus_threads = BusThreads()
        self._dev = root / "dev"
        self._sys = root / "sys"
        self._state_dir = state_dir
        self._claims: Claims | None = None

    def populate(self, board: BoardConfig) -> None:
        wanted = {
            fd_store_name(chip) + suffix for chip in board.chips.values() for suffix in ("", _ENABLE_SUFFIX)
        }
        specs = (spec for chip in board.chips.values() for spec in chip.wiring.values())
        ports = {os.path.realpath(self._dev / spec.uart) for spec in specs if isinstance(spec, UartSpec)}
        for name in self._fds.inherited.keys() - wanted:
            if name.startswith(_FD_PREFIX):
                self._release_unused(name, self._fds.inherited.pop(name), ports)
        self.warnings.keep_only(board.chips)
        self._update_claims(board)

    def _update_claims(self, board: BoardConfig) -> None:
        """Update the record of which kernel devices are ours. That code is imported only if a board needs it."""
        folder = self._state_dir and self._state_dir / "claimed"
        is_wanted = any(chip.is_kernel_device for chip in board.chips.values())
        if not self._claims and (is_wanted or (folder and os.path.isdir(folder))):
            from backlightd.hw.class_device import Claims

            self._claims = Claims(folder)
        if self._claims:
            self._claims.follow(board)

    def _release_unused(self, name: str, fd: int, wanted_ports: set[str]) -> None:
        """Release a line whose chip has left the config. Most boards keep driving a closed line, so it is set low."""
        if os.isatty(fd):
            if self._park(name, fd) and name not in self._parked:
                self._parked.add(name)
                if (port := os.ttyname(fd)) not in wanted_ports:
                    log.warning(
                        "%s stays held low until the service stops, as a chip on it would light", port
                    )
            return
        # A control line has a note. A reset line has none, and must stay high.
        has_note = self._notes.read(name, lambda _: True)
        if has_note or name.endswith(_ENABLE_SUFFIX):
            with contextlib.suppress(HardwareError):
                GpioLine(fd, GpioSpec(name), lambda: None).drive(high=False)
        self._close_line(name, fd)

    def _close_line(self, name: str, fd: int) -> None:
        self._fds.close(name, fd)
        self._notes.remove(ENABLE_NOTE_PREFIX + name)

    def _park(self, name: str, fd: int) -> bool:
        """Keep a serial port open with its line held low, and return whether that worked.

        A closed port's line goes high, which would light a chip on it. A later chip on this port takes the fd over.
        """
        from backlightd.hw.tty import Tty

        Belief(self._notes, name)  # Overwrites the chip's note with "unknown".
        try:
            Tty(fd, name, lambda: None).set_break(True)
        except HardwareError:
            self._fds.close(name, fd)
            return False
        self._fds.inherited[name] = fd
        return True

    def _open_tty(self, path: Path, baud: int) -> int:
        """Open a serial port. If it is parked, reuse its fd without letting its line rise."""
        from backlightd.hw.tty import open_tty

        for name in self._parked & self._fds.inherited.keys():
            with contextlib.suppress(OSError):
                if os.path.samestat(os.fstat(self._fds.inherited[name]), path.stat()):
                    fd = open_tty(path, baud, self._fds.inherited[name])
                    self._fds.close(name, self._fds.inherited.pop(name))
                    return fd
        return open_tty(path, baud)

    def belief(self, chip: ChipConfig) -> Belief:
        # If no fd was inherited, the line was released, so the chip may no longer be in the state that its note gives.
        name, inherited = fd_store_name(chip), self._fds.inherited
        has_two_lines = "enable" in chip.wiring and chip.transport != "pwm"
        is_whole = name in inherited and (not has_two_lines or name + _ENABLE_SUFFIX in inherited)
        return Belief(self._notes, name, inherit=is_whole)

    def wire(self, chip: ChipConfig, spec: OneWireSpec) -> Wire:
        if not isinstance(spec, UartSpec):
            line = self.line(chip, spec, high=False)
            if self._native:
                return NativeWire(line, self._clock, self.priority, self._native)
            return GpioWire(line, self._clock, self.priority)
        from backlightd.hw.tty import Tty
        from backlightd.hw.tty_quirks import keep_break_in_suspend
        from backlightd.hw.uart import BAUD, UartWire

        fd = self._fds.open(
            fd_store_name(chip), partial(self._open_tty, self._dev / spec.uart, spec.baud or BAUD)
        )
        self._parked.discard(fd_store_name(chip))
        has_enable = "enable" in chip.wiring
        for text in keep_break_in_suspend(os.fstat(fd).st_rdev, spec.uart, self._sys, has_enable=has_enable):
            self.warnings.add(chip.name, text)
        port = Tty(fd, spec.uart, partial(self._park, fd_store_name(chip), fd), spec.baud or BAUD)
        return UartWire(port, self._clock, self.priority)

    def line(self, chip: ChipConfig, spec: GpioSpec, *, high: bool = True) -> GpioLine:
        from backlightd.hw.gpio import request_line

        fd = self._fds.open(fd_store_name(chip), partial(request_line, spec, self._dev, high=high))
        return GpioLine(fd, spec, partial(self._fds.close, fd_store_name(chip), fd))

    def enable_line(self, chip: ChipConfig, spec: GpioSpec) -> GpioLine:
        from backlightd.hw.gpio import request_line

        name = fd_store_name(chip) + _ENABLE_SUFFIX
        fd = self._fds.open(name, partial(request_line, spec, self._dev, high=False))
        self._notes.replace(ENABLE_NOTE_PREFIX + name, asdict(spec))
        return GpioLine(fd, spec, partial(self._close_line, name, fd))

    async def pwm(
        self, chip: ChipConfig, spec: PwmSpec, before_setup: Callable[[], object] | None = None
    ) -> Pwm:
        from backlightd.hw.pwm import SysfsPwm

        runner = self._bus_threads.runner(f"pwm {spec.chip}", str(spec))
        pwm = SysfsPwm(spec, self._sys, runner, partial(self.warnings.add, chip.name))
        await pwm.open(self._clock, before_setup)
        return pwm

    def i2c(self, chip: ChipConfig, spec: I2cSpec) -> I2cDevice:
        from backlightd.hw.i2c import AsyncI2c
        from backlightd.hw.smbus import SmbusPort

        runner = self._bus_threads.runner(f"i2c {spec.bus}", str(spec))
        return AsyncI2c(partial(SmbusPort, spec, self._dev, self._sys), runner)

    def class_device(self, chip: ChipConfig, spec: ClassSpec) -> ClassDevice:
        from backlightd.hw.class_device import SysfsClassDevice
        from backlightd.hw.class_scan import sys_folder

        assert self._claims
        runner = self._bus_threads.runner(
            str(spec), str(spec), remedy="its driver hangs, so see the kernel's log"
        )
        # Outside systemd there is no runtime folder, but a daemon that was killed must still leave its notes.
        notes = self._notes.folder or self._state_dir
        return SysfsClassDevice(chip.name, spec, sys_folder(self._sys), self._claims, notes, runner)
