"""What a driver may ask of the hardware. Every failure is a HardwareError.

linux.py implements these protocols on a real board, and emulator/board.py on emulated chips.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol, TypeVar

from backlightd.config.model import (
    BoardConfig,
    ChipConfig,
    ClassSpec,
    GpioSpec,
    I2cSpec,
    OneWireSpec,
    PwmSpec,
)
from backlightd.errors import HardwareError
from backlightd.hw.handover import Belief
from backlightd.hw.realtime import Priority
from backlightd.hw.warnings import HardwareWarnings

T = TypeVar("T")
UNLIMITED_NS = 1 << 62


class TooSlowError(HardwareError):
    """The processor cannot make edges as quickly as the chip needs, even when nothing interrupts it."""


class Line(Protocol):
    """A GPIO output, such as a reset or an enable line. High and low are the levels at the chip's pin.

    `drive_low()` and `drive_high()` return a true value if they failed, and the caller then raises `failure()`.
    They are bare C calls, because any Python code around them would lengthen each pulse.
    """

    @property
    def drive_low(self) -> Callable[[], object]: ...

    @property
    def drive_high(self) -> Callable[[], object]: ...

    def quickest_drives(self) -> tuple[Callable[[], object], Callable[[], object]]:
        """Return quicker forms of `drive_low` and `drive_high`, which may release the GIL and raise OSError."""

    def failure(self) -> Exception:
        """Return the error for a `drive_low` or `drive_high` that has just failed."""

    def close(self) -> None: ...


class Timing(NamedTuple):
    """A chip's limits on the pulses that it is sent. A phase is the time between two edges, low or high."""

    shortest_phase_ns: int
    longest_low_ns: int
    longest_high_ns: int
    wake_ns: int  # The least time from the rising edge that wakes the chip to the first pulse.

    def without_time_limits(self) -> "Timing":
        """Return a timing with which every pulse is sent, however long the phases turn out."""
        return self._replace(longest_low_ns=UNLIMITED_NS, longest_high_ns=UNLIMITED_NS)


class Burst(NamedTuple):
    """The outcome of sending one run of pulses."""

    clean: bool  # Every pulse was sent, and every phase is known to have been within its limits.
    end_ns: int  # The last rising edge came at or before this time.


class Wire(Protocol):
    """The control line of a chip that counts low pulses. It idles high, and all its pulses are equally long."""

    def hold_low(self) -> None: ...

    def urgent(self) -> AbstractContextManager[None]:
        """Return a context that keeps other work from interrupting the pulses.

        The context raises the priority of the whole event loop. So wait inside it only while the LEDs are known to
        show the wrong brightness.
        """

    async def pulse(self, count: int, timing: Timing, *, wake: bool) -> Burst:
        """Send `count` pulses, after a rising edge if `wake`.

        If a phase breaks its limit, this may stop early. The line is left high in either case.
        """

    def calibrate(self, timing: Timing) -> None:
        """Time some dummy edges, and switch to a quicker way of sending pulses if this timing needs one.

        Call it after several bursts in a row were not clean, with the line high. It raises TooSlowError if no
        way is quick enough.
        """

    def close(self) -> None: ...


class Pwm(Protocol):
    """A PWM channel. It needs no closing, and keeps running when the daemon ends."""

    duty_ns: int  # The time in each period that lights the LEDs, whether or not the output is inverted.

    async def set_duty(self, duty_ns: int) -> None: ...


class I2cDevice(Protocol):
    """One address on an I²C bus. Each transfer begins with a control byte, which selects the register."""

    # Whether a transfer may have several data bytes. Known after the first transfer.
    has_block_transfers: bool

    async def read(self, transfers: Sequence[tuple[int, int]]) -> bytes:
        """Read each (control, length), and join the results."""

    async def write(self, transfers: Sequence[tuple[int, bytes]]) -> None:
        """Write each (control, data), in order."""

    def close(self) -> None: ...


class ClassMember(Protocol):
    """The files of one device of /sys/class/backlight or /sys/class/leds.

    Any of them may be slow, so use them only from a job that is passed to `ClassDevice.run`. A failure raises OSError.
    """

    name: str

    def has(self, attribute: str) -> bool: ...

    def read(self, attribute: str) -> str: ...

    def write(self, attribute: str, text: str) -> None: ...

    def take_writes(self) -> set[str]:
        """Return the attributes that anybody has written since the last call.

        Only `brightness` and `bl_power` are sure to be named, and "" stands for any other change. It fails if the
        device has gone, or if the config now means other devices.
        """

    def switched_off_connector(self) -> str:
        """Return the name of this backlight's display connector, such as DSI-1, if its DPMS is off. Else ""."""

    @property
    def undo(self) -> dict[str, str]:
        """The writes that would restore this device, as last saved, perhaps by a crashed daemon. See undo.py."""

    def save_undo(self, undo: dict[str, str]) -> None: ...


class ClassDevice(Protocol):
    """The kernel device of one chip of the config. It has one member, or several if the chip has `devices`."""

    @property
    def members(self) -> Sequence[ClassMember]:
        """What the last successful `open` has found."""

    @property
    def missing(self) -> Sequence[str]:
        """The names and globs of `devices` for which it has found nothing."""

    async def run(self, job: Callable[[], T]) -> T:
        """Run a job in the device's own thread, and turn its OSError into a HardwareError."""

    def listen(self, callback: Callable[[], None] | None) -> None:
        """Have `callback` called whenever a member's `take_writes` may have a new result. None removes it."""

    def close(self) -> None: ...

    def read_displaced(self) -> list[Any]:
        """Return what `save_displaced` was last given for this chip, perhaps by the daemon before a restart."""

    def save_displaced(self, note: list[Any]) -> None: ...

    def open(self) -> None:
        """Find the members that the config means now, at least one, in place of any earlier ones. Call it in a job."""


class Hardware(Protocol):
    """Opens a chip's connections.

    When systemd restarts the daemon, the old process hands its open lines over to the new one; see handover.py.
    """

    priority: Priority
    warnings: HardwareWarnings
    burst: str  # What times the pulses on a GPIO line: "native" or "python".

    def populate(self, board: BoardConfig) -> None:
        """Register the board's chips, at start-up and at each reload. Lines of other chips are released."""

    def belief(self, chip: ChipConfig) -> Belief:
        """Return the record of the chip's state. It starts as unknown, unless it was handed over with the line."""

    def wire(self, chip: ChipConfig, spec: OneWireSpec) -> Wire:
        """Open a control line for pulses. It starts low, unless it was handed over."""

    def line(self, chip: ChipConfig, spec: GpioSpec, *, high: bool = True) -> Line:
        """Open a chip's only line, such as a reset. It starts as `high` says, unless it was handed over."""

    def enable_line(self, chip: ChipConfig, spec: GpioSpec) -> Line:
        """Open the enable line of a chip that has a control line too. It starts low, unless it was handed over.

        If the daemon dies with this line open and no other takes it over, `backlightd --release` sets it low.
        """

    async def pwm(
        self, chip: ChipConfig, spec: PwmSpec, before_setup: Callable[[], object] | None = None
    ) -> Pwm:
        """Open a PWM channel.

        Unless the channel already runs at the spec's period, this calls `before_setup` and then sets it up dark.
        """

    def i2c(self, chip: ChipConfig, spec: I2cSpec) -> I2cDevice: ...

    def class_device(self, chip: ChipConfig, spec: ClassSpec) -> ClassDevice: ...
