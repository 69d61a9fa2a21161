"""Runs each call, and turns its outcome into a reply. No caller ever gets a traceback."""

import asyncio
import logging
from collections.abc import Mapping
from functools import partial
from typing import Any, Protocol

from backlightd.dbus import names
from backlightd.dbus.codec import Header
from backlightd.dbus.inbox import ReturnAddress
from backlightd.dbus.interface import ANYONE, Interface, Method
from backlightd.dbus.server import Server
from backlightd.dbus.tree import Tree
from backlightd.errors import (
    BacklightError,
    BusError,
    LimitError,
)

log = logging.getLogger(__name__)

MAX_CALLS_IN_FLIGHT = 2048  # For each caller: those that have begun, and are not yet answered.
# From here on a change holds the caller's later calls back until it is done. Otherwise slow work would get
# a flood's newest calls refused, and the flood would keep the GIL from a thread that does the work.
PACED_CALLS_IN_FLIGHT = 256
_ALLOW_INTERACTIVE_FLAG = 4


class Gatekeeper(Protocol):
    def known(self, caller: str, action: str, /) -> bool | None:
        """None if it has yet to be decided."""

    async def decide(self, caller: str, action: str, /, *, interactive: bool) -> bool: ...

    def refusal(self, action: str, /) -> BacklightError: ...

    def is_in_doubt(self, caller: str, /) -> bool: ...


class Dispatcher:
    def __init__(
        self, server: Server, tree: Tree, authority: Gatekeeper, errors: Mapping[str, type[BacklightError]]
    ) -> None:
        self._error_names = {kind: name for name, kind in errors.items()}
        self.is_in_doubt = authority.is_in_doubt
        self._authority = authority
        self._server = server
        self._tree = tree
        self._in_flight: dict[str, int] = {}
        self._awaited: set[asyncio.Future[Any]] = set()  # The event loop does not keep a task alive.

    def on_call(
        self, header: Header, body: list[Any], caller: ReturnAddress
    ) -> "asyncio.Future[None] | None":
        try:
            interface, method, arguments = self._tree.resolve(header, body)
            if (allowed := self._authority.known(caller.sender, method.action)) is None:
                task = asyncio.create_task(self._decide_first(header, body, caller, method.action))
                self._awaited.add(task)
                task.add_done_callback(self._awaited.discard)
                return task
            if not allowed:
                raise self._authority.refusal(method.action)
            return self._run(caller, interface, method, arguments)
        except Exception as error:
            self._fail(caller, error)
        return None

    async def _decide_first(
        self, header: Header, body: list[Any], caller: ReturnAddress, action: str
    ) -> None:
        interactive = bool(header.flags & _ALLOW_INTERACTIVE_FLAG)
        await self._authority.decide(caller.sender, action, interactive=interactive)
        # Resolved anew, since a reload may have come between.
        if again := self.on_call(header, body, caller):
            await asyncio.wait([again])

    def _run(
        self, caller: ReturnAddress, interface: Interface, method: Method, arguments: list[Any]
    ) -> "asyncio.Future[Any] | None":
        if self._in_flight.get(caller.sender, 0) >= MAX_CALLS_IN_FLIGHT:
            raise LimitError(f"a caller may have {MAX_CALLS_IN_FLIGHT} calls in flight; wait for replies")
        reply = method.function(interface, caller.sender, *arguments)
        if not reply.after:
            self._server.reply(caller, method.result_signature, reply.values)
            return None
        awaited = reply.after[0] if len(reply.after) == 1 else asyncio.gather(*reply.after)
        count = self._in_flight[caller.sender] = self._in_flight.get(caller.sender, 0) + 1
        self._awaited.add(awaited)
        awaited.add_done_callback(partial(self._finish, caller, method, reply.values))
        return awaited if count >= PACED_CALLS_IN_FLIGHT and method.action != ANYONE else None

    def _finish(
        self, caller: ReturnAddress, method: Method, values: Any, awaited: "asyncio.Future[Any]"
    ) -> None:
        self._awaited.discard(awaited)
        self._in_flight[caller.sender] -= 1
        if not self._in_flight[caller.sender]:
            del self._in_flight[caller.sender]
        if awaited.cancelled():
            self._fail(caller, BacklightError("the daemon is stopping; try again"))
        elif error := awaited.exception():
            self._fail(caller, error)
        else:
            self._server.reply(caller, method.result_signature, values)

    def _fail(self, caller: ReturnAddress, error: BaseException) -> None:
        if not isinstance(error, BacklightError):
            log.error("a call failed unexpectedly", exc_info=error)
            error = BacklightError("internal error; the daemon's log has the details")
        name = error.name if isinstance(error, BusError) else self._error_names.get(type(error))
        self._server.reply_error(caller, name or names.ERROR_FAILED, str(error))
