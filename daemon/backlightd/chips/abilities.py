"""Optional abilities of a driver, each a protocol that the driver may implement. The core checks with isinstance."""

import enum
from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from backlightd.chips.pump import Estimate

# Pairs of a channel and its level, for a chip whose channels are set separately.
Outputs = Sequence[tuple[int, int]]


@runtime_checkable
class HasIcon(Protocol):
    """The chip has an icon: a faint glow that shows while its light is dark, at a step from 1 to `icon_steps`."""

    icon_steps: int

    def icon_estimate(self, step: int) -> Estimate: ...


class HardwareBlink(Protocol):
    """A blink as a chip's own timer would make it. A driver may add fields that only it reads."""

    @property
    def on_ms(self) -> int: ...

    @property
    def off_ms(self) -> int: ...

    @property
    def lit_share(self) -> float:
        """The fraction of each period for which the light is lit."""


@runtime_checkable
class Blinks(Protocol):
    """The chip has a timer that can make some blinks."""

    def hardware_blink(self, on_ms: int, off_ms: int) -> HardwareBlink | None:
        """Return the nearest blink that the timer can make, or None if none is near enough."""

    def can_blink(self, outputs: Outputs) -> bool:
        """Whether the chip's timer can blink these outputs at these levels."""

    def is_blinking(self, blink: HardwareBlink) -> bool:
        """Whether the chip's timer has been making this blink since the last `apply`."""


@runtime_checkable
class HasRegisters(Protocol):
    """The chip's registers can be read."""

    async def read_registers(self) -> bytes:
        """Read every register from the chip itself, in the order of their addresses. Nothing is written."""


class PinUse(enum.Enum):
    INPUT = enum.auto()
    # An input that this `apply` should also read.
    READ = enum.auto()
    OUTPUT = enum.auto()
    # An output that stays high or low, as the chip has it. The given level is used only if the chip is freshly reset.
    ADOPT = enum.auto()


@runtime_checkable
class HasPins(Protocol):
    """The chip's channels can serve as GPIO pins."""

    def pin_level(self, *, high: bool) -> int:
        """Return the channel level that makes a pin high or low. An input is set as for high."""

    def pin_is_high(self, channel: int, use: PinUse) -> bool:
        """Return the pin's state as the last `apply` found it."""
