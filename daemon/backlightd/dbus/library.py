"""The one place that imports a D-Bus library, and all that works around it.

The library is dbus-next. It connects, authenticates, and sends calls and matches their replies. The private names used
here are why its version is pinned.

dbus-next's service layer is not used: it hides the caller, sends tracebacks to callers, lets handler tasks be
collected, and emits InterfacesAdded from the wrong path.
"""

import asyncio
import contextlib
import socket
import typing
from collections.abc import Callable, Sequence
from typing import Any

from backlightd.dbus import wire

# Python 3.15 has dropped this decorator, but dbus-next imports it.
if not hasattr(typing, "no_type_check_decorator"):
    vars(typing)["no_type_check_decorator"] = lambda decorator: decorator

import dbus_next
from dbus_next._private.unmarshaller import Unmarshaller as _Unmarshaller
from dbus_next.aio.message_bus import MessageBus as _MessageBus

# The library's annotations are incomplete, so the type checker is told nothing of it.
_untyped: Any = dbus_next
Message: Any = _untyped.Message
MessageFlag: Any = _untyped.MessageFlag
MessageType: Any = _untyped.MessageType
Variant: Any = _untyped.Variant
CONNECT_ERRORS = (OSError, EOFError, _untyped.InvalidAddressError, _untyped.AuthError)


def unpack(frame: bytes, unix_fds: Sequence[int] = ()) -> Any:
    """Return the frame as one of the library's messages."""
    header = wire.unpack_header(frame)
    return Message(
        message_type=MessageType(header.kind),
        flags=MessageFlag(header.flags),
        serial=wire.serial_of(frame),
        path=header.path or None,
        interface=header.interface or None,
        member=header.member or None,
        error_name=header.error_name or None,
        reply_serial=header.reply_serial,
        destination=header.destination or None,
        sender=header.sender or None,
        signature=header.signature,
        unix_fds=unix_fds,
        body=wire.unpack_body(header, frame[wire.sizes(frame)[0] :], Variant),
    )


class _Outbox:
    """Buffers outgoing bytes, in place of the library's writer.

    dbus-next's writer disconnects when the socket is full, and does not accept packed bytes.
    """

    def __init__(self, sock: socket.socket, on_error: Callable[[Exception], None]) -> None:
        self.unsent = bytearray()
        self._sock = sock
        self._on_error = on_error
        self._is_socket_full = False
        self._loop = asyncio.get_running_loop()

    def schedule_write(self, message: Any = None, future: "asyncio.Future[None] | None" = None) -> None:
        """The library calls this for the messages that it packs itself."""
        if message is not None:
            self.write(message._marshall(False))
        if future:
            future.set_result(None)

    def write(self, frame: bytearray) -> None:
        self.unsent += frame
        if not self._is_socket_full:
            self._send()

    def _send(self) -> None:
        try:
            if self.unsent:
                del self.unsent[: self._sock.send(self.unsent)]
        except BlockingIOError:
            pass
        except OSError as error:
            self.unsent.clear()
            self._is_socket_full = False
            self._on_error(error)
        if self._is_socket_full != bool(self.unsent):
            self._is_socket_full = bool(self.unsent)
            if self._is_socket_full:
                self._loop.add_writer(self._sock, self._send)
            else:
                self._loop.remove_writer(self._sock)


_UnmarshallerBase: Any = _Unmarshaller


class _WireUnmarshaller(_UnmarshallerBase):  # type: ignore[misc]
    """Reads a frame with dbus-next, but unpacks it with wire.py, as the daemon and backlightctl do.

    That takes half the time, and every policy pays for a signal at each step of a fade.
    """

    def _unmarshall(self) -> None:
        self.read(wire.FIXED_HEADER_BYTES, prefetch=True)
        self.read(wire.sizes(self.buf)[1], prefetch=True)
        self.message = unpack(bytes(self.buf), self.unix_fds)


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

    def _create_unmarshaller(self) -> Any:
        """dbus-next calls this for each message."""
        return _WireUnmarshaller(self._stream, self._sock if self._negotiate_unix_fd else None)

    async def _authenticate(self) -> None:
        await super()._authenticate()
        self._writer = _Outbox(self._sock, self.fail)
        if self._own_reader:
            # The library adds its reader as soon as this returns, so ours replaces it one turn later.
            loop = asyncio.get_running_loop()
            loop.call_soon(loop.add_reader, self._sock.fileno(), self._own_reader)

    async def _auth_readline(self) -> str:
        """Replaces dbus-next's method, which spins for ever if the bus hangs up here."""
        line = b""
        while not line.endswith(b"\r\n"):
            if not (data := await asyncio.get_running_loop().sock_recv(self._sock, 256)):
                raise EOFError("it hung up during authentication")
            line += data
        return line[:-2].decode()

    def next_serial(self) -> int:
        """Replaces the library's counter, which would outgrow a serial number's 32 bits in a long-running daemon."""
        self._last_serial = self._last_serial % 0xFFFFFFFF + 1
        return self._last_serial

    def post(self, frame: bytearray) -> None:
        if self.connected:
            self._writer.write(frame)

    def process(self, message: Any) -> None:
        """Give the library a reply or a signal that our own reader has read."""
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
