"""Drives an NCP5612 through its CNTL pin.

A frame is a run of pulses whose number selects the current: 1 to 4 for the faint ICON steps, and 5 to 20 for the
levels. The chip cannot be read back. But a frame does not depend on the one before, so an interrupted frame is resent.
"""

from backlightd.chips.driver import Drive, OneWireDriver, interrupted_error
from backlightd.chips.ncp5612.settings import Ncp5612Config
from backlightd.chips.pump import Estimate, Mode, pump_estimate
from backlightd.config.model import LightConfig
from backlightd.hw.clock import MS, SECOND, US, Clock
from backlightd.hw.ports import Hardware, Timing, TooSlowError, Wire

STEP_CURRENTS_MA = (1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 19, 22, 25, 28, 31)
NOMINAL_RBIAS_OHMS = 10_000
ICON_CURRENTS_MA = (0.1, 0.15, 0.25, 0.45)
ICON_STEPS = len(ICON_CURRENTS_MA)

OPERATING_MA = 0.6
MODES = (Mode("1x", 1, 0, OPERATING_MA), Mode("1.5x", 1.5, 0, OPERATING_MA))
# The voltage that a current sink needs, at no current and at the top step.
MIN_HEADROOM_VOLTS, MAX_HEADROOM_VOLTS = 0.15, 0.4

T_PHASE_MIN_NS = 1_300  # A low and a high of this length stay under the chip's 400 kHz.
T_PHASE_MAX_US = 75  # Any longer and the chip may latch half a frame.
T_LATCH_MAX_US = 300
T_IDLE_US = 10
# The chip takes about 500 µs to switch off. Before that, it could count the wake-up edge as a pulse.
T_OFF_US = 1_000
TIMING = Timing(T_PHASE_MIN_NS, T_PHASE_MAX_US * US, T_PHASE_MAX_US * US, wake_ns=T_PHASE_MIN_NS)

# A busy system can interrupt many frames in a row. So frames are retried in rounds, with growing pauses between.
# A round has many frames, because a wrong level would show for the whole of the pause after it.
FRAMES_PER_ROUND = 8
PAUSES_BEFORE_ROUNDS_MS = (0, 1, 2, 4, 8, 16, 32, 64)


class Ncp5612(OneWireDriver[Ncp5612Config]):
    icon_steps = ICON_STEPS

    def __init__(self, config: Ncp5612Config, hardware: Hardware, clock: Clock) -> None:
        super().__init__(config, hardware, clock, config.cntl, config.enable)
        # `_pulses` is the frame that the chip is assumed to have latched: 0 is off, and None is unknown.
        self._is_awake = bool(self._pulses.value)  # Whether CNTL is known to be high.

    @property
    def check_interval_ns(self) -> int | None:
        return round(max(self.config.refresh_s, 0.1) * SECOND) if self.config.refresh_s else None

    @classmethod
    def currents_ma(cls, chip: Ncp5612Config, light: LightConfig) -> tuple[float, ...]:
        outputs_per_led = 2 // chip.leds
        scale = outputs_per_led * NOMINAL_RBIAS_OHMS / chip.rbias_ohms
        return (0.0, *(current_ma * scale for current_ma in STEP_CURRENTS_MA))

    def icon_estimate(self, step: int) -> Estimate:
        """Estimate the power of the ICON glow, which is fed straight from the supply, with the pump off."""
        chip, icon_ma = self.config, ICON_CURRENTS_MA[step - 1]
        return Estimate("off", chip.supply_volts * (icon_ma + OPERATING_MA), chip.led_forward_volts * icon_ma)

    @classmethod
    def estimate(cls, chip: Ncp5612Config, load_ma: float) -> Estimate:
        share = load_ma / (2 * STEP_CURRENTS_MA[-1])
        headroom_volts = MIN_HEADROOM_VOLTS + share * (MAX_HEADROOM_VOLTS - MIN_HEADROOM_VOLTS)
        return pump_estimate(chip, MODES, headroom_volts, load_ma)

    async def _show(self, drive: Drive) -> None:
        cntl = self._open_wire(self.config.cntl)
        pulses = drive.level + ICON_STEPS if drive.level_now else drive.icon
        if pulses == self._pulses.value:
            # The LEDs are dark during each pulse, so a needless frame would flicker.
            return
        was_off, self._pulses.value = self._pulses.value == 0, None
        was_awake, self._is_awake = self._is_awake, False
        if not pulses or not (was_awake or was_off):
            cntl.hold_low()
            await self._clock.sleep(T_OFF_US * US)
        if pulses:
            await self._send(cntl, pulses, wake=not was_awake)
        self._pulses.value = pulses
        self.statistics.writes += 1

    async def _send(self, cntl: Wire, pulses: int, *, wake: bool) -> None:
        for pause_ms in PAUSES_BEFORE_ROUNDS_MS:
            await self._clock.sleep(pause_ms * MS)
            if await self._send_round(cntl, pulses, wake=wake and not pause_ms):
                return
            try:
                cntl.calibrate(TIMING)
            except TooSlowError:
                await self._send_unchecked(cntl, pulses)
                raise
        raise interrupted_error(FRAMES_PER_ROUND * len(PAUSES_BEFORE_ROUNDS_MS))

    async def _send_unchecked(self, cntl: Wire, pulses: int) -> None:
        """The last resort on a processor that is too slow: send the whole frame, whatever its timing.

        A frame that is cut short leaves the LEDs dark. The chip may still decode a slow frame, and never as a
        brighter level.
        """
        with cntl.urgent():
            await cntl.pulse(pulses, TIMING.without_time_limits(), wake=False)

    async def _send_round(self, cntl: Wire, pulses: int, *, wake: bool) -> bool:
        """Send the frame until it goes out uninterrupted, at most FRAMES_PER_ROUND times. Return whether it did.

        An interrupted frame may have latched a wrong level, so the frame is sent again without yielding the CPU.
        """
        with cntl.urgent():
            for attempt in range(FRAMES_PER_ROUND):
                burst = await cntl.pulse(pulses, TIMING, wake=wake and attempt == 0)
                latched_at_ns = burst.end_ns + (T_LATCH_MAX_US + T_IDLE_US) * US
                if burst.clean:
                    break
                self.statistics.retries += 1
                self._clock.block_until(latched_at_ns)
        self._is_awake = True
        await self._clock.sleep_until(latched_at_ns)
        return burst.clean

    def request_check(self) -> None:
        """Have the same frame sent again. Unlike `forget`, this needs no shutdown first."""
        if self._pulses.value:
            self._pulses.value = None

    def forget(self) -> None:
        super().forget()
        self._is_awake = False
