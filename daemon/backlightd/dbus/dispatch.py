"""Authorizes each call, runs it, and turns its outcome into a reply. No caller ever gets a traceback."""

import asyncio
import enum
import logging
from collections.abc import Callable, Coroutine, Mapping
from functools import partial
from typing import Any, NamedTuple, Protocol

from backlightd.dbus import names
from backlightd.dbus.inbox import ReturnAddress
from backlightd.dbus.interface import ANYONE, Interface, Method
from backlightd.dbus.server import Server
from backlightd.dbus.tree import Tree
from backlightd.dbus.wire import Header
from backlightd.errors import BacklightError, BusError, LimitError

log = logging.getLogger(__name__)

# A call is in flight from when its method runs until it is answered. Both limits are for one caller.
MAX_CALLS_IN_FLIGHT = 2048
# Once a caller has this number of calls in flight, each further change must finish before its next call is served.
# Otherwise a flood for a slow chip would reach the limit above and lose its newest calls. The flood would also keep
# the GIL from the thread that writes to the chip.
PACED_CALLS_IN_FLIGHT = 256


class _Call(NamedTuple):
    header: Header
    body: list[Any]
    caller: ReturnAddress


class Verdict(enum.Enum):
    ALLOWED = enum.auto()
    DENIED = enum.auto()
    NEEDS_PASSWORD = enum.auto()


class Authorizer(Protocol):
    """Decides whether a caller may do something. An action is the permission that a method requires."""

    def cached_verdict(self, caller: str, action: str, /) -> Verdict | None:
        """Return the verdict if it is known without asking anybody. Otherwise `decide` must be called."""

    async def decide(self, caller: str, action: str, /, *, interactive: bool) -> Verdict:
        """Find the verdict, and cache it. With `interactive`, the user may be asked for a password."""

    def refusal(self, action: str, verdict: Verdict, /) -> BacklightError:
        """Return the error for a call that is not allowed."""

    def is_untrusted(self, caller: str, /) -> bool:
        """Whether this caller was refused lately, or is waiting for a verdict that may take long."""


