"""Drives a CAT3649. A level is a count of pulses on its ADIM pin, a duty on its PWM pin, or both."""

from functools import cache
from typing import NamedTuple

from backlightd.chips.cat3649.settings import Cat3649Config
from backlightd.chips.counting import SHUT_DOWN, Counter, CounterLimits
from backlightd.chips.driver import Drive, OneWireDriver
from backlightd.chips.pump import Estimate, Mode, pump_estimate
from backlightd.config.model import LightConfig
from backlightd.hw.clock import MS, US, Clock
from backlightd.hw.ports import UNLIMITED_NS, Hardware, Pwm, Timing, Wire
from backlightd.support.lightness import to_lightness, to_luminance

# Typical current after each number of pulses. One more pulse wraps to the first.
COUNT_CURRENTS_MA = (
    25.0, 24.2, 23.4, 22.6, 21.8, 21.0, 20.2, 19.4, 18.6, 17.8, 17.0, 16.2, 15.3, 14.6, 13.8, 13.0,
    12.3, 11.5, 10.7, 9.9, 9.1, 8.3, 7.5, 6.7, 5.9, 5.1, 4.3, 3.6, 2.7, 2.0, 1.2, 0.4,
)  # fmt: skip
COUNTS = len(COUNT_CURRENTS_MA)

PWM_LEVELS = 1024
MIN_DUTY = 0.01
# With both pins, the duty does the dimming, and the counter only extends the range below 1 % of 25 mA. Only these
# counts are used. The count changes at duties of 3 % or less, so that its wrap through full current cannot be seen.
PWM_COUNTS = (0, 19, 27, 30, 31)

MODES = (
    Mode("1x", 1, 0.8, 1.4),
    Mode("1.33x", 4 / 3, 5, 2.2),
    Mode("1.5x", 1.5, 5, 2.7),
    Mode("2x", 2, 10, 2.8),
)
HEADROOM_VOLTS = 0.1

T_POWER_UP_US_PER_NF = 300  # C_PWM charges for this long before the current is nominal.
T_PHASE_MIN_NS = 300
T_LOW_MAX_US = 2_000
T_WAKE_US = 40
T_SHUTDOWN_MS = 31  # The chip shuts down after a low of 12.5 to 30 ms.
TIMING = Timing(T_PHASE_MIN_NS, T_LOW_MAX_US * US, longest_high_ns=UNLIMITED_NS, wake_ns=T_WAKE_US * US)


class PinState(NamedTuple):
    pulses: int  # The pulses on ADIM since the wake-up, or SHUT_DOWN.
    duty_ns: int
    current_ma: float


