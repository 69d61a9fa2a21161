"""All the chips and lights of one config."""

import asyncio
from collections.abc import Iterable, Mapping

from backlightd.chips.registry import DRIVERS, currents_of
from backlightd.config.model import BoardConfig, ChipConfig, LightConfig
from backlightd.config.values import nearest
from backlightd.core.chip import Chip
from backlightd.core.light import Events, Light
from backlightd.core.ramp import check_fraction
from backlightd.curve import Curve, make_curve
from backlightd.errors import InvalidRequestError, shown
from backlightd.hw.clock import Clock
from backlightd.hw.ports import Hardware

RESTORE_ORIGIN = "restore"


def curve_of(chip: ChipConfig, light: LightConfig) -> Curve:
    return make_curve(currents_of(chip, light), light.curve, light.max_current_ma)


def all_written(chips: Iterable[Chip]) -> list["asyncio.Future[None]"]:
    return [future for chip in chips if (future := chip.written())]


class Board:
    def __init__(self, hardware: Hardware, clock: Clock) -> None:
        self.config = BoardConfig({}, {})
        self.chips: dict[str, Chip] = {}
        self.lights: dict[str, Light] = {}
        self.events = Events()
        self._hardware = hardware
        self._clock = clock

    async def configure(self, config: BoardConfig) -> None:
        """Return once every chip has had its first write, or failed it."""
        self.config = config
        for name, chip_config in config.chips.items():
            driver = DRIVERS[chip_config.model](chip_config, self._hardware, self._clock)
            self.chips[name] = Chip(driver, self._clock, self.events.updated)
        for name, light_config in config.lights.items():
            chip = self.chips[light_config.chip]
            curve = curve_of(chip.driver.config, light_config)
            light = self.lights[name] = Light(light_config, chip, curve, self._clock, self.events)
            light.set_brightness(light_config.default, 0, RESTORE_ORIGIN)
            chip.outputs.append(light)
        await asyncio.gather(*all_written(self.chips.values()), return_exceptions=True)

    def set_many(self, brightnesses: Mapping[str, float], fade_ms: int, origin: str) -> set[Chip]:
        for name, brightness in brightnesses.items():
            if name not in self.lights:
                raise InvalidRequestError(f"no light is named {shown(name)}; {nearest(name, self.lights)}")
            check_fraction(f"the brightness of {name}", brightness)
        start_ns = self._clock.now_ns()
        for name, brightness in brightnesses.items():
            self.lights[name].set_brightness(brightness, fade_ms, origin, start_ns)
        return {self.lights[name].chip for name in brightnesses}

    async def stop(self) -> None:
        await asyncio.gather(*(chip.stop() for chip in self.chips.values()))

    def close(self) -> None:
        for chip in self.chips.values():
            chip.driver.close()
