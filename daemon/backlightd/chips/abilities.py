"""What only some drivers can do. The core asks with isinstance."""

import enum
from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from backlightd.chips.pump import Estimate

Outputs = Sequence[tuple[int, int]]  # (channel, level), on a chip whose schema has channels.


@runtime_checkable
class Glows(Protocol):
    """It has steps of a faint glow, which show while its light is dark."""

    glow_steps: int

    def glow_estimate(self, step: int) -> Estimate: ...


class HardwareBlink(Protocol):
    """A blink as a chip would time it. Only its driver knows the rest of it."""

    @property
    def on_ms(self) -> int: ...

    @property
    def off_ms(self) -> int: ...

    @property
    def lit_share(self) -> float: ...


@runtime_checkable
class Blinks(Protocol):
    """It can time some blinks by itself."""

    def hardware_blink(self, on_ms: int, off_ms: int) -> HardwareBlink | None:
        """The nearest, if one is near enough."""

    def can_blink(self, outputs: Outputs) -> bool:
        """Whether it can blink at these levels."""

    def is_blinking(self, blink: HardwareBlink) -> bool:
        """Whether the last `apply` left this one to the chip."""


class PinUse(enum.Enum):
    INPUT = enum.auto()
    LISTEN = enum.auto()  # An input, and it is time to read it.
    OUTPUT = enum.auto()
    ADOPT = enum.auto()  # An output that keeps its level, if anyone has given it one.


@runtime_checkable
class HasPins(Protocol):
    """Its channels can be GPIO."""

    def pin_level(self, *, high: bool) -> int:
        """The channel's level for this. An input gets that for high."""

    def pin_is_high(self, channel: int, use: PinUse) -> bool:
        """As of the last `apply`."""
