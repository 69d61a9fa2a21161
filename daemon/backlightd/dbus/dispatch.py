"""Runs each call, and turns its outcome into a reply. No caller ever gets a traceback."""

import asyncio
import enum
import logging
from collections.abc import Callable, Coroutine, Mapping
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

_Call = tuple[Header, list[Any], ReturnAddress]


class Verdict(enum.Enum):
    ALLOWED = enum.auto()
    DENIED = enum.auto()
    NEEDS_PASSWORD = enum.auto()


class Gatekeeper(Protocol):
    def known(self, caller: str, action: str, /) -> Verdict | None:
        """None if it has yet to be decided."""

    async def decide(self, caller: str, action: str, /, *, interactive: bool) -> Verdict: ...

    def refusal(self, action: str, verdict: Verdict, /) -> BacklightError: ...

    def is_in_doubt(self, caller: str, /) -> bool: ...


class Dispatcher:
    def __init__(
        self,
        server: Server,
        tree: Tree,
        authority: Gatekeeper,
        errors: Mapping[str, type[BacklightError]],
        before_reply: Callable[[Interface], None] = lambda _: None,
    ) -> None:
        """`before_reply` is called for a change, if its caller has nothing else under way."""
        self.is_in_doubt = authority.is_in_doubt
        self._error_names = {kind: name for name, kind in errors.items()}
        self._authority = authority
        self._before_reply = before_reply
        self._server = server
        self._tree = tree
        self._in_flight: dict[str, int] = {}
        self._awaited: set[asyncio.Future[Any]] = set()  # The event loop does not keep a task alive.
        self._prompted: dict[tuple[str, str], list[_Call]] = {}  # By caller and action, in order.

    def on_call(
        self, header: Header, body: list[Any], caller: ReturnAddress, verdict: Verdict | None = None
    ) -> "asyncio.Future[None] | None":
        try:
            if self._server.handler is None:
                raise BacklightError("the daemon is stopping; try again")
            interface, method, arguments = self._tree.resolve(header, body)
            if verdict is None:
                if self._prompted and (waiting := self._prompted.get((caller.sender, method.action))):
                    self._check_room(len(waiting))
                    waiting.append((header, body, caller))
                    return None
                if (verdict := self._authority.known(caller.sender, method.action)) is None:
                    return self._keep(self._decide_first((header, body, caller), method.action))
                if verdict is Verdict.NEEDS_PASSWORD and header.flags & names.ALLOW_INTERACTIVE_AUTHORIZATION:
                    self._prompted[caller.sender, method.action] = [(header, body, caller)]
                    self._keep(self._prompt(caller.sender, method.action))
                    return None  # A person may take minutes, so the caller's other calls go on.
            if verdict is not Verdict.ALLOWED:
                raise self._authority.refusal(method.action, verdict)
            return self._run(caller, interface, method, arguments)
        except Exception as error:
            self._fail(caller, error)
        return None

    def _keep(self, work: Coroutine[None, None, None]) -> "asyncio.Task[None]":
        self._awaited.add(task := asyncio.create_task(work))
        task.add_done_callback(self._awaited.discard)
        return task

    async def _decide_first(self, call: _Call, action: str) -> None:
        await self._authority.decide(call[2].sender, action, interactive=False)
        # Resolved anew, since a reload may have come between.
        if again := self.on_call(*call):
            await asyncio.wait([again])

    async def _prompt(self, sender: str, action: str) -> None:
        verdict = await self._authority.decide(sender, action, interactive=True)
        for call in self._prompted.pop((sender, action)):
            self.on_call(*call, verdict)

    @staticmethod
    def _check_room(count: int) -> None:
        if count >= MAX_CALLS_IN_FLIGHT:
            raise LimitError(f"a caller may have {MAX_CALLS_IN_FLIGHT} calls in flight; wait for replies")

    def _settle_up(self, caller: ReturnAddress, interface: Interface, method: Method) -> None:
        is_busy = caller.sender in self._in_flight or self._server.has_calls_of(caller.sender)
        if method.action != ANYONE and caller.wants_reply and not is_busy:
            self._before_reply(interface)

    def _run(
        self, caller: ReturnAddress, interface: Interface, method: Method, arguments: list[Any]
    ) -> "asyncio.Future[Any] | None":
        self._check_room(self._in_flight.get(caller.sender, 0))
        reply = method.function(interface, caller.sender, *arguments)
        if not reply.after:
            self._settle_up(caller, interface, method)
            self._server.reply(caller, method.result_signature, reply.values)
            return None
        awaited = reply.after[0] if len(reply.after) == 1 else asyncio.gather(*reply.after)
        count = self._in_flight[caller.sender] = self._in_flight.get(caller.sender, 0) + 1
        self._awaited.add(awaited)
        awaited.add_done_callback(partial(self._finish, caller, interface, method, reply.values))
        return awaited if count >= PACED_CALLS_IN_FLIGHT and method.action != ANYONE else None

    def _finish(
        self,
        caller: ReturnAddress,
        interface: Interface,
        method: Method,
        values: Any,
        awaited: "asyncio.Future[Any]",
    ) -> None:
        self._awaited.discard(awaited)
        self._in_flight[caller.sender] -= 1
        if not self._in_flight[caller.sender]:
            del self._in_flight[caller.sender]
        self._settle_up(caller, interface, method)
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
