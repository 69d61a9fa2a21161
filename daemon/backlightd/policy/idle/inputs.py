"""The input devices and FIFOs, as they come and go."""

import asyncio
import contextlib
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from backlightd.errors import BacklightError
from backlightd.policy.idle.activity import Activity
from backlightd.policy.idle.device import DEVICE_ERRORS, Device, import_evdev
from backlightd.policy.idle.hold import GRAB_TRIES, Hold
from backlightd.policy.idle.inotify import FolderWatcher
from backlightd.policy.trouble import Trouble

DEVICES = Path("/dev/input")


class _Fifo:
    def __init__(self, path: Path) -> None:
        # The FIFO is opened for writing too, so that there is no end of file when a script closes its end.
        self.fd = os.open(path, os.O_RDWR | os.O_NONBLOCK)
        self.description = f"a write to {path}"

    def read(self) -> Activity:
        with contextlib.suppress(BlockingIOError):
            if os.read(self.fd, 1 << 16):
                return Activity.PRESS
        return Activity.NONE

    def close(self) -> None:
        os.close(self.fd)


class Inputs:
    def __init__(
        self,
        paths: Sequence[Path],
        on_activity: Callable[[Activity, str], None],
        on_change: Callable[[], None],
        on_light_key: Callable[[Device, int], None],
    ) -> None:
        """With no paths, every input device is watched. `on_change` is called when an input is added or removed.

        Nothing is opened before the first `scan`.
        """
        if not paths:
            import_evdev()
        # Grabs the devices while the display is dark, so that the waking touch reaches no other program.
        self.hold = Hold(self._devices, on_change)
        self._paths = [path.absolute() for path in paths]
        self._on_activity = on_activity
        self._on_change = on_change
        self._on_light_key = on_light_key
        self._open: dict[Path, _Fifo | Device] = {}
        self._open_failure = ""
        self._missing_input = Trouble(consequence="waiting for it")
        self._loop = asyncio.get_running_loop()
        self._watcher = FolderWatcher(self.scan)

    def no_input_reason(self) -> str | None:
        """Returns why no input could wake a dark display, with the remedy. Returns None if some input could."""
        screens = [device for device in self._devices() if device.is_touchscreen]
        if screens and all(screen.refused_grabs >= GRAB_TRIES for screen in screens):
            return (
                f"another program has grabbed {screens[0].path}, so no touch arrives here; turn its grab off"
            )
        usable = [device for device in self._devices() if device.has_keys_or_motion]
        if any(self._paths or not device.is_incidental for device in usable):
            return None
        if usable:
            return (
                f"{self._open_failure}; a power button or HDMI-CEC counts only if you list it under inputs: "
                + ", ".join(str(device.path) for device in usable)
            )
        # Only FIFOs and devices with nothing but switches, such as a headphone jack, are left. They are enough if the
        # user has listed them, and no listed device is missing.
        lacks_a_device = any(path.is_relative_to(DEVICES) for path in self._paths if path not in self._open)
        return None if self._paths and self._open and not lacks_a_device else self._open_failure

    def close(self) -> None:
        self._watcher.close()
        self.hold.close()
        while self._open:
            self._close(next(iter(self._open)))

    def _devices(self) -> list[Device]:
        return [source for source in self._open.values() if isinstance(source, Device)]

    def scan(self) -> None:
        for folder in {path.parent for path in self._paths} or [DEVICES]:
            self._watcher.watch(folder)
        for path in [path for path, source in self._open.items() if not _is_same_file(path, source.fd)]:
            self._drop(path)
        self._open_failure = "there is no input device"
        for path in self._paths or sorted(DEVICES.glob("event*")):
            try:
                if path not in self._open:
                    self._add(path)
            except DEVICE_ERRORS as error:
                cause = getattr(error, "strerror", None) or "it has gone"
                self._open_failure = (
                    f"cannot open {path}: {cause}; it must be a FIFO, or a device of the group input"
                )
            except BacklightError as error:
                self._open_failure = str(error)
        # Warn here only if some inputs are open. If none is, `no_input_reason` reports the failure.
        is_partly_open = 0 < len(self._open) < len(set(self._paths))
        self._missing_input.update(self._open_failure if is_partly_open else None)

    def _add(self, path: Path) -> None:
        source = _Fifo(path) if path.is_fifo() else Device(path, self._on_light_key)
        if isinstance(source, Device) and source.is_sensor and not self._paths:
            source.close()
            return
        self._open[path] = source
        self._loop.add_reader(source.fd, self._read, path)
        self._on_change()
        self.hold.update()

    def _close(self, path: Path) -> None:
        source = self._open.pop(path)
        self._loop.remove_reader(source.fd)
        source.close()

    def _drop(self, path: Path) -> None:
        self._close(path)
        self._on_change()

    def _read(self, path: Path) -> None:
        try:
            activity = self._open[path].read()
        except DEVICE_ERRORS:
            self._drop(path)
            return
        self.hold.on_activity(activity)
        if activity:
            self._on_activity(activity, self._open[path].description)
        self.hold.update()


def _is_same_file(path: Path, fd: int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(fd))
    except OSError:
        return False
