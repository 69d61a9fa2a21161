"""A PWM output through sysfs. It keeps running when the daemon ends."""

import errno
import os
from functools import partial
from pathlib import Path

from backlightd.config.model import PwmSpec
from backlightd.errors import HardwareError
from backlightd.hw.clock import MS, Clock
from backlightd.hw.devices import open_failure
from backlightd.hw.worker import Runner

PERMISSION_WAIT_NS = 1000 * MS  # udev hands a new channel over some 50 ms after its export.
PERMISSION_POLL_NS = 10 * MS
_ENABLE_PWM = "enable the PWM controller in the device tree, and check the channel"


class SysfsPwm:
    """Writes go through a runner, because the controller may itself be on a slow bus."""

    def __init__(self, spec: PwmSpec, sys: Path, runner: Runner) -> None:
        self._spec = spec
        self._sys = sys
        self._runner = runner
        self._channel = Path()
        self.duty_ns = 0

    async def open(self, clock: Clock) -> None:
        controller = find_controller(self._spec.chip, self._sys)
        self._channel = controller / f"pwm{self._spec.channel}"
        deadline_ns = clock.now_ns() + PERMISSION_WAIT_NS
        while True:
            try:
                return await self._runner.run(self._configure)
            except OSError as error:
                if not isinstance(error, PermissionError) or clock.now_ns() >= deadline_ns:
                    raise self._failure(error) from None
            await clock.sleep(PERMISSION_POLL_NS)

    def _configure(self) -> None:
        if not self._channel.exists():
            _write(self._channel.parent / "export", self._spec.channel)
        self.duty_ns = int(self._read("duty_cycle"))
        wanted = {"period": str(self._spec.period_ns), "polarity": "normal", "enable": "1"}
        stale = {name: value for name, value in wanted.items() if self._read(name) != value}
        if not stale:  # Left running by an earlier instance: a write could blink.
            os.close(os.open(self._channel / "duty_cycle", os.O_WRONLY))
            return
        if self.duty_ns:  # The kernel refuses a period below the duty.
            _write(self._channel / "duty_cycle", 0)
            self.duty_ns = 0
        if "polarity" in stale and "enable" not in stale:  # Polarity can change only while disabled.
            stale = {"enable": "0"} | stale
        for name, value in stale.items():
            _write(self._channel / name, value)
        if stale.get("enable") == "0":
            _write(self._channel / "enable", 1)

    def _read(self, attribute: str) -> str:
        return (self._channel / attribute).read_text().strip()

    async def set_duty(self, duty_ns: int) -> None:
        """Dark is a duty of 0, since a disabled output may rest at either level."""
        try:
            await self._runner.run(partial(_write, self._channel / "duty_cycle", duty_ns))
        except OSError as error:
            raise self._failure(error) from None
        self.duty_ns = duty_ns

    def _failure(self, error: OSError) -> HardwareError:
        path = Path(error.filename or self._channel)
        if error.errno in (errno.EINVAL, errno.ERANGE):
            frequency = f"{self._spec.frequency_hz:g} Hz"
            return HardwareError(f"{path} refused its value at {frequency}; try another frequency_hz")
        return open_failure(path, error, _ENABLE_PWM)


def _write(path: Path, value: object) -> None:
    fd = os.open(path, os.O_WRONLY | os.O_TRUNC)
    try:
        os.write(fd, str(value).encode())
    except OSError as error:
        error.filename = path
        raise
    finally:
        os.close(fd)


def find_controller(chip: str | int, sys: Path) -> Path:
    folder = sys / "class/pwm"
    if isinstance(chip, int):
        return folder / f"pwmchip{chip}"
    controllers = {(path / "device").resolve().name: path for path in sorted(folder.glob("pwmchip*"))}
    if chip not in controllers:
        remedy = f"use one of: {', '.join(controllers)}" if controllers else _ENABLE_PWM
        raise HardwareError(f'no PWM controller in {folder} is named "{chip}"; {remedy}')
    return controllers[chip]
