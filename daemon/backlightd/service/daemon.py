"""The running daemon: it opens the hardware, builds the board (the chips and lights), reloads the config and stops."""

import asyncio
import logging
import os
from collections.abc import Callable
from contextlib import AsyncExitStack
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from backlightd.chips.registry import MODELS
from backlightd.config.model import BoardConfig
from backlightd.core.board import Board
from backlightd.core.state import StateStore
from backlightd.errors import BacklightError, ConfigError
from backlightd.hw.clock import Clock
from backlightd.hw.ports import Hardware
from backlightd.service import footprint
from backlightd.system.systemd import Supervisor

if TYPE_CHECKING:
    from backlightd.dbus.interface import Interface
    from backlightd.system.sysfs.publisher import SysfsPublisher

log = logging.getLogger(__name__)


class Settings(NamedTuple):
    """What the command line tells the daemon."""

    bus: str  # The D-Bus to serve on: "system", "session" or an address.
    emulate: bool
    sysfs: bool  # Whether to show the lights as devices in /sys/class.
    state_dir: Path | None  # With None, the lights' state is not saved.
    trace: Path | None  # The VCD file in which to record the emulated chips' pins and LEDs.
    config_path: Path
    read_config: Callable[[], BoardConfig]


def _open_hardware(
    settings: Settings, config: BoardConfig, clock: Clock, supervisor: Supervisor, on_exit: AsyncExitStack
) -> tuple[Hardware, Callable[[], list["Interface"]]]:
    """Returns the real hardware or the emulated board, and a function that lists its extra D-Bus interfaces."""
    if not settings.emulate:
        from backlightd.hw.linux import LinuxHardware

        return LinuxHardware(clock, supervisor, supervisor.notes, state_dir=settings.state_dir), list
    from backlightd.api.emulator import EmulatorInterface
    from backlightd.emulator.board import EmulatedBoard

    emulated = EmulatedBoard(clock, MODELS)
    emulated.populate(config)
    if settings.trace:
        try:
            from backlightd.emulator.trace import Trace
        except ModuleNotFoundError:
            raise BacklightError("--trace needs the Python package pyvcd; install it with pip") from None

        on_exit.callback(Trace(settings.trace, emulated.chips, clock).close)
    return emulated, lambda: [EmulatorInterface(name, chip, clock) for name, chip in emulated.chips.items()]


class Status:
    """Tells systemd when the daemon is ready, and keeps the line that `systemctl status` shows up to date."""

    def __init__(self, board: Board, supervisor: Supervisor) -> None:
        self._board = board
        self._supervisor = supervisor
        self._is_on_bus = False

    def report(self) -> None:
        self._supervisor.notify(f"STATUS={self._text()}")

    def report_ready(self, *, is_on_bus: bool) -> None:
        self._is_on_bus = is_on_bus
        self._supervisor.notify("READY=1", f"STATUS={self._text()}")

    def _text(self) -> str:
        if not self._is_on_bus:
            return "Holding the lights, and waiting for the bus"
        chips = self._board.chips
        down = [name for name, chip in chips.items() if not chip.available]
        text = f"Lights: {len(self._board.lights)}, chips working: {len(chips) - len(down)} of {len(chips)}"
        return f"{text} (unavailable: {', '.join(down)})" if down else text


class Daemon:
    """Implements the protocol `Host` of api/manager.py. Nothing is opened until `start`."""

    board: Board
    status: Status

    def __init__(self, settings: Settings, supervisor: Supervisor) -> None:
        self.settings = settings
        self.state_dir = settings.state_dir
        self.clock = Clock()
        self.publisher: SysfsPublisher | None = None  # It shows the lights as devices in /sys/class.
        # Hold this lock around `start`, so that an early reload waits until there is a board.
        self.config_lock = asyncio.Lock()
        self._supervisor = supervisor
        self._next_config: BoardConfig | None = None

    async def start(self, config: BoardConfig, on_exit: AsyncExitStack, *, is_booting: bool) -> None:
        """Open the hardware, and return once every chip has been tried. At boot, a missing device is no error."""
        supervisor = self._supervisor
        self._hardware, self.extra_interfaces = _open_hardware(
            self.settings, config, self.clock, supervisor, on_exit
        )
        store = StateStore(self.clock, self.state_dir, supervisor.notes)
        self.board = Board(self._hardware, self.clock, MODELS, store)
        self.board.set_booting(is_booting)
        self.status = Status(self.board, supervisor)
        # A brightness that was written to a sysfs device while the daemon restarted must be read before the first
        # write to a chip. At boot there is none, and the light comes sooner if the devices are made afterwards.
        if not is_booting:
            self._start_publisher(is_booting=False)
        on_exit.push_async_callback(self._stop)
        await self.board.configure(config)
        if is_booting:
            self._start_publisher(is_booting=True)
        self.board.events.availability_changed.connect(self.status.report)
        supervisor.feed_watchdog()

    def _start_publisher(self, *, is_booting: bool) -> None:
        if self.settings.sysfs:
            from backlightd.system.sysfs.publisher import SysfsPublisher

            self.publisher = SysfsPublisher(
                self.board, self._supervisor, self._supervisor.notes, is_booting=is_booting
            )

    @property
    def is_restarting(self) -> bool:
        return self._next_config is not None

    def expect_restart(self) -> None:
        """Have the exit leave the lights as they are, unless no next daemon could end a dark."""
        if not self._supervisor.notes.folder:
            return
        try:
            self._next_config = self.settings.read_config()
        except ConfigError:
            log.warning("the next daemon cannot start with this config, so all dimming ends now")

    async def _stop(self) -> None:
        self._supervisor.notify("STOPPING=1")
        # A reload that is under way ends first. The lock is never released, so no other reload begins.
        await self.config_lock.acquire()
        await self.board.stop(self._next_config)

    async def reload(self) -> None:
        async with self.config_lock:
            try:
                config = self.settings.read_config()
            except ConfigError as error:
                log.error("keeping the old config, because the new one has errors:\n%s", error)
                raise
            try:
                await self.board.configure(config)
            except Exception:
                # Some chips may have been stopped and turned dark. After a crash, systemd starts a new daemon,
                # which lights them.
                log.exception("the reload failed half way, so the daemon exits")
                os._exit(os.EX_SOFTWARE)
            self.status.report()
            footprint.free_replaced_objects()
            log.info("reloaded the config")

    def diagnostics(self) -> dict[str, str]:
        """The answer to Manager.Diagnostics, which `backlightctl doctor` reads. Its keys are public."""
        hardware, publisher = self._hardware, self.publisher
        return {
            "library": "dbus-next",
            "burst": hardware.burst,
            "config": str(self.settings.config_path.absolute()),
            "cautions": "\n".join(hardware.warnings.lines()),
            "realtime": "refused" if hardware.priority.is_refused else "ok",
            "leds": (publisher.error or "ok") if publisher else "off",
            "sysfs": publisher.provider_name if publisher else "none",
            "tasks": str(len(asyncio.all_tasks())),
        }
