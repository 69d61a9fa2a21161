"""What every driver offers the layer above."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from backlightd.chips.abilities import HardwareBlink, Outputs, PinUse
from backlightd.chips.pump import Estimate
from backlightd.config.model import ChipConfig, LightConfig, UartSpec, WireSpec
from backlightd.errors import HardwareError
from backlightd.hw.clock import Clock
from backlightd.hw.ports import Hardware

ConfigT = TypeVar("ConfigT", bound=ChipConfig)


class Drive(NamedTuple):
    """What one light or pin needs from its chip at this moment."""

    level: int
    outputs: Outputs = ()
    glow: int = 0
    blink: HardwareBlink | None = None  # For the chip to take over, if it can.
    is_paused: bool = False  # Dark between two blinks, unless the chip takes the blink over.
    pin: PinUse | None = None

    @property
    def level_now(self) -> int:
        return 0 if self.is_paused else self.level


@dataclass
class Statistics:
    writes: int = 0
    retries: int = 0
    resets: int = 0
    errors: int = 0


def interrupted(attempts: int) -> HardwareError:
    return HardwareError(
        f"{attempts} pulse trains in a row were interrupted; allow real-time priority, or lighten the load"
    )


def lit_by_idle_uart(spec: WireSpec | None) -> str | None:
    """A `warning_on_release` for a chip that a steady high lights."""
    if not isinstance(spec, UartSpec):
        return None
    return f"unless this is a restart, {spec} idles high now: full current; a gate on TX prevents it"


class Driver(ABC, Generic[ConfigT]):
    """Moves one chip to a target. What it caches of the chip's state is a belief, which can be revoked."""

    shortest_blink_ms = 10  # Of a phase that software times.

    def __init__(self, config: ConfigT, hardware: Hardware, clock: Clock) -> None:
        self.config = config
        self.statistics = Statistics()
        self._hardware = hardware
        self._clock = clock

    @property
    def check_interval_ns(self) -> int | None:
        return None

    @classmethod
    @abstractmethod
    def currents_ma(cls, chip: ConfigT, light: LightConfig) -> tuple[float, ...]:
        """The typical mean current per LED at each level: 0 at level 0, then strictly rising."""

    @classmethod
    @abstractmethod
    def estimate(cls, chip: ConfigT, load_ma: float) -> Estimate:
        """For this current in all LEDs together."""

    @abstractmethod
    async def apply(self, drives: Sequence[Drive]) -> None:
        """Open what is not yet open, and return once the chip holds these. Sends only what differs."""

    @abstractmethod
    def forget(self) -> None:
        """Assume nothing about the chip in the next `apply`."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the hardware. A later `apply` opens it again."""

    def can_take(self, config: ChipConfig) -> bool:
        """Whether `config` can replace this one with the chip left open."""
        return (config.model, config.wiring) == (self.config.model, self.config.wiring)

    def warning_on_release(self) -> str | None:
        """What the user should know happens when nothing holds the chip's wires any more."""
        return None

    async def reset(self) -> None:
        """Drive the chip to a known state, or have the next `apply` do so."""
        self.forget()

    def expect_change(self) -> None:
        """A fade begins. A chip that can be asked should be now, so that the caller can hear if it is gone."""

    def check(self) -> None:
        """Have the next `apply` make sure of the chip, as gently as it can. Called every `check_interval_ns`."""
        self.forget()
