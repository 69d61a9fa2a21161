"""Emulates an NCP5612: it turns the edges at the CNTL pin into LED currents."""

from collections.abc import Iterator

from backlightd.chips.ncp5612.settings import Ncp5612Config
from backlightd.emulator.chip import checked_number
from backlightd.emulator.pulses import PulsedChip, Rule, at_least, pulse_or_shutdown
from backlightd.emulator.pump import Ratings

ICON_UA_BY_PULSES = {1: 100, 2: 150, 3: 250, 4: 450}
BACKLIGHT_MA_BY_PULSES = {
    5: 1, 6: 2, 7: 3, 8: 4, 9: 5, 10: 6, 11: 8, 12: 10,
    13: 12, 14: 14, 15: 16, 16: 19, 17: 22, 18: 25, 19: 28, 20: 31,
}  # fmt: skip
T_ON_MAX_NS = 75_000
T_MIN_NS = 1_000
T_CYCLE_MIN_NS = 2_500
T_DST_TYPICAL_NS = 200_000  # After a high of this length, the chip latches the frame.
T_NEXT_FRAME_NS = 310_000
T_OFF_NS = 500_000
SHORT_HIGH = at_least("CNTL was high for", T_MIN_NS)
LONG_HIGH = Rule(
    "CNTL was high for",
    "the most inside a frame is {above}, and the least between frames {below}",
    T_ON_MAX_NS,
    T_NEXT_FRAME_NS,
)
SHORT_LOW = at_least("CNTL was low for", T_MIN_NS)
CYCLE = at_least("a high and a low of CNTL together lasted", T_CYCLE_MIN_NS)
LOW_IN_FRAME = Rule("CNTL was low for", "the most inside a frame is {above}", T_ON_MAX_NS)
LONG_LOW = pulse_or_shutdown("CNTL", T_ON_MAX_NS, T_OFF_NS)
RATINGS = Ratings(
    stages=(("1x", 1.0, 0.0), ("1.5x", 1.5, 0.0)),
    sink_volts=0.15,
    sink_volts_per_ma=0.25 / 31,
    return_hysteresis_volts=0.0,  # The datasheet gives none.
    lockout_volts=2.7,  # The datasheet gives none, so this is the least supply that it allows.
    max_supply_volts=7.0,
    max_output_volts=5.0,
    shutdown_celsius=160,
    resume_celsius=130,
    detects_shorts=False,
)


class EmulatedNcp5612(PulsedChip):
    wires = ("cntl",)
    settled_ns, longest_high_in_frame_ns = T_NEXT_FRAME_NS, T_ON_MAX_NS
    shortest_pulse_ns, longest_pulse_ns, sure_shutdown_ns = T_MIN_NS, T_ON_MAX_NS, T_OFF_NS

    def __init__(self, config: Ncp5612Config) -> None:
        super().__init__(config, 2, RATINGS)
        self.latch_delay_ns = T_DST_TYPICAL_NS  # A real part may latch anywhere from 75 to 300 µs.
        self._latched_pulses = 0
        self._counter: int | None = None  # None between frames.
        self._last_high_duration_ns = 0
        self._fitted_rbias_ohms = 0.0  # 0 while the resistor is the one in the config.
        self.faults["rbias"] = self._fit_rbias

    def _fit_rbias(self, now_ns: int, ohms: float) -> None:
        self._fitted_rbias_ohms = checked_number(ohms, 1000, 1_000_000, "R_bias, in ohms,") if ohms else 0.0

    def advance(self, now_ns: int) -> None:
        if (
            self.is_high
            and self._counter is not None
            and now_ns - self._last_edge_at_ns >= self.latch_delay_ns
        ):
            self._latched_pulses, self._counter = min(self._counter, 20), None
            self._trace_currents(self._last_edge_at_ns + self.latch_delay_ns)

    def _fall(self, now_ns: int, high_ns: int) -> None:
        is_wrong = self._breaks(now_ns, LONG_HIGH, high_ns) or self._breaks(now_ns, SHORT_HIGH, high_ns)
        self._last_high_duration_ns = high_ns
        if self._counter is None:
            self._counter = self._pulses_arrived = 0
            self.is_count_sure = not is_wrong

    def _rise(self, now_ns: int, low_ns: int) -> None:
        is_wrong = self._breaks(now_ns, LOW_IN_FRAME if self._counter else LONG_LOW, low_ns)
        if self.is_longer_than_pulse(low_ns):
            # The chip has switched off, and this edge only wakes it.
            self._latched_pulses = self._counter = self._pulses_arrived = 0
            self.is_count_sure = not is_wrong
            return
        cycle_ns = low_ns + self._last_high_duration_ns
        is_too_quick = self._breaks(now_ns, SHORT_LOW, low_ns) or self._breaks(now_ns, CYCLE, cycle_ns)
        if not is_too_quick and self._notices_pulse():
            self._counter = (self._counter or 0) + 1

    def prepare_for_capture(self) -> Iterator[str]:
        yield f"the currents are those with an R_bias of {self._config.rbias_ohms / 1000:g} kΩ"

    def led_ma(self, now_ns: int) -> float:
        brightest_ma = super().led_ma(now_ns)
        return sum(self._programmed_ma(now_ns)) if self._config.leds == 1 else brightest_ma

    def brown_out(self, now_ns: int) -> None:
        self._latched_pulses, self._counter = 0, None

    def condition(self, now_ns: int) -> str:
        condition = super().condition(now_ns)
        return "icon" if condition.endswith("x") and self._latched_pulses in ICON_UA_BY_PULSES else condition

    def _programmed_ma(self, now_ns: int) -> list[float]:
        if not self.is_high or not self._latched_pulses:
            return [0.0, 0.0]
        if self._latched_pulses in ICON_UA_BY_PULSES:
            return [0.0, ICON_UA_BY_PULSES[self._latched_pulses] / 1000]
        rbias_ohms = self._fitted_rbias_ohms or self._config.rbias_ohms
        return [BACKLIGHT_MA_BY_PULSES[self._latched_pulses] * 10e3 / rbias_ohms] * 2