class Dispatcher:
    def __init__(
        self,
        server: Server,
        tree: Tree,
        authorizer: Authorizer,
        errors: Mapping[str, type[BacklightError]],
        announce_changes: Callable[[Interface], None] = lambda _: None,
    ) -> None:
        """`errors` maps D-Bus error names to exceptions. `announce_changes` sends PropertiesChanged at once."""
        self.is_untrusted = authorizer.is_untrusted
        self._error_names = {kind: name for name, kind in errors.items()}
        self._authorizer = authorizer
        self._announce_changes = announce_changes
        self._server = server
        self._tree = tree
        self._calls_in_flight: dict[str, int] = {}
        # The event loop holds only weak references to tasks, so this set keeps them alive.
        self._unfinished: set[asyncio.Future[Any]] = set()
        # The calls that wait for a password prompt, by caller and action, in the order of arrival.
        self._awaiting_password: dict[tuple[str, str], list[_Call]] = {}

    def on_call(
        self, header: Header, body: list[Any], caller: ReturnAddress, verdict: Verdict | None = None
    ) -> "asyncio.Future[None] | None":
        """Authorize and run a call. If this returns a future, the caller's later calls must wait until it is done.

        `verdict` is given for a call that comes back here after a password prompt.
        """
        try:
            if self._server.handler is None:
                raise BacklightError("the daemon is stopping; try again")
            interface, method, arguments = self._tree.resolve(header, body)
            if verdict is None:
                if waiting := self._awaiting_password.get((caller.sender, method.action)):
                    _check_limit(len(waiting))
                    waiting.append(_Call(header, body, caller))
                    return None
                if (verdict := self._authorizer.cached_verdict(caller.sender, method.action)) is None:
                    return self._start_task(
                        self._decide_and_retry(_Call(header, body, caller), method.action)
                    )
                if verdict is Verdict.NEEDS_PASSWORD and header.flags & names.ALLOW_INTERACTIVE_AUTHORIZATION:
                    self._awaiting_password[caller.sender, method.action] = [_Call(header, body, caller)]
                    self._start_task(self._ask_for_password(caller.sender, method.action))
                    return None  # A person may take minutes, so the caller's other calls go on.
            if verdict is not Verdict.ALLOWED:
                raise self._authorizer.refusal(method.action, verdict)
            return self._run(caller, interface, method, arguments)
        except Exception as error:
            self._reply_with_error(caller, error)
        return None

    def _start_task(self, work: Coroutine[None, None, None]) -> "asyncio.Task[None]":
        task = asyncio.create_task(work)
        self._unfinished.add(task)
        task.add_done_callback(self._unfinished.discard)
        return task

    async def _decide_and_retry(self, call: _Call, action: str) -> None:
        await self._authorizer.decide(call.caller.sender, action, interactive=False)
        # The call is resolved again, since a reload of the config may have replaced its object meanwhile.
        if unfinished := self.on_call(*call):
            await asyncio.wait([unfinished])

    async def _ask_for_password(self, sender: str, action: str) -> None:
        verdict = await self._authorizer.decide(sender, action, interactive=True)
        for call in self._awaiting_password.pop((sender, action)):
            self.on_call(*call, verdict)

    def _run(
        self, caller: ReturnAddress, interface: Interface, method: Method, arguments: list[Any]
    ) -> "asyncio.Future[Any] | None":
        in_flight = self._calls_in_flight.get(caller.sender, 0)
        _check_limit(in_flight)
        reply = method.function(interface, caller.sender, *arguments)
        if not reply.after:
            self._announce_before_reply(caller, interface, method)
            self._server.reply(caller, method.result_signature, reply.values)
            return None
        work = reply.after[0] if len(reply.after) == 1 else asyncio.gather(*reply.after)
        self._calls_in_flight[caller.sender] = in_flight + 1
        self._unfinished.add(work)
        work.add_done_callback(partial(self._finish, caller, interface, method, reply.values))
        return work if in_flight + 1 >= PACED_CALLS_IN_FLIGHT and method.action != ANYONE else None

    def _finish(
        self,
        caller: ReturnAddress,
        interface: Interface,
        method: Method,
        values: Any,
        work: "asyncio.Future[Any]",
    ) -> None:
        self._unfinished.discard(work)
        self._calls_in_flight[caller.sender] -= 1
        if not self._calls_in_flight[caller.sender]:
            del self._calls_in_flight[caller.sender]
        self._announce_before_reply(caller, interface, method)
        if work.cancelled():
            self._reply_with_error(caller, BacklightError("the daemon is stopping; try again"))
        elif error := work.exception():
            self._reply_with_error(caller, error)
        else:
            self._server.reply(caller, method.result_signature, values)

    def _announce_before_reply(self, caller: ReturnAddress, interface: Interface, method: Method) -> None:
        """Send PropertiesChanged ahead of the reply, so that the caller's cache is right when its call returns.

        For a caller with more calls under way, this is done only before the last reply, which keeps a flood cheap.
        """
        has_more_calls = caller.sender in self._calls_in_flight or self._server.has_calls_of(caller.sender)
        if method.action != ANYONE and caller.wants_reply and not has_more_calls:
            self._announce_changes(interface)

    def _reply_with_error(self, caller: ReturnAddress, error: BaseException) -> None:
        if not isinstance(error, BacklightError):
            log.error("a call failed unexpectedly", exc_info=error)
            error = BacklightError("internal error; the daemon's log has the details")
        name = error.name if isinstance(error, BusError) else self._error_names.get(type(error))
        self._server.reply_error(caller, name or names.ERROR_FAILED, str(error))


def _check_limit(calls_in_flight: int) -> None:
    if calls_in_flight >= MAX_CALLS_IN_FLIGHT:
        raise LimitError(f"a caller may have {MAX_CALLS_IN_FLIGHT} calls in flight; wait for replies")
