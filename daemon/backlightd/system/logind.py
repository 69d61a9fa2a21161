"""Suspend and resume: dark before, and every chip written again after."""

import asyncio
import contextlib
import logging
import os

from backlightd import names
from backlightd.core.board import Board
from backlightd.dbus.calls import plain
from backlightd.dbus.connection import Connection
from backlightd.errors import BusError

log = logging.getLogger(__name__)

NAME, PATH, MANAGER = "org.freedesktop.login1", "/org/freedesktop/login1", "org.freedesktop.login1.Manager"
# This clock stops in suspend. So if it runs this long with no word of a resume, that word was lost, or the
# system is slow to go to sleep.
LONGEST_DARK_S = 30


class SleepWatcher:
    def __init__(self, link: Connection, board: Board) -> None:
        self._link = link
        self._board = board
        self._news: asyncio.Queue[bool | None] = asyncio.Queue()  # None: logind has come or gone.
        self._inhibitor: int | None = None

    async def subscribe(self) -> None:
        await self._link.watch_name(NAME, lambda _: self._news.put_nowait(None))
        await self._link.subscribe(
            NAME,
            MANAGER,
            lambda *signal: self._news.put_nowait(signal[3] == [True]),
            member="PrepareForSleep",
        )

    async def run(self) -> None:
        """Until it is cancelled."""
        try:
            news = None
            while True:
                if news is not None or self._board.is_asleep:
                    await self._board.set_asleep(bool(news))
                self._release()
                if not news:
                    await self._inhibit()
                news = await self._next_news()
        finally:
            self._release()

    async def _next_news(self) -> bool | None:
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(LONGEST_DARK_S if self._board.is_asleep else None):
                    return await self._news.get()
            if not await self._is_still_preparing():
                return False

    async def _is_still_preparing(self) -> bool:
        try:
            question = f"{names.PROPERTIES}.Get", "ss", MANAGER, "PreparingForSleep"
            return plain((await self._link.call(NAME, PATH, *question))[0]) is True
        except BusError:
            return False

    async def _inhibit(self) -> None:
        reason = ("sleep", "backlightd", "Turning the lights off", "delay")
        try:
            [self._inhibitor] = await self._link.call(NAME, PATH, f"{MANAGER}.Inhibit", "ssss", *reason)
        except BusError as error:
            if "Denied" in error.name or "Authorization" in error.name:
                log.warning("logind will not delay a suspend, so lights may stay on in one; install polkit")

    def _release(self) -> None:
        if self._inhibitor is not None:
            os.close(self._inhibitor)
            self._inhibitor = None
