"""Keeps one light and its sysfs device in agreement, in both directions."""

import asyncio
from pathlib import Path

from backlightd.core.cause import BY_SYSFS
from backlightd.core.light import Light
from backlightd.system.sysfs.provider import MAX_VALUE, Device, Values


def value_of(light: Light) -> int:
    """Return what the device's `brightness` file should show. Only a dark light shows 0."""
    if light.is_off_since_start:
        # The light was saved with Power off, and setting a brightness turns it on. Showing 0 makes sure that a
        # write of any other value counts as a change.
        return 0
    return max(round(light.brightness * MAX_VALUE), int(light.brightness > 0))


class DeviceLink:
    def __init__(self, light: Light, device: Device, fd: int, folder: Path) -> None:
        """`folder` is the device's folder in /sys/class."""
        self.light = light
        self.fd = fd
        self.folder = folder
        self._device = device
        self._shown = Values()  # What the device is taken to show. `Values()` makes `publish` send both.
        self._is_applying = False
        asyncio.get_running_loop().add_reader(fd, self._apply_new_writes)
        # Somebody may have written to the device while the daemon restarted.
        value = device.read().brightness
        if self._has_trigger():
            # Showing our own value could remove the trigger, as writing 0 to a LED does.
            self._apply(Values(int((folder / "brightness").read_text())))
            self._shown = self._values()
        elif value or (value == 0 and light.config.kind != "display"):
            self._apply(Values(value))

    def publish(self) -> None:
        """Show the light's state in sysfs.

        Only a changed value is sent, so that another program's unread write to the other value is not overwritten.
        """
        if self._is_applying or (new := self._values()) == self._shown:
            return
        old, self._shown = self._shown, new
        self._device.publish(
            Values(
                new.brightness if new.brightness != old.brightness else None,
                new.power if new.power != old.power else None,
            )
        )
        # uleds echoes our own write. Read the echo now, since later it could undo a newer request.
        self._apply_new_writes()

    def detach(self) -> None:
        self._device.detach()
        asyncio.get_running_loop().remove_reader(self.fd)

    def _values(self) -> Values:
        return Values(value_of(self.light), self.light.power)

    def _apply_new_writes(self) -> None:
        self._apply(self._device.read())

    def _apply(self, written: Values) -> None:
        was_off_since_start, self._is_applying = self.light.is_off_since_start, True
        try:
            if written.brightness is not None:
                self._apply_brightness(written.brightness)
            if written.power is not None:
                self.light.set_power(written.power, 0, BY_SYSFS)
        finally:
            self._is_applying = False
        if was_off_since_start and not self.light.is_off_since_start:
            # The write of one value has changed the other too, so show both again.
            self._shown = Values()
            self.publish()
        elif self._shown != Values():
            self._shown = self._values()

    def _apply_brightness(self, value: int) -> None:
        light = self.light
        # The file's value is rounded. Ignoring an equal one keeps Brightness exact when a desktop writes it back.
        if value == value_of(light) and light.brightness == light.requested_brightness:
            return
        brightness = min(1.0, max(0.0, value / MAX_VALUE))
        if self._has_trigger():
            light.follow_trigger(brightness, BY_SYSFS)
        else:
            light.set_brightness(brightness, 0, BY_SYSFS)

    def _has_trigger(self) -> bool:
        """Whether the kernel itself drives this LED, as with `heartbeat`. A backlight device has no `trigger` file."""
        try:
            return "[none]" not in (self.folder / "trigger").read_text()
        except OSError:
            return False
