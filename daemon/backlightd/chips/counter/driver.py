"""Drives any part that counts pulses, with one level for each of its steps. chips/counting.py sends the pulses."""

import math

from backlightd.chips.counter.settings import CounterConfig
from backlightd.chips.counting import SHUT_DOWN, Counter, CounterLimits
from backlightd.chips.driver import Drive, OneWireDriver
from backlightd.chips.pump import Estimate, lossless_estimate
from backlightd.config.model import ChipConfig, LightConfig
from backlightd.hw.clock import MS, Clock
from backlightd.hw.ports import Hardware

SHUTDOWN_MARGIN = 1.05


def _limits(chip: CounterConfig) -> CounterLimits:
    shutdown_ns = math.ceil(chip.timing.shutdown_max_ms * MS * SHUTDOWN_MARGIN)
    return CounterLimits(len(chip.steps_ma), chip.timing.pulse_timing, shutdown_ns)


class CounterDriver(OneWireDriver[CounterConfig]):
    def __init__(self, config: CounterConfig, hardware: Hardware, clock: Clock) -> None:
        super().__init__(config, hardware, clock, config.ctrl, config.enable)
        self.shortest_blink_ms = max(self.shortest_blink_ms, math.ceil(1.5 * config.timing.shutdown_max_ms))
        self._counter = Counter(_limits(config), self._pulses, clock, self.statistics)
        if (self._pulses.value or 0) >= len(config.steps_ma):
            # The daemon's previous process handed this count over, and its config had more steps.
            self.forget()

    @classmethod
    def currents_ma(cls, chip: CounterConfig, light: LightConfig) -> tuple[float, ...]:
        return 0.0, *reversed(chip.steps_ma)

    @classmethod
    def estimate(cls, chip: CounterConfig, load_ma: float) -> Estimate:
        return lossless_estimate(chip, load_ma)

    def can_reconfigure_to(self, config: ChipConfig) -> bool:
        is_alike = isinstance(config, CounterConfig) and _limits(config) == _limits(self.config)
        return is_alike and super().can_reconfigure_to(config)

    async def _show(self, drive: Drive) -> None:
        ctrl = self._open_wire(self.config.ctrl)
        count = len(self.config.steps_ma) - drive.level_now if drive.level_now else SHUT_DOWN
        if count == self._pulses.value:
            return
        await (self._counter.shut_down(ctrl) if count == SHUT_DOWN else self._counter.count_to(ctrl, count))
        self.statistics.writes += 1

    def warning_at_exit(self) -> str | None:
        return self._idle_uart_warning()
