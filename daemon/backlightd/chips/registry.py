"""Which driver serves which model."""

from typing import Any

from backlightd.chips.cat3649 import Cat3649
from backlightd.chips.driver import Driver
from backlightd.chips.n64l1603 import N64l1603
from backlightd.chips.ncp5612 import Ncp5612
from backlightd.config.model import ChipConfig, LightConfig

DRIVERS: dict[str, type[Driver[Any]]] = {
    "cat3649": Cat3649,
    "ncp5612": Ncp5612,
    "n64l1603": N64l1603,
}


def currents_of(chip: ChipConfig, light: LightConfig) -> tuple[float, ...]:
    return DRIVERS[chip.model].currents_ma(chip, light)
