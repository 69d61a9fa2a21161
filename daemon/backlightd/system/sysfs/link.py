"""Keeps one light and its device in agreement, with no echo."""

import asyncio

from backlightd.core.light import Light
from backlightd.system.sysfs.provider import MAX_VALUE, Device, Values

ORIGIN = "sysfs"


def value_of(brightness: float) -> int:
    return max(round(brightness * MAX_VALUE), int(brightness > 0))


class Link:
    def __init__(self, light: Light, device: Device, fd: int) -> None:
        self.light = light
        self.fd = fd
        self._device = device
        self._shown = Values()
        self._is_obeying = False
        asyncio.get_running_loop().add_reader(fd, self._obey)
        # A write made during a restart is still waiting. But no blank outlasts one, and no display starts dark.
        if (value := device.read().brightness) or (value == 0 and light.config.kind != "display"):
            self._set(Values(value))

    def _obey(self) -> None:
        self._set(self._device.read())

    def _set(self, written: Values) -> None:
        self._is_obeying = True
        try:
            # A value that the light already has leaves Brightness exact, as when a desktop restores what it saved.
            if written.brightness not in (None, value_of(self.light.brightness)):
                self.light.set_brightness(
                    min(1.0, max(0.0, (written.brightness or 0) / MAX_VALUE)), 0, ORIGIN
                )
            if written.power is not None:
                self.light.set_power(written.power)
        finally:
            self._is_obeying = False
        if self._shown != Values():
            self._shown = self._present()

    def _present(self) -> Values:
        return Values(value_of(self.light.brightness), self.light.power)

    def show(self) -> None:
        """Only what has changed, so that a write to the other value is not overruled."""
        if self._is_obeying or (new := self._present()) == self._shown:
            return
        old, self._shown = self._shown, new
        self._device.show(
            Values(
                new.brightness if new.brightness != old.brightness else None,
                new.power if new.power != old.power else None,
            )
        )
        self._obey()  # Takes uleds' echo now, before it can grow stale.

    def detach(self) -> None:
        self._device.detach()
        asyncio.get_running_loop().remove_reader(self.fd)
