"""One input device: its activity, and a grab that keeps its events from every other reader."""

import contextlib
import errno
import importlib
import os
import struct
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from backlightd.errors import BacklightError
from backlightd.policy.idle import codes
from backlightd.policy.idle.activity import Activity, Axis, Classifier, is_incidental, is_sensor
from backlightd.policy.idle.axes import Event, Positions, events_to_restore, read_positions

# python-evdev raises SystemError if a device is unplugged during some of its ioctls.
DEVICE_ERRORS = (OSError, SystemError)
_INPUT_EVENT = struct.Struct("llHHi")
_END_OF_FRAME = (codes.EV_SYN, codes.SYN_REPORT, 0)


def import_evdev() -> Any:
    try:
        return importlib.import_module("evdev")
    except ImportError:
        raise BacklightError(
            "evdev is missing; install python3-evdev, or the Python extra: EXTRAS=idle contrib/install"
        ) from None


class Device:
    def __init__(self, path: Path, on_light_key: Callable[["Device", int], None]) -> None:
        """`on_light_key` is called for each press of one of LIGHT_KEYS. No other key's code leaves this class."""
        self._on_light_key = on_light_key
        self._held_key: int | None = None
        self._device = import_evdev().InputDevice(str(path))
        self.fd: int = self._device.fd
        self.path = path
        capabilities = self._device.capabilities()
        axes = {code: Axis(*info[:5]) for code, info in capabilities.get(codes.EV_ABS, ())}
        keys = capabilities.get(codes.EV_KEY, ())
        self.is_sensor = is_sensor(self._device.input_props(), bool(keys), axes)
        self.is_touchscreen = codes.BTN_TOUCH in keys or codes.ABS_MT_POSITION_X in axes
        has_motion = bool(axes) or codes.EV_REL in capabilities
        self.has_keys_or_motion = bool(keys) or has_motion
        self.is_incidental = is_incidental(self._device.info.bustype, keys, has_motion)
        # For the history. It is the same for every event of the device, and so tells nothing of a key.
        self.description = f"{'a touch' if self.is_touchscreen else 'input'} on {self._device.name}"
        # How many grabs in a row failed because another program had grabbed the device. During such a grab,
        # none of the device's events arrive here.
        self.refused_grabs = 0
        self._axis_codes = list(axes)
        self._classifier = Classifier(axes)
        # A grab would hide switch events, such as a lid's, from logind. Forwarding them needs write access to the
        # device, so without that access a device with switches is never grabbed.
        self._may_grab = self.has_keys_or_motion and (
            codes.EV_SW not in capabilities or os.access(path, os.W_OK)
        )
        self._before_grab: Positions | None = None

    @property
    def is_grabbed(self) -> bool:
        return self._before_grab is not None

    def read(self) -> Activity:
        """Reads the waiting events, and returns their highest Activity. Raises one of DEVICE_ERRORS if unplugged."""
        activity, switches = Activity.NONE, {}
        with contextlib.suppress(BlockingIOError):
            for event in self._device.read():
                activity = max(activity, self._classifier.classify(event.type, event.code, event.value))
                if event.type == codes.EV_SW:
                    switches[event.code] = event.value
                elif event.type == codes.EV_KEY and event.code in codes.LIGHT_KEYS:
                    if event.value == codes.KEY_DOWN:
                        self._held_key = event.code
                        self._on_light_key(self, event.code)
                elif event.type == codes.EV_SYN and event.code == codes.SYN_DROPPED:
                    self._held_key = None
                self.refused_grabs = 0
        if switches and self.is_grabbed:
            self._forward_switches(switches)
        return activity

    def is_held(self, light_key: int) -> bool:
        """The kernel is asked, since the release never arrives if another program grabs the device meanwhile."""
        try:
            return light_key == self._held_key and light_key in self._device.active_keys()
        except DEVICE_ERRORS:
            return False

    def is_pressed(self) -> bool:
        """Returns whether a key or a finger is down. A pen that only hovers does not count."""
        try:
            return bool(set(self._device.active_keys()) - codes.PEN_TOOLS) or self._positions().has_contact
        except DEVICE_ERRORS:
            return False

    def grab(self) -> None:
        """Grabs the device, unless a key or a finger is down: the other readers would never see its release."""
        # Even a brief grab could swallow a release, so the keys are checked first.
        if self.is_grabbed or not self._may_grab or self._positions_at_rest() is None or not self._try_grab():
            return
        # They are checked again, since a key may have gone down just before the grab.
        self._before_grab = self._positions_at_rest()
        if not self.is_grabbed:
            self._ungrab()

    def probe(self) -> None:
        """Updates `refused_grabs` with a brief grab, the only way to learn whether another program has grabbed."""
        if not self.is_grabbed and self._try_grab():
            self._ungrab()

    def end_grab(self) -> None:
        if (before := self._before_grab) is None:
            return
        with contextlib.suppress(*DEVICE_ERRORS):
            # Other readers missed a pen that came into proximity during the grab. Mark the pen as out of proximity,
            # so that the kernel announces it again with its next report.
            pens = [
                (codes.EV_KEY, key, codes.KEY_UP)
                for key in self._device.active_keys()
                if key in codes.PEN_TOOLS
            ]
            if events := [*events_to_restore(before, self._positions()), *pens]:
                self._write(events)
                self._discard_echo()
        self._ungrab()

    def close(self) -> None:
        self._held_key = None
        self.end_grab()
        with contextlib.suppress(*DEVICE_ERRORS):
            self._device.close()

    def _positions(self) -> Positions:
        return read_positions(
            self.fd, {code: Axis(*self._device.absinfo(code)[:5]) for code in self._axis_codes}
        )

    def _positions_at_rest(self) -> Positions | None:
        """Returns the axes' positions, or None if a key or a finger is down, or the device has gone."""
        try:
            positions = self._positions()
            return None if self._device.active_keys() or positions.has_contact else positions
        except DEVICE_ERRORS:
            return None

    def _try_grab(self) -> bool:
        try:
            self._device.grab()
        except DEVICE_ERRORS as error:
            self.refused_grabs += getattr(error, "errno", None) == errno.EBUSY
            return False
        self.refused_grabs = 0
        return True

    def _ungrab(self) -> None:
        self._before_grab = None
        with contextlib.suppress(*DEVICE_ERRORS):
            self._device.ungrab()

    def _forward_switches(self, switches: dict[int, int]) -> None:
        """Ends the grab and repeats the switch events that it hid, so that logind sees a lid close or open.

        This is needed when a lid switch shares its device with keys. The kernel drops an event that changes nothing.
        So each switch is first set to its old value while the device is still grabbed, and then to its new value.
        """
        self._write((codes.EV_SW, code, int(not value)) for code, value in switches.items())
        self.end_grab()
        self._write((codes.EV_SW, code, value) for code, value in switches.items())
        self._discard_echo()

    def _write(self, events: Iterable[Event]) -> None:
        os.write(self.fd, b"".join(_INPUT_EVENT.pack(0, 0, *event) for event in (*events, _END_OF_FRAME)))

    def _discard_echo(self) -> None:
        """Discards the waiting events, since events that this program writes come back to it, and are not activity."""
        with contextlib.suppress(BlockingIOError):
            while list(self._device.read()):
                pass
