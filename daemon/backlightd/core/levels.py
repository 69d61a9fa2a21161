"""The levels of its chip that a light may use. Its level 1 is the lowest that `min_current_ma` leaves."""

from typing import NamedTuple

from backlightd.config.model import LightConfig
from backlightd.curve import Curve, make_curve


class Levels(NamedTuple):
    curve: Curve
    chip_currents_ma: tuple[float, ...]
    skipped: int

    @classmethod
    def of(cls, light: LightConfig, chip_currents_ma: tuple[float, ...]) -> "Levels":
        least_ma = light.min_current_ma
        skipped = sum(each < least_ma - 1e-9 for each in chip_currents_ma[1:]) if least_ma else 0
        kept_ma = (0.0, *chip_currents_ma[1 + skipped :]) if skipped else chip_currents_ma
        return cls(make_curve(kept_ma, light.curve, light.max_current_ma), chip_currents_ma, skipped)

    def on_chip(self, level: int) -> int:
        return level and level + self.skipped

    def of_light(self, chip_level: int) -> int:
        return chip_level and chip_level - self.skipped
