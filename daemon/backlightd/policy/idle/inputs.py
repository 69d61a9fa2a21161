"""Input devices and FIFOs, as they come and go. Of an event only its type is looked at, and nothing is kept."""

import asyncio
import contextlib
import importlib
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from backlightd.errors import BacklightError
from backlightd.policy.idle.inotify import FolderWatcher

DEVICES = Path("/dev/input")
_KEY, _RELATIVE, _ABSOLUTE, _SWITCH = 1, 2, 3, 5
_POINTING = {_KEY, _RELATIVE, _ABSOLUTE}
_ACCELEROMETER = 6


def _evdev() -> Any:
    try:
        return importlib.import_module("evdev")
    except ImportError:
        raise BacklightError("evdev is missing; install python3-evdev, or the extra idle") from None


class _Fifo:
    def __init__(self, path: Path) -> None:
        self.fd = os.open(path, os.O_RDWR | os.O_NONBLOCK)  # As a writer too, so that it never ends.

    def read(self) -> bool:
        return bool(os.read(self.fd, 1 << 16))

    def swallow(self, wanted: bool) -> None:
        """It has no other reader."""

    def close(self) -> None:
        os.close(self.fd)


class _Device:
    def __init__(self, path: Path) -> None:
        self._device = _evdev().InputDevice(str(path))
        self.fd: int = self._device.fd
        self.is_sensor = _ACCELEROMETER in self._device.input_props()
        self._can_press = bool(_POINTING & set(self._device.capabilities()))  # logind must hear a lid.
        self._is_grabbed = False

    def read(self) -> bool:
        return bool({event.type for event in self._device.read()} & {*_POINTING, _SWITCH})

    def swallow(self, wanted: bool) -> None:
        """It changes only while no key is down, so that others see both a press and its release, or neither."""
        if wanted == self._is_grabbed or not self._can_press:
            return
        with contextlib.suppress(OSError):  # It has gone, or another program has it to itself.
            if wanted:
                self._device.grab()
                self._is_grabbed = True
            # Asked after the grab, since a key may go down just before it.
            if bool(self._device.active_keys()) == wanted:
                self._device.ungrab()
                self._is_grabbed = False

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._device.close()


class Inputs:
    def __init__(self, paths: Sequence[Path], on_activity: Callable[[], None]) -> None:
        """With no paths, every input device. One that comes or goes is activity too."""
        if not paths:
            _evdev()
        self.problem = ""
        self._paths = [path.absolute() for path in paths]
        self._on_activity = on_activity
        self._open: dict[Path, _Fifo | _Device] = {}
        self._is_swallowing = False
        self._loop = asyncio.get_running_loop()
        self._watcher = FolderWatcher(self._scan)
        self._scan()

    @property
    def can_wake(self) -> bool:
        return bool(self._open)

    def swallow(self, wanted: bool) -> None:
        """Keep events from every other reader."""
        self._is_swallowing = wanted
        for source in self._open.values():
            source.swallow(wanted)

    def _scan(self) -> None:
        for folder in {path.parent for path in self._paths} or [DEVICES]:
            self._watcher.watch(folder)
        for path in [path for path, source in self._open.items() if not _is_open_as(path, source.fd)]:
            self._drop(path)
        self.problem = "there is no input device"
        for path in self._paths or DEVICES.glob("event*"):
            try:
                if path not in self._open:
                    self._add(path)
            except OSError as error:
                self.problem = (
                    f"cannot open {path}: {error.strerror}; it must be a FIFO, or a device of the group input"
                )
            except BacklightError as error:
                self.problem = str(error)

    def _add(self, path: Path) -> None:
        source = _Fifo(path) if path.is_fifo() else _Device(path)
        if isinstance(source, _Device) and source.is_sensor and not self._paths:
            source.close()
            return
        self._open[path] = source
        self._loop.add_reader(source.fd, self._read, path)
        self._on_activity()

    def _drop(self, path: Path) -> None:
        self._loop.remove_reader((source := self._open.pop(path)).fd)
        source.close()
        self._on_activity()

    def _read(self, path: Path) -> None:
        try:
            if self._open[path].read():
                self._on_activity()
        except BlockingIOError:
            pass
        except OSError:
            self._drop(path)
            return
        self._open[path].swallow(self._is_swallowing)

    def close(self) -> None:
        self._watcher.close()
        for path in list(self._open):
            self._drop(path)


def _is_open_as(path: Path, fd: int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(fd))
    except OSError:
        return False
