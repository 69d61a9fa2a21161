"""Shows each light under /sys/class/leds, for brightnessctl, logind, UPower and KDE.

A LED's value is Brightness in thousandths. So percentages agree everywhere, and a gain moves no slider.
"""

import asyncio
import errno
import logging
import os
import struct
from functools import partial
from pathlib import Path

from backlightd.core.board import Board
from backlightd.core.light import Light
from backlightd.errors import HardwareError
from backlightd.hw.devices import open_failure
from backlightd.hw.handover import FdStore

log = logging.getLogger(__name__)

MAX_VALUE = 1000
ORIGIN = "sysfs"
DEVICE = Path("/dev/uleds")
LEDS = Path("/sys/class/leds")
FD_PREFIX = "led-"
# udev makes a new LED's file ours a little later, and at boot much later.
RETRY_PAUSES_S = (0.05, 0.1, 0.2, 0.5, 1, 2, 4, 8, 16)


def value_of(brightness: float) -> int:
    return max(round(brightness * MAX_VALUE), int(brightness > 0))


def _create(name: str) -> int:
    if (LEDS / name).exists():  # The kernel would add a suffix, and the other LED would get our writes.
        raise FileExistsError
    fd = os.open(DEVICE, os.O_RDWR | os.O_NONBLOCK)
    try:
        os.write(fd, struct.pack("64si", name.encode(), MAX_VALUE))
        os.read(fd, 4)  # The first read gives 0 at once. It is not a request.
    except OSError:
        os.close(fd)
        raise
    return fd


class Led:
    def __init__(self, name: str, fd: int, light: Light) -> None:
        self.light = light
        self.fd = fd
        self._path = LEDS / name / "brightness"
        self._loop = asyncio.get_running_loop()
        self._retry: asyncio.TimerHandle | None = None
        self._pauses_s = iter(RETRY_PAUSES_S)
        self._loop.add_reader(fd, self._obey)
        # A write made during a restart is still waiting. But a display never starts dark.
        if (value := self._read()) or (value == 0 and light.config.kind != "display"):
            self._set(value)

    def _read(self) -> int | None:
        try:
            return int(struct.unpack("i", os.read(self.fd, 4))[0])
        except BlockingIOError:
            return None

    def _obey(self) -> None:
        if (value := self._read()) is not None:
            self._set(value)

    def _set(self, value: int) -> None:
        if value != value_of(self.light.brightness):  # Else it is an echo, and Brightness stays exact.
            self.light.set_brightness(min(1.0, max(0.0, value / MAX_VALUE)), 0, ORIGIN)

    def show(self) -> None:
        try:
            fd = os.open(self._path, os.O_WRONLY)
            try:
                os.write(fd, b"%d" % value_of(self.light.brightness))
            finally:
                os.close(fd)
        except OSError as error:
            self._try_later(error)
        else:
            self._obey()  # Takes the echo now, before it can grow stale.

    def _try_later(self, error: OSError) -> None:
        if self._retry or (pause_s := next(self._pauses_s, None)) is None:
            return
        self._retry = self._loop.call_later(pause_s, self._show_again)
        if pause_s == RETRY_PAUSES_S[-1]:
            log.warning("%s, or it will show an old value", open_failure(self._path, error, "check udev"))

    def _show_again(self) -> None:
        self._retry = None
        self.show()

    def detach(self) -> None:
        if self._retry:
            self._retry.cancel()
        self._loop.remove_reader(self.fd)


class LedBridge:
    def __init__(self, board: Board, fds: FdStore) -> None:
        self.problem = ""
        self._board = board
        self._fds = fds
        self._leds: dict[str, Led] = {}
        board.events.reconfigured.connect(self._follow_config)
        board.events.brightness_changed.connect(self._on_brightness)

    def _on_brightness(self, light: Light, origin: str) -> None:
        if origin != ORIGIN and (led := self._leds.get(light.config.sysfs_name)) and led.light is light:
            led.show()

    def _follow_config(self) -> None:
        wanted = {name: light for light in self._board.lights.values() if (name := light.config.sysfs_name)}
        self._fds.close_unwanted(FD_PREFIX, set(map(_fd_name, wanted)))
        for name in self._leds.keys() - wanted.keys():
            self._leds[name].detach()
            self._fds.close(_fd_name(name), self._leds.pop(name).fd)
        problems: dict[str, None] = {}
        for name, light in wanted.items():
            try:
                led = self._leds[name] = self._leds.get(name) or self._open(name, light)
            except HardwareError as error:
                problems[str(error)] = None
            else:
                led.light = light
                led.show()
        if (problem := "; ".join(problems)) != self.problem and problem:
            log.warning("not all lights are under %s: %s", LEDS, problem)
        self.problem = problem

    def _open(self, name: str, light: Light) -> Led:
        try:
            return Led(name, self._fds.open(_fd_name(name), partial(_create, name)), light)
        except FileExistsError:
            raise HardwareError(f"{name} is taken; give {light.name} another sysfs_name") from None
        except OSError as error:
            remedy = (
                "raise LimitNOFILE="
                if error.errno == errno.EMFILE
                else "load the module uleds (CONFIG_LEDS_USER)"
            )
            raise open_failure(DEVICE, error, remedy) from None


def _fd_name(name: str) -> str:
    return FD_PREFIX + name.replace(":", "%3A").replace("+", "%2B")  # systemd allows no colon.
