"""Puts the layers together, and keeps them on the bus until it is told to stop."""

import asyncio
import contextlib
import gc
import logging
import signal
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from pathlib import Path

from backlightd import names
from backlightd.bus import library
from backlightd.bus.api import Api
from backlightd.bus.connection import Connection
from backlightd.bus.interface import Interface
from backlightd.bus.server import Server
from backlightd.config.model import BoardConfig
from backlightd.core.board import Board
from backlightd.core.memory import Memory
from backlightd.errors import BacklightError, ConfigError
from backlightd.hw.clock import Clock
from backlightd.hw.ports import Hardware
from backlightd.system.logind import SleepWatcher
from backlightd.system.systemd import Supervisor
from backlightd.system.uleds import LedBridge

log = logging.getLogger(__name__)

RECONNECT_PAUSE_S = 0.5


@dataclass(frozen=True)
class Settings:
    bus: str
    emulate: bool
    sysfs: bool
    state_dir: Path | None
    trace: Path | None
    read_config: Callable[[], BoardConfig]


def _free_what_was_replaced() -> None:
    """Old connections and lights are in reference cycles, and a steady daemon hardly ever gets a full collection."""
    gc.collect()


class Service:
    def __init__(self, settings: Settings, supervisor: Supervisor) -> None:
        self._settings = settings
        self._supervisor = supervisor
        self._clock = Clock()
        self._configuring = asyncio.Lock()
        self._tasks: set[asyncio.Task[None]] = set()

    async def run(self, config: BoardConfig) -> None:
        loop, main = asyncio.get_running_loop(), asyncio.current_task()
        assert main
        for number in (signal.SIGTERM, signal.SIGINT):  # A second one must not cut the clean-up short.
            loop.add_signal_handler(number, lambda: main.cancelling() or main.cancel())
        loop.add_signal_handler(signal.SIGHUP, self._on_hangup)
        with contextlib.suppress(asyncio.CancelledError):
            async with contextlib.AsyncExitStack() as whole_run:
                async with self._configuring:
                    server, link = await whole_run.enter_async_context(self._connections())
                    await self._start(config, whole_run)
                await self._serve(server, link)
                await self._stay_on_bus()

    @contextlib.asynccontextmanager
    async def _connections(self) -> AsyncIterator[tuple[Server, Connection]]:
        """One serves calls. The other asks the bus, polkit and logind."""
        bus = self._settings.bus
        with contextlib.closing(await Server(bus).open()) as server:
            await server.own(names.INSTANCE_NAME)
            with contextlib.closing(await Connection(bus).open(receive_fds=True)) as link:
                yield server, link

    async def _start(self, config: BoardConfig, whole_run: contextlib.AsyncExitStack) -> None:
        self._hardware, self.extra_interfaces = self._open_hardware(config, whole_run)
        memory = Memory(self._clock, self._settings.state_dir, self._supervisor.notes)
        self._board = Board(self._hardware, self._clock, memory)
        self._api = Api(self._board, self._clock, self)
        self._leds = LedBridge(self._board, self._supervisor) if self._settings.sysfs else None
        whole_run.push_async_callback(self._board.stop)
        whole_run.push_async_callback(
            self._configuring.acquire
        )  # A reload in hand ends first, and none begins.
        whole_run.callback(self._supervisor.notify, "STOPPING=1")
        await self._board.configure(config)
        self._board.events.availability_changed.connect(self._report_status)
        self._supervisor.feed_watchdog()
        gc.freeze()  # What exists by now is here to stay, and a collection need not walk it again.

    def _open_hardware(
        self, config: BoardConfig, whole_run: contextlib.AsyncExitStack
    ) -> tuple[Hardware, Callable[[], list[Interface]]]:
        if not self._settings.emulate:
            from backlightd.hw.linux import LinuxHardware

            return LinuxHardware(self._clock, self._supervisor, self._supervisor.notes), list
        from backlightd.bus.objects.emulator import EmulatorInterface
        from backlightd.emulator.board import EmulatedBoard

        emulated = EmulatedBoard(self._clock)
        emulated.populate(config)
        if self._settings.trace:
            from backlightd.emulator.trace import Trace

            whole_run.callback(Trace(self._settings.trace, emulated.chips, self._clock).close)
        return emulated, lambda: [EmulatorInterface(*each, self._clock) for each in emulated.chips.items()]

    async def _serve(self, server: Server, link: Connection) -> None:
        """Until the bus goes away."""
        watcher = SleepWatcher(link, self._board)
        await watcher.subscribe()
        await self._api.serve(server, link)
        self._report_status("READY=1")
        _free_what_was_replaced()
        tasks = [
            asyncio.create_task(each) for each in (server.closed.wait(), link.closed.wait(), watcher.run())
        ]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
        server.close()
        link.close()
        log.warning("the bus has gone away; the lights hold until it is back")
        self._supervisor.notify("STATUS=Holding the lights, and waiting for the bus")

    async def _stay_on_bus(self) -> None:
        while True:
            if self._board.is_asleep:  # No word of the resume can come now.
                await self._board.set_asleep(False)
            await asyncio.sleep(RECONNECT_PAUSE_S)
            with contextlib.suppress(BacklightError):
                async with self._connections() as connections:
                    log.info("back on the bus")
                    await self._serve(*connections)

    def _report_status(self, *assignments: str) -> None:
        chips = self._board.chips
        down = [name for name, chip in chips.items() if not chip.available]
        status = f"STATUS=Lights: {len(self._board.lights)}, chips working: {len(chips) - len(down)} of {len(chips)}"
        self._supervisor.notify(*assignments, status + (f" (unavailable: {', '.join(down)})" if down else ""))

    def diagnostics(self) -> dict[str, str]:
        return {
            "library": library.NAME.replace("_", "-"),
            "realtime": "refused" if self._hardware.priority.is_refused else "ok",
            "leds": (self._leds.problem or "ok") if self._leds else "off",
            "tasks": str(len(asyncio.all_tasks())),
        }

    async def reload(self) -> None:
        async with self._configuring:
            try:
                config = self._settings.read_config()
            except ConfigError as error:
                log.error("keeping the old config, because the new one has problems:\n%s", error)
                raise
            await self._board.configure(config)
            self._report_status()
            _free_what_was_replaced()
            log.info("reloaded the config")

    def _on_hangup(self) -> None:
        async def reload_quietly() -> None:
            with contextlib.suppress(ConfigError):
                await self.reload()

        task = asyncio.create_task(reload_quietly())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
