"""Follows logind: whether a program holds an idle inhibitor, and when the system resumes from suspend."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any

from backlightd import names
from backlightd.dbus.calls import plain
from backlightd.dbus.connection import Connection
from backlightd.errors import BusError

NAME, PATH, MANAGER = "org.freedesktop.login1", "/org/freedesktop/login1", "org.freedesktop.login1.Manager"
TIMEOUT_S = 25


class Inhibitors:
    def __init__(self, on_activity: Callable[[str], None], on_inhibited: Callable[[], None]) -> None:
        """`on_activity` is called, with its cause, when the last inhibitor ends and when the system resumes."""
        self.is_inhibited = False
        self._on_activity = on_activity
        self._on_inhibited = on_inhibited
        self._query_task: asyncio.Task[None] | None = None

    async def watch(self, connection: Connection) -> None:
        await connection.subscribe(NAME, names.PROPERTIES, self._on_properties, path=PATH)
        await connection.subscribe(NAME, MANAGER, self._on_sleep, member="PrepareForSleep")
        await connection.watch_name(
            NAME, lambda owner: self._start_query(connection) if owner else self._set("")
        )
        self._start_query(connection)

    def _start_query(self, connection: Connection) -> None:
        """Asks logind for its inhibitors, since no signal tells of those older than our subscription or its restart."""
        self._cancel_query()
        self._query_task = asyncio.create_task(self._query(connection))

    def _cancel_query(self) -> None:
        if self._query_task:
            self._query_task.cancel()

    async def _query(self, connection: Connection) -> None:
        blocked = ""
        with contextlib.suppress(BusError):
            question = f"{names.PROPERTIES}.Get", "ss", MANAGER, "BlockInhibited"
            [blocked] = map(plain, await connection.call(NAME, PATH, *question, timeout_s=TIMEOUT_S))
        self._set(blocked)

    def _on_properties(self, sender: str, path: str, member: str, values: list[Any]) -> None:
        if "BlockInhibited" in (changed := plain(values[1])):
            # The reply to a pending query could be older than this signal.
            self._cancel_query()
            self._set(changed["BlockInhibited"])

    def _on_sleep(self, sender: str, path: str, member: str, values: list[Any]) -> None:
        if values == [False]:
            self._on_activity("a resume from suspend")

    def _set(self, blocked: object) -> None:
        is_inhibited = "idle" in str(blocked).split(":")
        if is_inhibited != self.is_inhibited:
            self.is_inhibited = is_inhibited
            self._on_inhibited() if is_inhibited else self._on_activity("an idle inhibitor has ended")
