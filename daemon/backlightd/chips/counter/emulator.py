"""Emulates the part that the config describes: it turns the edges at its control pin into LED currents."""

from backlightd.chips.counter.settings import CounterConfig
from backlightd.emulator.pulses import PulsedChip, at_least, pulse_or_shutdown
from backlightd.emulator.pump import UNLIMITED


class EmulatedPulseCounter(PulsedChip):
    wires = ("ctrl",)

    def __init__(self, config: CounterConfig) -> None:
        super().__init__(config, config.leds, UNLIMITED)
        self._pulses: int | None = None  # None while shut down.
        self._woke_at_ns = self._last_edge_at_ns
        self._ignores_this_pulse = False
        self.update_config(config)

    def update_config(self, config: CounterConfig) -> None:
        super().update_config(config)
        self._resize(config.leds)
        timing = config.timing
        self.shortest_pulse_ns, self.longest_pulse_ns = (
            round(timing.low_min_us * 1e3),
            round(timing.low_max_us * 1e3),
        )
        self._wake_up = at_least(
            "the time from the wake-up to the first pulse was", round(timing.wake_us * 1e3)
        )
        self._high = at_least("ctrl was high for", round(timing.high_min_us * 1e3))
        self._short_low = at_least("ctrl was low for", self.shortest_pulse_ns)
        self.sure_shutdown_ns = round(timing.shutdown_max_ms * 1e6)
        self._long_low = pulse_or_shutdown("ctrl", self.longest_pulse_ns, self.sure_shutdown_ns)
        # A slow part has long highs inside a run of pulses.
        slowest_us = max(timing.wake_us, timing.low_min_us, timing.high_min_us)
        self.settled_ns = max(PulsedChip.settled_ns, round(3e3 * slowest_us))
        # A real part shuts down after any time from shutdown_min_ms to shutdown_max_ms.
        self.shutdown_delay_ns = round(
            (config.timing.shutdown_min_ms + config.timing.shutdown_max_ms) * 0.5e6
        )

    def advance(self, now_ns: int) -> None:
        if (
            self._pulses is not None
            and not self.is_high
            and now_ns - self._last_edge_at_ns >= self.shutdown_delay_ns
        ):
            self._pulses = None
            self._trace_currents(self._last_edge_at_ns + self.shutdown_delay_ns)

    def _fall(self, now_ns: int, high_ns: int) -> None:
        is_too_soon = self._breaks(now_ns, self._wake_up, now_ns - self._woke_at_ns)
        self._ignores_this_pulse = is_too_soon or self._breaks(now_ns, self._high, high_ns)

    def _rise(self, now_ns: int, low_ns: int) -> None:
        is_wrong = self._breaks(now_ns, self._short_low, low_ns) or self._breaks(
            now_ns, self._long_low, low_ns
        )
        if self._pulses is None:
            self.is_count_sure = not is_wrong
            self._restart(now_ns)
        elif not (is_wrong or self._ignores_this_pulse) and self._notices_pulse():
            self._pulses = (self._pulses + 1) % len(self._config.steps_ma)

    def brown_out(self, now_ns: int) -> None:
        self._restart(now_ns)

    def _restart(self, now_ns: int) -> None:
        self._pulses, self._woke_at_ns = 0 if self.is_high else None, now_ns
        self._pulses_arrived = 0

    def _programmed_ma(self, now_ns: int) -> list[float]:
        steps_ma = self._config.steps_ma
        return [0.0 if self._pulses is None else steps_ma[self._pulses % len(steps_ma)]] * self.output_count
