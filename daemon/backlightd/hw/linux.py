"""The real hardware. Each library is imported only if the board has a use for it."""

from functools import partial
from pathlib import Path

from backlightd.config.model import ChipConfig, I2cSpec, PwmSpec, UartSpec, WireSpec
from backlightd.hw.bitbang import GpioWire
from backlightd.hw.clock import Clock
from backlightd.hw.i2c import AsyncI2c
from backlightd.hw.ports import I2cDevice, Pwm, Wire
from backlightd.hw.pwm import SysfsPwm
from backlightd.hw.realtime import Priority
from backlightd.hw.uart import UartWire
from backlightd.hw.worker import Workers


class LinuxHardware:
    def __init__(self, clock: Clock, root: Path = Path("/")) -> None:
        self.priority = Priority()
        self._clock = clock
        self._workers = Workers()
        self._dev = root / "dev"
        self._sys = root / "sys"

    def wire(self, chip: ChipConfig, spec: WireSpec) -> Wire:
        if isinstance(spec, UartSpec):
            from backlightd.hw.tty import Tty, open_tty

            return UartWire(Tty(open_tty(self._dev / spec.uart), spec.uart), self._clock, self.priority)
        from backlightd.hw.gpio import GpioLine, request_line

        return GpioWire(GpioLine(request_line(spec, self._dev, high=False), spec), self._clock, self.priority)

    async def pwm(self, chip: ChipConfig, spec: PwmSpec) -> Pwm:
        pwm = SysfsPwm(spec, self._sys, self._workers.runner(f"pwm {spec.chip}", str(spec)))
        await pwm.open(self._clock)
        return pwm

    def i2c(self, chip: ChipConfig, spec: I2cSpec) -> I2cDevice:
        from backlightd.hw.smbus import SmbusPort

        runner = self._workers.runner(f"i2c {spec.bus}", str(spec))
        return AsyncI2c(partial(SmbusPort, spec, self._dev, self._sys), runner)
