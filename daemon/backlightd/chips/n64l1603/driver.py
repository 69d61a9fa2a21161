"""Drives an N64L1603 over I²C. The chip dims an output by blinking it at 152 Hz.

Its registers can be read back, so the driver finds a silent reset and undoes it. plan.py works out their values.
"""

from collections.abc import Sequence
from functools import cache

from backlightd.chips.abilities import HardwareBlink, Outputs, PinUse
from backlightd.chips.driver import Drive, Driver
from backlightd.chips.n64l1603.plan import FULL, SELECT_ON, hardware_blink, layout_of, plan, rate_of, selector
from backlightd.chips.n64l1603.registers import INPUT0, LS0, Registers
from backlightd.chips.n64l1603.settings import N64l1603Config
from backlightd.chips.pump import Estimate
from backlightd.config.model import ChipConfig, LightConfig
from backlightd.errors import HardwareError
from backlightd.hw.clock import MS, SECOND, Clock
from backlightd.hw.ports import Hardware, Line

MAX_ATTEMPTS = 3
RETRY_PAUSE_MS = 2
READ_BACK_INTERVAL_S = 5  # A reset or a supply dip comes without notice.
# How long after a transfer the driver's copy of the registers is trusted. A later change reads the chip first.
TRUST_MS = 500
T_RESET_NS = 1_000  # The chip needs a low of 20 ns, and 400 ns to finish.
STANDBY_MA = 0.0021


@cache
def _currents_ma(full_ma: float) -> tuple[float, ...]:
    return tuple(full_ma * level / FULL for level in range(FULL + 1))


class N64l1603(Driver[N64l1603Config]):
    def __init__(self, config: N64l1603Config, hardware: Hardware, clock: Clock) -> None:
        super().__init__(config, hardware, clock)
        self._registers = Registers(config, hardware.i2c(config, config.i2c))
        self._reset_line: Line | None = None
        self._last_written: bytes | bytearray = b""
        # The registers to write back after `reset` has pulsed the RESET pin.
        self._before_reset: bytes | None = None
        self._is_checking = False
        self._trusted_until_ns = 0
        self._input_bits = 0
        # The prescaler values, and so the rates, of the timers that the last `apply` put to use.
        self._running_prescales: frozenset[int] = frozenset()

    @property
    def check_interval_ns(self) -> int:
        return READ_BACK_INTERVAL_S * SECOND

    def can_reconfigure_to(self, config: ChipConfig) -> bool:
        has_same_flag = getattr(config, "auto_increment", None) == self.config.auto_increment
        return has_same_flag and super().can_reconfigure_to(config)

    @classmethod
    def currents_ma(cls, chip: N64l1603Config, light: LightConfig) -> tuple[float, ...]:
        return _currents_ma(light.led_current_ma)

    @classmethod
    def estimate(cls, chip: N64l1603Config, load_ma: float) -> Estimate:
        """Estimate the power without a charge pump: each LED is fed from the supply through its resistor."""
        return Estimate("none", chip.supply_volts * (load_ma + STANDBY_MA), chip.led_forward_volts * load_ma)

    def hardware_blink(self, on_ms: int, off_ms: int) -> HardwareBlink | None:
        return hardware_blink(on_ms, off_ms, sorted(self._running_prescales))

    def can_blink(self, outputs: Outputs) -> bool:
        """Whether every output is off or fully on. A blink uses the duty register for its on-time, so it cannot dim."""
        return all(level in (0, FULL) for _, level in outputs)

    def is_blinking(self, blink: HardwareBlink) -> bool:
        return (rate := rate_of(blink)) is not None and rate.prescale in self._running_prescales

    def pin_level(self, *, high: bool) -> int:
        """Return the channel level for a high or a low pin. An output is open-drain: high is off, and low is on."""
        return 0 if high else FULL

    def pin_is_high(self, channel: int, use: PinUse) -> bool:
        if use is PinUse.READ:
            return bool(self._input_bits >> channel & 1)
        return selector(self._last_written, channel) != SELECT_ON

    async def apply(self, drives: Sequence[Drive]) -> None:
        self._open_reset_line()
        for _ in range(MAX_ATTEMPTS - 1):
            try:
                return await self._write(drives)
            except HardwareError:
                self.statistics.retries += 1
                self.forget()  # A chip that fails to answer may have been reset.
                await self._clock.sleep(RETRY_PAUSE_MS * MS)
        return await self._write(drives)

    async def _write(self, drives: Sequence[Drive]) -> None:
        layout = layout_of(tuple([channel for drive in drives for channel, _ in drive.outputs]))
        if self._before_reset:
            await self._registers.write(self._before_reset, frozenset())
            self._before_reset = None
        if self._registers.is_unknown:
            self._trusted_until_ns = self._clock.now_ns() + TRUST_MS * MS
        known = await self._registers.load()
        wanted, prescales = plan(known, drives, layout)
        if wanted != known and self._clock.now_ns() > self._trusted_until_ns:
            self.request_check()
            known = await self._registers.load()
            wanted, prescales = plan(known, drives, layout)
        if self._is_checking and self._last_written not in (b"", known) and wanted != known:
            # The chip has lost what was written to it.
            self.statistics.resets += 1
        self._is_checking = False
        # A selector is the two bits that set an output to off, on or a timer. Most steps of a fade change no selector,
        # and this cheap test lets them skip the slower test below.
        changes_selectors = wanted[LS0:] != known[LS0:]
        if changes_selectors and any(wanted[each] != known[each] for each in layout.shared_registers):
            # Another program may use the outputs that the config does not name, so keep their latest bits.
            known = await self._registers.reread_selectors()
            wanted, prescales = plan(known, drives, layout)
        if wanted != known:
            await self._registers.write(wanted, layout.own_registers)
            self.statistics.writes += 1
            self._trusted_until_ns = self._clock.now_ns() + TRUST_MS * MS
        self._last_written, self._running_prescales = wanted, prescales
        if PinUse.READ in [drive.pin for drive in drives]:
            self._input_bits = int.from_bytes(await self._registers.read(range(INPUT0, INPUT0 + 2)), "little")

    async def read_registers(self) -> bytes:
        self._open_reset_line()
        return await self._registers.read_all_singly()

    def _open_reset_line(self) -> Line | None:
        if self.config.reset and not self._reset_line:
            self._reset_line = self._hardware.line(self.config, self.config.reset)
        return self._reset_line

    async def reset(self) -> None:
        """Pulse RESET if it is wired. The next `apply` restores every output, even those not in the config."""
        self.forget()
        if (line := self._open_reset_line()) is None:
            return
        try:
            self._before_reset = self._before_reset or await self._registers.load()
        except HardwareError:
            # A chip that does not answer needs the reset most, so go on with what was last written.
            self._before_reset = bytes(self._last_written)
        for drive in (line.drive_low, line.drive_high):
            if drive():
                raise line.failure()
            self._clock.block_until(self._clock.now_ns() + T_RESET_NS)
        self.forget()

    def expect_change(self) -> None:
        self.request_check()

    def request_check(self) -> None:
        self._is_checking = True
        self.forget()

    def forget(self) -> None:
        self._registers.forget()

    def close(self) -> None:
        self._registers.close()
        if self._reset_line:
            self._reset_line.close()
            self._reset_line = None
