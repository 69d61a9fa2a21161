"""Emulates a CAT3649: it turns what arrives at the ADIM and PWM pins into LED currents."""

from collections.abc import Iterator
from dataclasses import replace

from backlightd.chips.cat3649.settings import Cat3649Config
from backlightd.emulator.pulses import PulsedChip, at_least, pulse_or_shutdown
from backlightd.emulator.pump import Ratings

# The datasheet's table 6: the current after each number of pulses, in tenths of a mA.
TABLE_6_TENTHS_MA = (
    250, 242, 234, 226, 218, 210, 202, 194, 186, 178, 170, 162, 153, 146, 138, 130,
    123, 115, 107, 99, 91, 83, 75, 67, 59, 51, 43, 36, 27, 20, 12, 4,
)  # fmt: skip
# The times have the datasheet's names.
T_LO_MIN_NS = T_HI_MIN_NS = 200
T_LO_MAX_NS = 2_000_000
T_LED_NS = 40_000
T_PWRDWN_TYPICAL_NS = 20_000_000
T_PWRDWN_MAX_NS = 30_000_000
T_PU_NS_PER_NF = 3e5  # The power-up time, for each nF of the capacitor C_PWM.
WAKE_UP = at_least("the time from the wake-up to the first pulse was", T_LED_NS)
HIGH = at_least("ADIM was high for", T_HI_MIN_NS)
SHORT_LOW = at_least("ADIM was low for", T_LO_MIN_NS)
LONG_LOW = pulse_or_shutdown("ADIM", T_LO_MAX_NS, T_PWRDWN_MAX_NS)
RATINGS = Ratings(
    stages=(("1x", 1.0, 0.8), ("1.33x", 1.333, 5.0), ("1.5x", 1.5, 5.0), ("2x", 2.0, 10.0)),
    sink_volts=0.1,
    sink_volts_per_ma=0.0,
    return_hysteresis_volts=0.3,
    lockout_volts=2.0,
    max_supply_volts=6.0,
    max_output_volts=6.0,
    shutdown_celsius=150,
    resume_celsius=130,
    detects_shorts=True,
)


class EmulatedCat3649(PulsedChip):
    wires = ("adim",)
    numeric_signals = ("pwm_duty",)
    shortest_pulse_ns, longest_pulse_ns, sure_shutdown_ns = T_LO_MIN_NS, T_LO_MAX_NS, T_PWRDWN_MAX_NS

    def __init__(self, config: Cat3649Config) -> None:
        # A pin that the host does not drive is tied high.
        super().__init__(config, 6, RATINGS, is_tied_high=config.adim is None)
        self._is_cpwm_charging = False
        # How long a pin must stay low to shut the chip down. Real parts take from 12.5 to 30 ms.
        self.shutdown_delay_ns = T_PWRDWN_TYPICAL_NS
        self.duty = 0.0 if config.pwm else 1.0
        self._pwm_low_since_ns = self._last_edge_at_ns
        self._pulses: int | None = None  # None while shut down.
        self._woke_at_ns = self._last_edge_at_ns
        self._ignores_this_pulse = False

    @property
    def _power_up_delay_ns(self) -> int:
        return round(float(self._config.cpwm_nf or 0) * T_PU_NS_PER_NF)

    def advance(self, now_ns: int) -> None:
        if self._is_cpwm_charging and now_ns >= self._woke_at_ns + self._power_up_delay_ns:
            self._is_cpwm_charging = False
            self._trace_currents(self._woke_at_ns + self._power_up_delay_ns)
        if self._pulses is None or (self.is_high and self.duty):
            return
        adim_low_since_ns = now_ns if self.is_high else self._last_edge_at_ns
        shutdown_at_ns = (
            min(adim_low_since_ns, now_ns if self.duty else self._pwm_low_since_ns) + self.shutdown_delay_ns
        )
        if shutdown_at_ns <= now_ns:
            self._pulses = None
            self._trace_currents(shutdown_at_ns)

    def _wake_if_enabled(self, now_ns: int) -> None:
        if self._pulses is None and self.is_high and self.duty and not self._pump.is_locked_out:
            self._pulses, self._woke_at_ns, self._is_cpwm_charging = 0, now_ns, self._power_up_delay_ns > 0
            self._pulses_arrived = 0

    def _fall(self, now_ns: int, high_ns: int) -> None:
        is_too_soon = self._breaks(now_ns, WAKE_UP, now_ns - self._woke_at_ns)
        self._ignores_this_pulse = is_too_soon or self._breaks(now_ns, HIGH, high_ns)

    def _rise(self, now_ns: int, low_ns: int) -> None:
        is_wrong = self._breaks(now_ns, SHORT_LOW, low_ns) or self._breaks(now_ns, LONG_LOW, low_ns)
        if self._pulses is None:
            self.is_count_sure = not is_wrong
            self._wake_if_enabled(now_ns)
        elif not (is_wrong or self._ignores_this_pulse) and self._notices_pulse():
            self._pulses = (self._pulses + 1) % len(TABLE_6_TENTHS_MA)

    def prepare_for_capture(self) -> Iterator[str]:
        if self._config.pwm:
            self._config, self.duty = replace(self._config, cpwm_nf=None), 1.0
            yield "the PWM pin is not read, so each current is that at a duty of 100 %"

    def set_pwm(self, now_ns: int, duty_ns: int, period_ns: int) -> None:
        self.advance(now_ns)
        if not 5_000 <= period_ns <= 10_000_000:
            self._violate(now_ns, f"PWM ran at {1e9 / period_ns:g} Hz; the range is 100 Hz to 200 kHz")
        if 0 < duty_ns * 100 < period_ns:
            self._violate(now_ns, f"PWM duty was {100 * duty_ns / period_ns:.3g} %; the least is 1")
            duty_ns = 0
        if self.duty:
            self._pwm_low_since_ns = now_ns
        self.duty = duty_ns / period_ns
        self._wake_if_enabled(now_ns)
        self.record(now_ns, "pwm_duty", self.duty)
        self._trace_currents(now_ns)

    def brown_out(self, now_ns: int) -> None:
        self._pulses = None
        self._wake_if_enabled(now_ns)

    def _programmed_ma(self, now_ns: int) -> list[float]:
        current_ma = 0.0 if self._pulses is None else TABLE_6_TENTHS_MA[self._pulses] / 10 * self.duty
        if self._is_cpwm_charging and self._power_up_delay_ns:
            # A current source charges C_PWM, so the rise is a straight line.
            current_ma *= max(0, now_ns - self._woke_at_ns) / self._power_up_delay_ns
        return [current_ma] * self._config.leds + [0.0] * (self.output_count - self._config.leds)
