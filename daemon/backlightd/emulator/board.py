"""Emulated chips behind the hardware layer's protocols, wired as a config describes."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Protocol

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
from backlightd.emulator.chip import EmulatedChip
from backlightd.emulator.class_device import EmulatedClassDevice, HasClassNodes
from backlightd.emulator.gpio import EmulatedLine, StallingWire, Stalls
from backlightd.emulator.i2c import EmulatedBus, EmulatedPort
from backlightd.emulator.inputs import TakesI2c, TakesPwm, TakesReset
from backlightd.emulator.one_wire import OneWireChip
from backlightd.emulator.pulses import PulsedChip
from backlightd.emulator.uart import EmulatedSerial
from backlightd.hw.clock import Clock
from backlightd.hw.handover import Belief
from backlightd.hw.i2c import AsyncI2c
from backlightd.hw.ports import ClassDevice, I2cDevice, Line, Pwm, Wire
from backlightd.hw.realtime import Priority
from backlightd.hw.uart import BAUD, UartWire
from backlightd.hw.warnings import HardwareWarnings
from backlightd.hw.worker import BusThreads, Runner


class EmulatedModel(Protocol):
    """A type of chip, such as the CAT3649, that can make an emulated chip of that type."""

    def emulate(self, config: ChipConfig) -> EmulatedChip: ...


class EmulatedPwm:
    def __init__(self, chip: TakesPwm, spec: PwmSpec, clock: Clock) -> None:
        self._chip = chip
        self._spec = spec
        self._clock = clock
        self.duty_ns = self._apply_polarity(round(chip.duty * spec.period_ns))

    def _apply_polarity(self, duty_ns: int) -> int:
        return self._spec.period_ns - duty_ns if self._spec.inverted else duty_ns

    async def set_duty(self, duty_ns: int) -> None:
        self._chip.set_pwm(self._clock.now_ns(), self._apply_polarity(duty_ns), self._spec.period_ns)
        self.duty_ns = duty_ns


class EmulatedBoard:
    """Implements the protocol `Hardware` of hw/ports.py."""

    # The C code that sends pulses needs an fd, which an emulated line does not have.
    burst = "python"

    def __init__(
        self,
        clock: Clock,
        models: Mapping[str, EmulatedModel],
        make_runner: Callable[[str, str], Runner] | None = None,
    ) -> None:
        self.clock = clock
        self._models = models
        self.priority = Priority()
        self.warnings = HardwareWarnings()
        self.chips: dict[str, EmulatedChip] = {}
        self.stalls: dict[str, Stalls] = {}
        self.buses: dict[str | int, EmulatedBus] = {}
        self._make_runner = make_runner or BusThreads().runner
        self._configs: dict[str, ChipConfig] = {}

    def populate(self, board: BoardConfig) -> None:
        """Create the emulated chips. A chip that is wired as it was before a reload keeps its state."""
        kept = {}
        for name, config in board.chips.items():
            if name in self.chips and config.hardware_identity == self._configs[name].hardware_identity:
                kept[name] = self.chips[name]
                if config != self._configs[name]:
                    kept[name].update_config(config)
        self.chips = {
            name: kept.get(name) or self._models[config.model].emulate(config)
            for name, config in board.chips.items()
        }
        self._configs = dict(board.chips)
        self.stalls = {name: stalls for name, stalls in self.stalls.items() if name in kept}
        for light in board.lights.values():
            if isinstance(chip := self.chips[light.chip], TakesI2c):
                for channel in light.outputs:
                    chip.loads_ma[channel] = light.led_current_ma

    def belief(self, chip: ChipConfig) -> Belief:
        """Return an empty record of the chip's assumed state.

        Emulated chips end with the process, so no record is inherited from an earlier process.
        """
        return Belief()

    def wire(self, chip: ChipConfig, spec: OneWireSpec) -> Wire:
        target = self.chips[chip.name]
        assert isinstance(target, OneWireChip)
        # Only pulses can be stalled, so a chip has this fault only once its driver has opened a wire.
        stalls = self.stalls.setdefault(chip.name, Stalls())
        target.faults["stall"] = stalls.inject
        if isinstance(spec, UartSpec):
            return UartWire(
                EmulatedSerial(spec.uart, spec.baud or BAUD, target.drive, self.clock, stalls),
                self.clock,
                self.priority,
            )
        return StallingWire(EmulatedLine(target.drive, self.clock), self.clock, self.priority, stalls)

    def line(self, chip: ChipConfig, spec: GpioSpec, *, high: bool = True) -> Line:
        target = self.chips[chip.name]
        if isinstance(target, OneWireChip):
            return EmulatedLine(target.drive, self.clock)
        assert isinstance(target, TakesReset)
        return EmulatedLine(target.drive_reset, self.clock, pulled_high=high)

    def enable_line(self, chip: ChipConfig, spec: GpioSpec) -> Line:
        target = self.chips[chip.name]
        assert isinstance(target, PulsedChip)
        line = EmulatedLine(target.drive_enable, self.clock, stays_driven=True)
        line.drive_low()
        return line

    async def pwm(
        self, chip: ChipConfig, spec: PwmSpec, before_setup: Callable[[], object] | None = None
    ) -> Pwm:
        target = self.chips[chip.name]
        assert isinstance(target, TakesPwm)
        return EmulatedPwm(target, spec, self.clock)

    def i2c(self, chip: ChipConfig, spec: I2cSpec) -> I2cDevice:
        target = self.chips[chip.name]
        assert isinstance(target, TakesI2c)
        bus = self.buses.setdefault(spec.bus, EmulatedBus(self.clock))
        bus.chips[spec.address] = target
        runner = self._make_runner(f"i2c {spec.bus}", str(spec))
        return AsyncI2c(partial(EmulatedPort, str(spec), bus, spec.address), runner)

    def class_device(self, chip: ChipConfig, spec: ClassSpec) -> ClassDevice:
        target = self.chips[chip.name]
        assert isinstance(target, HasClassNodes)
        return EmulatedClassDevice(target, self.clock)
