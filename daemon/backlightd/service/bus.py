"""Serves the API on D-Bus, and reconnects. At boot this module is imported after the lights are lit, to save time."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Callable

from backlightd import names
from backlightd.api.exporter import Api
from backlightd.api.manager import Host
from backlightd.core.board import Board
from backlightd.dbus.connection import Connection
from backlightd.dbus.server import Server
from backlightd.errors import BusError, NoBusError
from backlightd.hw.clock import Clock
from backlightd.system.logind import SleepWatcher

log = logging.getLogger(__name__)

RECONNECT_PAUSE_S = 0.5


@contextlib.asynccontextmanager
async def connections(bus: str) -> AsyncIterator[tuple[Server, Connection]]:
    """Open two connections: one serves calls, and the other makes the daemon's calls to the bus, polkit and logind."""
    with contextlib.closing(await Server(bus).open()) as server:
        await server.own(names.INSTANCE_NAME)
        with contextlib.closing(await Connection(bus).open(receive_fds=True)) as link:
            yield server, link


class BusService:
    def __init__(self, board: Board, clock: Clock, host: Host, on_change: Callable[[bool], None]) -> None:
        """`on_change` is called with True when the daemon is on the bus, and with False when the bus has gone."""
        self._board = board
        self._api = Api(board, clock, host)
        self._on_change = on_change
        self._has_served = False

    async def serve(self, server: Server, link: Connection) -> None:
        """Serve the API, and follow logind's suspends, until the bus goes away."""
        try:
            await self._serve(server, link)
        except asyncio.CancelledError:
            self._api.on_stop()
            await self._api.close()
            raise
        finally:
            self._api.on_bus_lost()
        server.close()
        link.close()
        log.warning(
            "the bus has gone away; the lights hold until it is back, but a dimming only for %d s",
            names.GRACE_S,
        )
        self._on_change(False)

    async def _serve(self, server: Server, link: Connection) -> None:
        watcher = SleepWatcher(link, self._board)
        await watcher.subscribe()
        await self._api.serve(server, link)
        if self._has_served:
            log.info("back on the bus")
        self._has_served = True
        self._on_change(True)
        tasks = [
            asyncio.create_task(each) for each in (server.closed.wait(), link.closed.wait(), watcher.run())
        ]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            # Take no more calls: a change that came after the last save would be acknowledged, and then lost.
            server.handler = None
            for task in tasks:
                task.cancel()

    async def serve_forever(self, bus: str) -> None:
        """Serve, and reconnect whenever the bus goes away. Raises BusError only if the bus refuses the first try."""
        while True:
            # Without D-Bus, logind's signal of the resume cannot arrive, and the lights would stay dark.
            if self._board.is_suspended:
                await self._board.set_suspended(False)
            try:
                async with connections(bus) as (server, link):
                    await self.serve(server, link)
            except BusError as error:
                if not (self._has_served or isinstance(error, NoBusError)):
                    raise
            await asyncio.sleep(RECONNECT_PAUSE_S)
