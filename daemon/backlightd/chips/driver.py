"""`Driver`, the base class of all drivers, and `Drive`, the values that the core tells a driver to output."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from backlightd.chips.abilities import HardwareBlink, Outputs, PinUse
from backlightd.chips.pump import Estimate
from backlightd.config.model import ChipConfig, GpioSpec, LightConfig, OneWireSpec, UartSpec
from backlightd.errors import HardwareError
from backlightd.hw.clock import MS, Clock
from backlightd.hw.ports import Hardware, Line, Wire

ConfigT = TypeVar("ConfigT", bound=ChipConfig)
# The time that a load switch gets to bring up the chip's supply.
T_ENABLE_MS = 10


class Drive(NamedTuple):
    """The wanted state of one light or pin at this moment. `Driver.apply` gets one for each, and writes the chip."""

    # An index into the driver's `currents_ma`. Most drivers need only `level_now`.
    level: int
    outputs: Outputs = ()
    # For a driver that `HasIcon`: the step of the icon, or 0 for none.
    icon: int = 0
    # A blink for the chip's own timer, for a driver that `Blinks`.
    blink: HardwareBlink | None = None
    # The light is in the dark phase of a blink. A driver ignores this flag if its chip times that blink.
    is_in_dark_phase: bool = False
    # Set if this is a pin and not a light, for a driver that `HasPins`.
    pin: PinUse | None = None

    @property
    def level_now(self) -> int:
        return 0 if self.is_in_dark_phase else self.level


@dataclass
class Statistics:
    writes: int = 0
    retries: int = 0
    resets: int = 0
    errors: int = 0


def interrupted_error(attempts: int) -> HardwareError:
    return HardwareError(
        f"{attempts} pulse trains in a row were interrupted; allow real-time priority, or lighten the load"
    )


class Driver(ABC, Generic[ConfigT]):
    """Moves one chip to the levels that it is given.

    A driver remembers what its chip holds, so that it can skip needless writes. The core calls `forget` whenever
    that memory may be wrong, as after an error or a resume.
    """

    # The shortest lit or dark time of a blink that the daemon times.
    shortest_blink_ms = 10

    def __init__(self, config: ConfigT, hardware: Hardware, clock: Clock) -> None:
        self.config = config
        self.statistics = Statistics()
        # The core sets these two before the `apply` that they concern. The daemon is stopping if it is about to
        # end, and no other will take the chip over.
        self.is_suspended = self.is_stopping = False
        self._hardware = hardware
        self._clock = clock

    @property
    def check_interval_ns(self) -> int | None:
        """How often the core should call `request_check`, or None for never."""
        return None

    @classmethod
    @abstractmethod
    def currents_ma(cls, chip: ConfigT, light: LightConfig) -> tuple[float, ...]:
        """The typical mean current per LED at each level: 0 at level 0, then strictly rising."""

    @classmethod
    @abstractmethod
    def estimate(cls, chip: ConfigT, load_ma: float) -> Estimate:
        """Estimate the power that the chip draws while all its LEDs together carry `load_ma`."""

    @abstractmethod
    async def apply(self, drives: Sequence[Drive]) -> None:
        """Open what is not yet open, send what differs, and return once the chip holds these drives.

        There is one drive for each of the chip's lights and pins. A failure raises HardwareError.
        """

    @abstractmethod
    def forget(self) -> None:
        """Assume nothing about the chip in the next `apply`."""

    @abstractmethod
    def close(self) -> None:
        """Close the chip's connections, without changing its LEDs. A later `apply` opens them again."""

    def can_reconfigure_to(self, config: ChipConfig) -> bool:
        """Whether this driver can switch to this newly loaded config without closing and reopening the chip."""
        return (config.model, config.wiring) == (self.config.model, self.config.wiring)

    def warning_at_exit(self) -> str | None:
        """Return a warning to log at the daemon's exit, if closing the chip's connections will change the light."""
        return None

    async def reset(self) -> None:
        """Drive the chip to a known state, or have the next `apply` do so."""
        self.forget()

    def expect_change(self) -> None:
        """Note that a fade is beginning, whose first steps may be too small to need a write.

        A driver that can read its chip should read it in the next `apply`, so that a missing chip is reported at once.
        """

    def request_check(self) -> None:
        """Have the next `apply` read the chip back or send its level again, if possible with no flicker."""
        self.forget()


