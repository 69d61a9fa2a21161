"""Follows the owners of holds on the bus, so that a crashed client leaves no light dimmed.

While the daemon is off the bus it cannot see them. Their holds then wait, and go on if it finds the same bus and
the same owners again.
"""

import asyncio
import contextlib

from backlightd.core.board import Board
from backlightd.core.events import Event
from backlightd.core.hold import Hold
from backlightd.core.light import Light
from backlightd.dbus.connection import Connection
from backlightd.errors import BusError, LimitError, NoBusError
from backlightd.names import MAX_HOLDS_PER_OWNER, PATTERN

BUS_NOTE = "bus"


class Owners:
    """An owner is a caller that has a hold without a lease, or that has reported itself as a policy."""

    def __init__(self, board: Board) -> None:
        # Emitted with an owner's unique bus name when the daemon no longer sees that owner.
        self.owner_left: Event[[str]] = Event()
        self._board = board
        self._link: Connection | None = None
        self._bus_id = board.notes.read(BUS_NOTE, lambda note: note["id"])
        self._watches: dict[str, asyncio.Task[None]] = {}
        self._coming_back: set[str] = set()

    async def attach(self, link: Connection) -> None:
        self._link, bus_id = link, await link.ask_bus("GetId")
        lights = self._board.lights.values
        for owner in {hold.owner for light in lights() for hold in light.holds} - {""}:
            is_here = bus_id == self._bus_id and await link.ask_bus("NameHasOwner", "s", owner)
            for light in lights():
                light.holds.on_owner_sought(owner, is_found=bool(is_here))
            if is_here:
                self.watch(owner)
        self._bus_id = bus_id
        self._board.notes.write(BUS_NOTE, {"id": bus_id})

    def detach(self) -> None:
        watches, self._watches, self._coming_back = self._watches, {}, set()
        for light in self._board.lights.values():
            light.holds.await_owners()
        for owner, task in watches.items():
            task.cancel()
            self.owner_left.emit(owner)

    def put(self, light: Light, hold: Hold, fade_ms: int) -> None:
        if not ((old := light.holds.get(hold.key)) and old.owner == hold.owner):
            holds = (each for light in self._board.lights.values() for each in light.holds.table.values())
            if (
                sum(each.owner == hold.owner and each.kind != PATTERN for each in holds)
                >= MAX_HOLDS_PER_OWNER
            ):
                raise LimitError(f"a caller may hold {MAX_HOLDS_PER_OWNER} gains and limits; clear one")
        light.holds.put(hold, fade_ms)
        if hold.lease_end_ns is None:
            self.watch(hold.owner)

    def expect_back(self, owner: str) -> None:
        """This owner is about to restart, so all its holds linger."""
        if owner in self._watches:
            self._coming_back.add(owner)

    def watch(self, owner: str) -> None:
        if owner not in self._watches:
            self._watches[owner] = asyncio.create_task(self._clean_up_when_gone(owner))

    async def _clean_up_when_gone(self, owner: str) -> None:
        link, gone = self._link, asyncio.Event()
        assert link
        # A caller who cannot be watched counts as gone.
        with contextlib.suppress(BusError):
            try:
                unsubscribe = await link.watch_name(owner, lambda _: gone.set())
                # The caller may have left before its call was served, and then no signal will come.
                if await link.ask_bus("NameHasOwner", "s", owner):
                    await gone.wait()
                # A bus that shuts down may report its clients as gone, one by one. It would not answer this.
                await unsubscribe()
            except NoBusError:
                if await _closes_soon(link):
                    return
        del self._watches[owner]
        for light in self._board.lights.values():
            light.holds.on_owner_left(owner, is_coming_back=owner in self._coming_back)
        self._coming_back.discard(owner)
        self.owner_left.emit(owner)


async def _closes_soon(link: Connection) -> bool:
    """A call fails a moment before its connection counts as closed. It also fails if the bus merely hangs."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(1):
            await link.closed.wait()
    return link.closed.is_set()
