"""The emulated board as a driver meets it on a real host: calls can fail, and devices can be unplugged.

A port is whatever the hardware opens for a driver, such as a Wire, a Line or a Pwm. This module wraps ports of any
kind, so a new kind needs no code here.
"""

import inspect

from backlightd.errors import DeviceLostError, HardwareError
from backlightd.hw.handover import Belief

# Every coroutine of a port can fail. So can these plain calls, of which a Line's report it by their result.
RAISING_CALLS = ("hold_low",)
LINE_CALLS = ("drive_low", "drive_high")
# The ports whose fds systemd keeps open for the next daemon.
HANDED_OVER = ("wire", "line", "enable_line")


class UnreliableHardware:
    def __init__(self, emulated, notes):
        self.call_count = 0
        # The call of this number fails. If `fails_after_effect`, it has reached the chip all the same.
        self.failing_call = None
        self.fails_after_effect = False
        self.is_unplugged = False
        self.ports = []
        self._emulated = emulated
        self._notes = notes
        self._handed_over = {}

    def belief(self, chip):
        return Belief(self._notes, chip.name, inherit=bool(self._handed_over))

    def hand_over(self):
        """The next daemon gets the open lines, as it does when systemd restarts the service."""
        self._handed_over = {port.opened_by: port for port in self.ports if port.opened_by in HANDED_OVER}

    def release_lines(self):
        """The daemon has ended, and nothing keeps its lines."""
        for port in list(self.ports):
            if hasattr(port.real, "close"):
                port.close()

    async def unplug(self):
        """The host's device goes, as a USB adapter does. Its outputs stop, and what was open never works again."""
        self.is_unplugged = True
        for port in self.ports:
            port.is_lost = True
            if port.opened_by == "pwm":
                await port.real.set_duty(0)
            elif port.opened_by in HANDED_OVER:
                port.real.close()

    def __getattr__(self, name):
        member = getattr(self._emulated, name)
        if name == "populate" or not inspect.ismethod(member):
            return member

        def check_present():
            if self.is_unplugged:
                raise HardwareError("no such device")

        def wrap(real):
            self.ports.append(Port(self, name, real))
            return self.ports[-1]

        def open_port(*args, **kwargs):
            check_present()
            return self._handed_over.pop(name, None) or wrap(member(*args, **kwargs))

        async def open_port_slowly(*args, **kwargs):
            check_present()
            return wrap(await member(*args, **kwargs))

        return open_port_slowly if inspect.iscoroutinefunction(member) else open_port


class Port:
    def __init__(self, hardware, opened_by, real):
        self.opened_by = opened_by
        self.real = real
        self.is_lost = False
        self._hardware = hardware
        self._error = None

    def _begin_call(self):
        """Decides the call's error, and returns whether the call reaches the chip."""
        hardware = self._hardware
        hardware.call_count += 1
        if self.is_lost:
            self._error = DeviceLostError("the device has gone")
            return False
        self._error = HardwareError("I/O error") if hardware.call_count == hardware.failing_call else None
        return not self._error or hardware.fails_after_effect

    def failure(self):
        return self._error

    def close(self):
        if self in self._hardware.ports:
            self._hardware.ports.remove(self)
        if not self.is_lost:
            self.real.close()

    def __getattr__(self, name):
        member = getattr(self.real, name)

        def call():
            if self._begin_call():
                member()
            if self._error and name in RAISING_CALLS:
                raise self._error
            return self._error

        async def call_slowly(*args, **kwargs):
            has_effect, error = self._begin_call(), self._error
            result = await member(*args, **kwargs) if has_effect else None
            if error:
                raise error
            return result

        if name in RAISING_CALLS + LINE_CALLS:
            return call
        return call_slowly if inspect.iscoroutinefunction(member) else member
