"""What every driver offers the layer above."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from backlightd.config.model import ChipConfig, LightConfig
from backlightd.errors import HardwareError
from backlightd.hw.clock import Clock
from backlightd.hw.ports import Hardware

ConfigT = TypeVar("ConfigT", bound=ChipConfig)
MAX_BURST_ATTEMPTS = 8


class Drive(NamedTuple):
    """What one light needs from its chip at this moment."""

    level: int
    outputs: Sequence[tuple[int, int]] = ()  # (channel, level), on a chip with channels.


@dataclass(slots=True)
class Statistics:
    writes: int = 0
    retries: int = 0
    resets: int = 0
    errors: int = 0


class Driver(ABC, Generic[ConfigT]):
    """Moves one chip to a target. What it caches of the chip's state is a belief, which can be revoked."""

    def __init__(self, config: ConfigT, hardware: Hardware, clock: Clock) -> None:
        self.config = config
        self.statistics = Statistics()
        self._hardware = hardware
        self._clock = clock

    @classmethod
    @abstractmethod
    def currents_ma(cls, chip: ConfigT, light: LightConfig) -> tuple[float, ...]:
        """The typical mean current per LED at each level: 0 at level 0, then strictly rising."""

    @abstractmethod
    async def apply(self, drives: Sequence[Drive]) -> None:
        """Open what is not yet open, and return once the chip holds these. Sends only what differs."""

    @abstractmethod
    def forget(self) -> None:
        """Assume nothing about the chip in the next `apply`."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the hardware. A later `apply` opens it again."""

    @staticmethod
    def _interrupted() -> HardwareError:
        return HardwareError(
            f"{MAX_BURST_ATTEMPTS} pulse trains in a row were interrupted; "
            "allow real-time priority, or lighten the load"
        )
