"""A policy's hold on one light. It follows the light's state, and outlives the daemon and the bus."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

from backlightd.client import Client, Light, NotRunningError
from backlightd.curve import Curve
from backlightd.dbus.connection import Connection
from backlightd.errors import BacklightError
from backlightd.policy.program import Trouble

RETRY_S = 1.0


class Link:
    def __init__(self, bus: str, name: str | None) -> None:
        self.light: Light | None = None  # None while the daemon is away. A new object each time it is back.
        self.curve = Curve((0.0, 1.0), perceptual=False)
        self.on_user_change: Callable[[float], None] = lambda _: None
        self.on_change: Callable[[], None] = lambda: None  # Of `light`, or of its state.
        self.on_connect: Callable[[Connection], Awaitable[None]] | None = None
        self._bus = bus
        self._name = name
        self._stale = asyncio.Event()
        self._trouble = Trouble("waiting for it")

    @contextlib.asynccontextmanager
    async def kept(self) -> AsyncIterator["Link"]:
        """A wrong bus or name is an error at first. Later, all trouble is waited out."""
        await self._connect()
        try:
            try:
                await self._find_light()
            except NotRunningError as error:
                self._trouble.report(error)
            keeper = asyncio.create_task(self._keep())
            try:
                yield self
            finally:
                keeper.cancel()
        finally:
            self.client.connection.close()

    async def _connect(self) -> None:
        self.client = Client(await Connection(self._bus).open())
        await self.client.on_restructure(self._lose_light)
        await self.client.on_brightness(self._on_brightness)
        await self.client.on_properties(self._on_properties)
        if self.on_connect:
            await self.on_connect(self.client.connection)
        self._bus_lost = asyncio.create_task(self.client.connection.closed.wait())
        self._bus_lost.add_done_callback(lambda _: self._lose_light())

    def _lose_light(self) -> None:
        self.light = None
        self._stale.set()
        self.on_change()

    async def _find_light(self) -> None:
        self._stale.clear()
        light = await self.client.light(self._name)
        self.curve = await light.curve()
        self.light = light
        await light.refresh()  # From here on, signals keep it fresh.
        self._trouble.end()
        self.on_change()

    async def _keep(self) -> None:
        while True:
            if self.light:
                await self._stale.wait()
            try:
                if self.client.connection.closed.is_set():
                    await self._connect()
                # A call would start a daemon that somebody has stopped on purpose.
                if not await self.client.is_running():
                    raise BacklightError("backlightd is not running")
                await self._find_light()
            except BacklightError as error:
                self._trouble.report(error)
                self.light = None
                self._stale.clear()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._stale.wait(), RETRY_S)

    def _on_brightness(self, path: str, brightness: float, origin: str) -> None:
        if self.light and path == self.light.path:
            self.light.state = self.light.state._replace(brightness=brightness)
            if origin not in (self.client.connection.unique_name, "restore"):
                self.on_user_change(brightness)
            self.on_change()

    def _on_properties(self, path: str, interface: str, values: dict[str, Any]) -> None:
        news = {key.lower(): values[key] for key in ("Gains", "Automatic") if key in values}
        if self.light and path == self.light.path and news:
            self.light.state = self.light.state._replace(**news)
            self.on_change()