@cache
def pin_states(has_adim: bool, period_ns: int | None) -> tuple[PinState, ...]:
    """Return the pulse count, the duty and the current of each level. `period_ns` is None if PWM is not wired."""
    levels = [PinState(SHUT_DOWN, 0, 0.0)]
    if period_ns is None:
        return (*levels, *(PinState(count, 0, COUNT_CURRENTS_MA[count]) for count in reversed(range(COUNTS))))
    counts = PWM_COUNTS if has_adim else (0,)
    full_ma = COUNT_CURRENTS_MA[0]
    least_duty_ns = -(-period_ns // round(1 / MIN_DUTY))
    bottom = to_lightness(COUNT_CURRENTS_MA[counts[-1]] * MIN_DUTY / full_ma)
    for index in range(PWM_LEVELS):
        wanted_ma = full_ma * to_luminance(bottom + (100 - bottom) * index / (PWM_LEVELS - 1))
        count = next(
            (count for count in counts if wanted_ma >= COUNT_CURRENTS_MA[count] * MIN_DUTY), counts[-1]
        )
        step_ma = COUNT_CURRENTS_MA[count] / period_ns
        duty_ns = max(least_duty_ns, round(wanted_ma / step_ma))
        if count == levels[-1].pulses:
            # At 200 kHz, the lowest levels would be under a nanosecond apart.
            duty_ns = max(duty_ns, levels[-1].duty_ns + 1)
        levels.append(PinState(count, duty_ns, COUNT_CURRENTS_MA[count] * duty_ns / period_ns))
    return tuple(levels)


def _pin_states_of(chip: Cat3649Config) -> tuple[PinState, ...]:
    return pin_states(chip.adim is not None, chip.pwm.period_ns if chip.pwm else None)


class Cat3649(OneWireDriver[Cat3649Config]):
    shortest_blink_ms = 50  # The chip takes up to 30 ms to go dark.

    def __init__(self, config: Cat3649Config, hardware: Hardware, clock: Clock) -> None:
        super().__init__(config, hardware, clock, config.adim, config.enable)
        self._pin_states = _pin_states_of(config)
        self._pwm: Pwm | None = None
        self._counter = Counter(
            CounterLimits(COUNTS, TIMING, T_SHUTDOWN_MS * MS), self._pulses, clock, self.statistics
        )
        self._duty_ns: int | None = None
        self._has_woken = False
        # At the start, the duty that the kernel reports is trusted. After `forget`, the duty is written again.
        self._trusts_reported_duty = True

    @classmethod
    def currents_ma(cls, chip: Cat3649Config, light: LightConfig) -> tuple[float, ...]:
        return tuple(state.current_ma for state in _pin_states_of(chip))

    @classmethod
    def estimate(cls, chip: Cat3649Config, load_ma: float) -> Estimate:
        return pump_estimate(chip, MODES, HEADROOM_VOLTS, load_ma)

    async def _show(self, drive: Drive) -> None:
        await self._open()
        count, duty_ns, _ = self._pin_states[drive.level_now]
        count_is_right = self._wire is None or count == self._pulses.value
        if count_is_right and (self._pwm is None or duty_ns == self._duty_ns):
            return
        if self._wire and not count_is_right:
            await self._set_count_and_duty(self._wire, count, duty_ns)
        else:
            self._has_woken = not self._duty_ns
            await self._set_duty(duty_ns)
        if self._has_woken and drive.level_now and self.config.cpwm_nf:
            await self._clock.sleep(round(self.config.cpwm_nf * T_POWER_UP_US_PER_NF * US))
        self._has_woken = False
        self.statistics.writes += 1

    async def _open(self) -> None:
        # Opening ADIM darkens the LEDs. So PWM is opened first: if that fails, the LEDs are still lit.
        if self.config.pwm and self._pwm is None:
            self._pwm = await self._hardware.pwm(self.config, self.config.pwm)
            if self._trusts_reported_duty:
                self._duty_ns = self._pwm.duty_ns
            if not self._pwm.duty_ns and self._pulses.value != SHUT_DOWN:
                self._pulses.value = None
        if self.config.adim:
            self._open_wire(self.config.adim)

    async def _set_count_and_duty(self, adim: Wire, count: int, duty_ns: int) -> None:
        """Pulse at the smaller of the old and the new duty, so the light never rises above both values."""
        if count == SHUT_DOWN:
            self._pulses.value = None  # A duty of 0 shuts the chip down too.
            await self._set_duty(0)
            await self._counter.shut_down(adim)
            return
        if self._pulses.value is None:
            if self._pwm:
                # If the PWM no longer works, find out before the LEDs are dark.
                await self._set_duty(min(self._pwm.duty_ns or duty_ns, duty_ns))
            await self._counter.shut_down(adim)
        duty_first = self._pulses.value == SHUT_DOWN or self._duty_ns is None or duty_ns < self._duty_ns
        if duty_first and self.config.pwm:
            await self._set_duty(duty_ns)
            await self._clock.sleep(self.config.pwm.period_ns)  # A new duty starts with the next period.
        self._has_woken = await self._counter.count_to(adim, count)
        await self._set_duty(duty_ns)

    async def _set_duty(self, duty_ns: int) -> None:
        if self._pwm and duty_ns != self._duty_ns:
            self._duty_ns = None
            await self._pwm.set_duty(duty_ns)
            self._duty_ns = duty_ns

    def warning_at_exit(self) -> str | None:
        return None if self._pwm else self._idle_uart_warning()

    def forget(self) -> None:
        super().forget()
        self._duty_ns = self._pwm = None
        self._trusts_reported_duty = False
