"""The one place that imports the D-Bus library, and all that works around it.

The library connects, authenticates, and packs and unpacks messages. Its service layer is not used: that hides
the caller, sends tracebacks to callers, lets handler tasks be collected, and emits InterfacesAdded from the
wrong path. The private names used here are why its version is pinned.
"""

import asyncio
import contextlib
import io
import socket
import typing
from collections.abc import Callable
from typing import Any

if not hasattr(typing, "no_type_check_decorator"):  # Gone in Python 3.15, but dbus-next imports it.
    vars(typing)["no_type_check_decorator"] = lambda decorator: decorator

import dbus_next as _library
from dbus_next._private.unmarshaller import Unmarshaller as _Unmarshaller
from dbus_next.aio.message_bus import MessageBus as _MessageBus

NAME: str = _library.__name__
_untyped: Any = _library
Message: Any = _untyped.Message
MessageType: Any = _untyped.MessageType
Variant: Any = _untyped.Variant
CONNECT_ERRORS = (OSError, EOFError, _untyped.InvalidAddressError, _untyped.AuthError)


def unpack(frame: bytes) -> Any:
    unmarshaller: Any = _Unmarshaller
    return unmarshaller(io.BytesIO(frame)).unmarshall()


class _Outbox:
    """Replaces the library's writer, which hangs up when the socket's buffer is full."""

    def __init__(self, sock: socket.socket, on_error: Callable[[Exception], None]) -> None:
        self.unsent = bytearray()
        self._sock = sock
        self._on_error = on_error
        self._loop = asyncio.get_running_loop()

    def schedule_write(self, message: Any = None, future: "asyncio.Future[None] | None" = None) -> None:
        if message is not None:
            was_idle = not self.unsent
            self.unsent += message._marshall(False)
            if was_idle and self._send() and self.unsent:
                self._loop.add_writer(self._sock, self._resume)
        if future:
            future.set_result(None)

    def _resume(self) -> None:
        if self._send() and not self.unsent:
            self._loop.remove_writer(self._sock)

    def _send(self) -> bool:
        try:
            del self.unsent[: self._sock.send(self.unsent)]
        except BlockingIOError:
            pass
        except OSError as error:
            self.unsent.clear()
            self._on_error(error)
            return False
        return True


_Base: Any = _MessageBus


class Bus(_Base):  # type: ignore[misc]
    def __init__(self, address: str, *, receive_fds: bool, reader: Callable[[], None] | None) -> None:
        """A `reader` replaces the library's, which starves the event loop for as long as messages come."""
        if address in ("system", "session"):
            super().__init__(bus_type=_untyped.BusType[address.upper()], negotiate_unix_fd=receive_fds)
        else:
            super().__init__(address, negotiate_unix_fd=receive_fds)
        self._own_reader = reader
        self._last_serial = 0

    @property
    def socket(self) -> Any:
        return self._sock

    @property
    def unsent_bytes(self) -> int:
        return len(self._writer.unsent)

    async def _authenticate(self) -> None:
        await super()._authenticate()
        self._writer = _Outbox(self._sock, self.fail)
        if self._own_reader:  # The library adds its own as soon as this returns.
            loop = asyncio.get_running_loop()
            loop.call_soon(loop.add_reader, self._sock.fileno(), self._own_reader)

    async def _auth_readline(self) -> str:
        """The library's spins for ever if the bus hangs up here."""
        line = b""
        while not line.endswith(b"\r\n"):
            if not (data := await asyncio.get_running_loop().sock_recv(self._sock, 256)):
                raise EOFError("it hung up during authentication")
            line += data
        return line[:-2].decode()

    def next_serial(self) -> int:
        """The library's outgrows its 32 bits in a long life."""
        self._last_serial = self._last_serial % 0xFFFFFFFF + 1
        return self._last_serial

    def post(self, message: Any) -> None:
        if self.connected:
            message.serial = self.next_serial()
            self._writer.schedule_write(message)

    def process(self, message: Any) -> None:
        self._process_message(message)

    def fail(self, error: Exception) -> None:
        """End the connection. The library would leave its socket open."""
        sock = getattr(self, "_sock", None)
        if sock is None or sock.fileno() < 0:
            return
        self._finalize(error)
        with contextlib.suppress(OSError):
            self._stream.close()
        sock.close()