class OneWireDriver(Driver[ConfigT]):
    """Drives a chip that is sent pulses on one control wire, and that may have an enable line.

    The enable line opens a gate in the wire, or a load switch in the chip's supply. It is low whenever the wire may be
    out of the daemon's hands, since a chip that counts down takes a steady high for full current.
    """

    def __init__(
        self,
        config: ConfigT,
        hardware: Hardware,
        clock: Clock,
        wire: OneWireSpec | None,
        enable: GpioSpec | None,
    ) -> None:
        super().__init__(config, hardware, clock)
        self._wire_spec, self._enable_spec = wire, enable
        self._wire: Wire | None = None
        self._enable: Line | None = None
        # The pulses that the chip is assumed to have counted. It cannot be read back.
        self._pulses = hardware.belief(config)
        # The count is forgotten whenever the enable line falls. So one that was handed over means that it is high.
        self._is_enabled = self._trusts_enable = self._pulses.value is not None

    @abstractmethod
    async def _show(self, drive: Drive) -> None:
        """Do what `Driver.apply` describes, apart from the enable line."""

    async def apply(self, drives: Sequence[Drive]) -> None:
        [drive] = drives
        if self._enable_spec is None:
            await self._show(drive)
        elif self.is_stopping or (self.is_suspended and not (drive.level_now or drive.icon)):
            await self._go_dark_and_disable()
        elif self._wire_spec:
            await self._enable_with_wire_low(self._wire_spec)
            await self._show(drive)
        else:
            # A chip that has only a PWM input is safe once the duty is right.
            self._open_enable()
            await self._show(drive)
            self._raise_enable()

    async def _go_dark_and_disable(self) -> None:
        try:
            self._disable()
        finally:
            # Even if the enable line has failed, the wire can still darken the chip.
            await self._show(Drive(0))
            self.forget()
        if self.is_stopping:
            self._close_enable()

    def _open_wire(self, spec: OneWireSpec) -> Wire:
        self._wire = self._wire or self._hardware.wire(self.config, spec)
        return self._wire

    def _open_enable(self) -> Line:
        assert self._enable_spec
        self._enable = self._enable or self._hardware.enable_line(self.config, self._enable_spec)
        return self._enable

    async def _enable_with_wire_low(self, wire: OneWireSpec) -> None:
        # A serial port is high for a moment while it is opened, so the enable line is taken first.
        self._open_enable()
        if was_disabled := not self._is_enabled:
            # A load switch has reset the chip.
            self.forget()
            self._open_wire(wire).hold_low()
        self._raise_enable()
        if was_disabled:
            await self._clock.sleep(T_ENABLE_MS * MS)

    def _raise_enable(self) -> None:
        if not (self._is_enabled and self._trusts_enable):
            if (line := self._open_enable()).drive_high():
                raise line.failure()
            self._is_enabled = self._trusts_enable = True

    def _disable(self) -> None:
        self.forget()
        self._is_enabled = False
        if (line := self._open_enable()).drive_low():
            raise line.failure()

    def _close_enable(self) -> None:
        if self._enable:
            # Most boards keep driving a line that is released.
            with contextlib.suppress(HardwareError):
                self._disable()
            self._enable.close()
            self._enable = None

    def _idle_uart_warning(self) -> str | None:
        """Return the warning at exit for a chip that a steady high lights. A closed UART leaves TX high."""
        if self._enable_spec or not (self._wire and isinstance(self._wire_spec, UartSpec)):
            return None
        return (
            f"unless this is a restart, {self._wire_spec} now idles high and the LEDs get full current; "
            "to prevent that, fit an AND gate between TX and the chip, and name its line with the key enable"
        )

    def forget(self) -> None:
        self._pulses.value = None
        self._trusts_enable = False

    def close(self) -> None:
        self._close_enable()
        if self._wire:
            self._wire.close()
            self._wire = None
