"""Input devices for a policy that runs inside the test's process. tests/arm has the kernel's own.

A device is a FIFO, so that it can be found and polled. `FakeEvdev` stands in for the module evdev.
"""

import errno
import os
from pathlib import Path
from types import SimpleNamespace

EV_SYN, EV_KEY, EV_REL, EV_ABS = 0, 1, 2, 3
SYN_DROPPED = 3
BTN_TOUCH, KEY_ENTER = 0x14A, 28
KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP = 224, 225
KEY_KBDILLUMTOGGLE, KEY_KBDILLUMDOWN, KEY_KBDILLUMUP = 228, 229, 230
LIGHT_KEYS = [KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP, KEY_KBDILLUMTOGGLE, KEY_KBDILLUMDOWN, KEY_KBDILLUMUP]
BUS_HOST = 0x19


class FakeDevice:
    """The kernel's side. `seen` has the values of the key events that reached the application."""

    def __init__(self, path, keys, axes=None):
        self.path, self.keys, self.axes = path, keys, axes or {}
        self.readers, self.down, self.seen = [], set(), []
        self.grabber = None
        self.bus = BUS_HOST
        self.has_failing_ioctls = False
        # A test sets these to send an event at the worst moment.
        self.just_before_grab = self.just_after_grab = lambda: None
        os.mkfifo(path)

    @property
    def is_grabbed(self):
        return self.grabber is not None

    def send(self, kind, code, value):
        if kind == EV_KEY:
            self.down.add(code) if value else self.down.discard(code)
            self.seen += [] if self.is_grabbed else [value]
        for reader in self.readers:
            if self.grabber in (None, reader):
                reader.queue.append(SimpleNamespace(type=kind, code=code, value=value))
                os.write(reader.fd, b".")

    def press(self):
        self.send(EV_KEY, self.keys[0], 1)

    def release(self):
        self.send(EV_KEY, self.keys[0], 0)

    def unplug(self):
        self.path.unlink()


class _Reader:
    """As much of evdev.InputDevice as the policy uses."""

    def __init__(self, device):
        self._device, self.queue, self.name = device, [], f"Fake {device.path.name}"
        self.fd = os.open(device.path, os.O_RDWR | os.O_NONBLOCK)
        device.readers.append(self)

    def capabilities(self):
        found = {EV_KEY: self._device.keys, EV_ABS: list(self._device.axes.items())}
        return {kind: codes for kind, codes in found.items() if codes}

    @property
    def info(self):
        return SimpleNamespace(bustype=self._device.bus)

    def input_props(self):
        return []

    def absinfo(self, code):
        return self._device.axes[code]

    def active_keys(self):
        if self._device.has_failing_ioctls:
            raise SystemError("ioctl_EVIOCG_bits returned NULL without setting an exception")
        return list(self._device.down)

    def read(self):
        os.read(self.fd, 1 << 16)
        events, self.queue = self.queue, []
        return events

    def grab(self):
        if self._device.is_grabbed:
            raise OSError(errno.EBUSY, "Device or resource busy")
        self._device.just_before_grab()
        self._device.grabber = self
        self._device.just_after_grab()

    def ungrab(self):
        if self._device.grabber is self:
            self._device.grabber = None

    def close(self):
        self.ungrab()
        self._device.readers.remove(self)
        os.close(self.fd)


class FakeEvdev:
    def __init__(self, folder):
        self.folder, self._devices = folder, {}
        folder.mkdir()

    def plug(self, keys, axes=None):
        """`axes` has (value, min, max, fuzz, flat) for each axis."""
        path = self.folder / f"event{len(self._devices)}"
        self._devices[path] = FakeDevice(path, keys, axes)
        return self._devices[path]

    def InputDevice(self, path):  # noqa: N802
        os.stat(path)
        return _Reader(self._devices[Path(path)])
