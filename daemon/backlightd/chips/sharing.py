"""What the core and a driver tell each other about a device that other programs write too."""

import asyncio
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

from backlightd.chips.abilities import Outputs
from backlightd.config.model import LightConfig


class Seen(NamedTuple):
    """What a shared device was found to hold."""

    level: int
    # For a lit RGB device: the light output of red, green and blue, each as a fraction of the output at `level`.
    shares: tuple[float, float, float] | None = None


class OvertakenError(Exception):
    """Another program set the device during `apply`, and its value stands. The observer has been told."""


class Observer(Protocol):
    """The core, as the driver of a shared device sees it."""

    def check_levels(self, currents_ma: tuple[float, ...]) -> None:
        """Raise HardwareError if the light's limits on current exclude every lit level in `currents_ma`."""

    def on_found(self, seen: Seen) -> None:
        """Note that the device has been opened, so that `config_and_currents_for` may now return other levels."""

    def on_outside_write(self, seen: Seen, displaced: Sequence[Seen]) -> None:
        """`displaced` is what the device had before, if that is known, and then what it had just before that."""

    def on_switched(self, off_causes: list[list[str]]) -> None:
        """Note that somebody else has switched the device off or on. These are entries of the property DarkCauses."""

    def wake(self) -> None:
        """Ask for another `apply`."""


@runtime_checkable
class SharesDevice(Protocol):
    """A driver of a kernel device, which has levels of its own and which other programs write too."""

    observer: Observer
    device_name: str  # Empty until a device has been found.
    goes_dark: bool  # False if the device still gives light at level 0.
    interval_ns: int  # The least time between two writes. With 0, a fade is one write.
    # The processor time that a write costs other processes, as a multiple of the daemon's own.
    other_processes_cpu_ratio: int

    def config_and_currents_for(self, light: LightConfig) -> tuple[LightConfig, tuple[float, ...]]:
        """Return the light's config, with what only the device knows filled in, and the current at each level."""

    async def prepare(self) -> None:
        """Open the device if need be, and wait until it may be written. Called before each `apply`."""

    def note_request(self) -> None:
        """Note that a user has asked for a brightness or a colour, which overrules other programs' earlier writes."""

    def check(self) -> "asyncio.Future[None] | None":
        """Read whether somebody else has switched the device off. The future ends when the observer knows."""

    def read_displaced(self) -> list[Any]:
        """Return what `save_displaced` was last given. It outlasts a restart and a reload, but not a release."""

    def save_displaced(self, note: list[Any]) -> None: ...

    def set_levels_at_exit(self, level: int, outputs: Outputs) -> None:
        """Set the levels at which to leave the device, whenever and however the daemon ends."""

    async def release(self) -> None:
        """Undo the daemon's temporary changes to the device, and close it. A failure is only logged."""
