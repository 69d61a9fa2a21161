"""The daemon's connection for serving calls. It reads the socket itself, and is the inbox's Receiver."""

import asyncio
from collections.abc import Sequence
from typing import Any, Protocol

from backlightd.dbus import library, names, wire
from backlightd.dbus.connection import Connection
from backlightd.dbus.inbox import Inbox, ReturnAddress
from backlightd.dbus.wire import Header
from backlightd.errors import AlreadyRunningError, BusError

READ_BYTES = 64 << 10
# While more output than this limit waits for the bus to read it, no further calls are served.
MAX_UNSENT_BYTES = 1 << 20
# A flag for the bus's method RequestName, and that method's result when the name is now ours.
_DO_NOT_QUEUE = 4
_PRIMARY_OWNER = 1


class Handler(Protocol):
    """What serves the calls; see Dispatcher."""

    def on_call(
        self, header: Header, body: list[Any], caller: ReturnAddress
    ) -> "asyncio.Future[None] | None": ...

    def is_untrusted(self, sender: str) -> bool: ...


class Server(Connection):
    def __init__(self, address: str) -> None:
        super().__init__(address)
        # While this is None, calls are answered with an error.
        self.handler: Handler | None = None
        self._buffer = memoryview(bytearray(READ_BYTES))
        self._inbox = Inbox(self)
        self.has_calls_of = self._inbox.has_calls_of
        self._reader = self._read

    async def own(self, name: str) -> None:
        """Take a well-known name on the bus, or raise if another process has it."""
        try:
            outcome = await self.ask_bus("RequestName", "su", name, _DO_NOT_QUEUE)
        except BusError as error:
            if error.name != names.ERROR_ACCESS_DENIED:
                raise
            remedy = "install the bus policy and run as its user, or use --bus session"
            raise BusError(f"the bus does not let this user own {name}; {remedy}", error.name) from None
        if outcome != _PRIMARY_OWNER:
            raise AlreadyRunningError

    def reply(self, to: ReturnAddress, signature: str, values: Sequence[Any], error: str = "") -> None:
        if to.wants_reply:
            kind = wire.ERROR if error else wire.METHOD_RETURN
            header = Header(
                kind, error_name=error, reply_serial=to.serial, destination=to.sender, signature=signature
            )
            self._send(header, values)

    def reply_error(self, to: ReturnAddress, name: str, text: str) -> None:
        self.reply(to, "s", [text], name)

    def emit(self, path: str, interface: str, member: str, signature: str, *values: Any) -> None:
        self._send(
            Header(wire.SIGNAL, path=path, interface=interface, member=member, signature=signature), values
        )

    def _send(self, header: Header, values: Sequence[Any]) -> None:
        self._bus.post(wire.pack(header, self._bus.next_serial(), values))

    def _read(self) -> None:
        try:
            size_bytes = self._bus.socket.recv_into(self._buffer)
        except BlockingIOError:
            return
        except OSError:
            size_bytes = 0
        if size_bytes:
            self._inbox.feed(self._buffer[:size_bytes].tobytes())
        else:
            self.close()

    def is_congested(self) -> bool:
        return bool(self._bus.connected and self._bus.unsent_bytes > MAX_UNSENT_BYTES)

    def is_untrusted(self, sender: str) -> bool:
        return self.handler is None or self.handler.is_untrusted(sender)

    def set_reading(self, reading: bool) -> None:
        if not self._bus.connected:
            return
        if reading:
            asyncio.get_running_loop().add_reader(self._bus.socket.fileno(), self._read)
        else:
            asyncio.get_running_loop().remove_reader(self._bus.socket.fileno())

    def receive_other(self, header: Header, frame: bytes) -> None:
        # This connection calls only the bus itself, so replies and signals from any other sender are ignored.
        if header.sender == names.DBUS:
            self._bus.process(library.unpack(frame))

    def receive_call(
        self, header: Header, body: bytes, address: ReturnAddress
    ) -> "asyncio.Future[None] | None":
        try:
            values = wire.unpack_body(header, body, library.Variant)
        except Exception:  # Whatever the library makes of a stranger's variants must not end the connection.
            self.reply_error(address, names.ERROR_INVALID_ARGS, "the call cannot be unpacked")
            return None
        if self.handler:
            return self.handler.on_call(header, values, address)
        self.reply_error(address, names.ERROR_FAILED, "the daemon is starting or stopping; try again")
        return None

    def refuse(self, address: ReturnAddress, reason: str) -> None:
        if not self.is_congested():
            self.reply_error(address, names.ERROR_LIMITS_EXCEEDED, reason)
