"""What a driver may ask of the hardware. Every failure is a HardwareError."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from backlightd.config.model import BoardConfig, ChipConfig, GpioSpec, I2cSpec, PwmSpec, WireSpec
from backlightd.hw.cautions import Cautions
from backlightd.hw.handover import Belief
from backlightd.hw.realtime import Priority

UNLIMITED_NS = 1 << 62


class Line(Protocol):
    """A GPIO output. Levels are those at the chip's pin. Each call returns a true value if it failed."""

    @property
    def drive_low(self) -> Callable[[], object]: ...

    @property
    def drive_high(self) -> Callable[[], object]: ...

    def quickest_drives(self) -> tuple[Callable[[], object], Callable[[], object]]:
        """Low and high. These may let go of the GIL, and raise OSError."""

    def failure(self) -> Exception:
        """The error of the call that has just failed."""

    def close(self) -> None: ...


class Timing(NamedTuple):
    """What a chip tolerates inside a pulse train."""

    shortest_phase_ns: int
    longest_low_ns: int
    longest_high_ns: int
    wake_ns: int  # From the wake-up edge to the first pulse, at least.

    def unjudged(self) -> "Timing":
        """For a train that is sent whole, however long it takes."""
        return self._replace(longest_low_ns=UNLIMITED_NS, longest_high_ns=UNLIMITED_NS)


class Burst(NamedTuple):
    clean: bool  # Every pulse was sent, and every phase is known to have been within its limits.
    end_ns: int  # The line has been high since this time, at the latest.


class Wire(Protocol):
    """A one-wire input: it idles high, and counts low pulses."""

    def hold_low(self) -> None: ...

    def urgent(self) -> AbstractContextManager[None]:
        """Keep other work away from the bursts inside. Await nothing but `pulse` there."""

    async def pulse(self, count: int, timing: Timing, *, wake: bool) -> Burst:
        """Send pulses, after a rising edge if `wake`. A spoiled burst stops early, with the line high."""

    def why_too_slow(self, timing: Timing) -> str | None:
        """The cause and the remedy, if no train can keep to this timing even undisturbed. The line must be high."""

    def close(self) -> None: ...


class Pwm(Protocol):
    """It needs no closing, and keeps running when the daemon ends."""

    duty_ns: int  # The time in each period that lights the LEDs, whether or not the output is inverted.

    async def set_duty(self, duty_ns: int) -> None: ...


class I2cDevice(Protocol):
    """One address on a bus. A transfer is a control byte and its data."""

    can_do_blocks: bool  # Known after the first transfer.

    async def read(self, transfers: Sequence[tuple[int, int]]) -> bytes:
        """Read each (control, length), and join the results."""

    async def write(self, transfers: Sequence[tuple[int, bytes]]) -> None: ...

    def close(self) -> None: ...


class Hardware(Protocol):
    """Opens a chip's connections."""

    priority: Priority
    cautions: Cautions
    burst: str  # What times the pulses on a GPIO line: "native" or "python".

    def populate(self, board: BoardConfig) -> None:
        """These are the chips from now on."""

    def belief(self, chip: ChipConfig) -> Belief:
        """Unknown, unless the last instance handed over both the chip's wire and its own belief."""

    def wire(self, chip: ChipConfig, spec: WireSpec) -> Wire:
        """The wire starts low, unless it was handed over."""

    def line(self, chip: ChipConfig, spec: GpioSpec, *, high: bool = True) -> Line:
        """A reset or an enable line. It starts at this level, unless it was handed over."""

    async def pwm(self, chip: ChipConfig, spec: PwmSpec) -> Pwm: ...

    def i2c(self, chip: ChipConfig, spec: I2cSpec) -> I2cDevice: ...
