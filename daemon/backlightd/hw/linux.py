"""The real hardware. Each library is imported only if the board has a use for it."""

from functools import partial
from pathlib import Path

from backlightd.config.model import ChipConfig, I2cSpec, PwmSpec, WireSpec
from backlightd.hw.bitbang import GpioWire
from backlightd.hw.clock import Clock
from backlightd.hw.i2c import AsyncI2c
from backlightd.hw.ports import I2cDevice, Pwm, Wire
from backlightd.hw.pwm import SysfsPwm
from backlightd.hw.worker import Worker


class LinuxHardware:
    def __init__(self, clock: Clock, root: Path = Path("/")) -> None:
        self._clock = clock
        self._dev = root / "dev"
        self._sys = root / "sys"

    def wire(self, chip: ChipConfig, spec: WireSpec) -> Wire:
        from backlightd.hw.gpio import GpioLine, request_line

        return GpioWire(GpioLine(request_line(spec, self._dev, high=False), spec), self._clock)

    async def pwm(self, chip: ChipConfig, spec: PwmSpec) -> Pwm:
        pwm = SysfsPwm(spec, self._sys, Worker(str(spec)))
        try:
            await pwm.open(self._clock)
        except BaseException:
            pwm.close()
            raise
        return pwm

    def i2c(self, chip: ChipConfig, spec: I2cSpec) -> I2cDevice:
        from backlightd.hw.smbus import SmbusPort

        return AsyncI2c(partial(SmbusPort, spec, self._dev, self._sys), Worker(str(spec)))
