"""A blocking D-Bus connection, for a process that makes a few calls and ends.

asyncio and a D-Bus library take several times as long to import as Python takes to start. DirectConnection has the same
`call` method as `Connection`, so the same client code runs on it, with `run` in place of an event loop. It receives no
signals. Without it, a brightness key's `backlightctl set` would take several times as long.
"""

from __future__ import annotations

import _socket  # The C module, because importing `socket` would add a quarter to a key press.
import os

from backlightd.dbus import calls, names, wire
from backlightd.errors import BusError
from backlightd.support.fast_typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable, Coroutine, Generator
    from typing import Any, TypeVar

    T = TypeVar("T")

_SYSTEM_BUS = "unix:path=/var/run/dbus/system_bus_socket"
_READ_BYTES = 64 << 10
_HELLO_SERIAL = 1


def socket_of(address: str) -> str | None:
    """Return the Unix socket that a bus address names, or None for an address that needs the D-Bus library.

    The library is needed for an address with escapes, with several alternatives, or with another transport.
    """
    if address in ("system", "session"):
        default = _SYSTEM_BUS if address == "system" else ""
        address = os.environ.get(f"DBUS_{address.upper()}_BUS_ADDRESS", default)
    kind, _, name = address.partition(",guid=")[0].partition("=")
    without_punctuation = name.translate(str.maketrans("", "", "/._-"))
    is_plain = ";" not in address and name.isascii() and without_punctuation.isalnum()
    return {"unix:path": name, "unix:abstract": f"\0{name}"}.get(kind) if is_plain else None


def is_listening(address: str) -> bool:
    try:
        DirectConnection(address).close()
    except BusError:
        return False
    return True


def run(coroutine: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine that awaits nothing but calls on a DirectConnection, and return its result."""
    try:
        while True:
            coroutine.send(None)
    except StopIteration as end:
        result: T = end.value
        return result


class _Queued:
    """Suspends a call once it is queued, so that `together` can queue the others before any is sent."""

    def __await__(self) -> Generator[None, None, None]:
        yield


class DirectConnection:
    variant = wire.Variant
    is_interactive = False

    def __init__(self, address: str) -> None:
        """Nothing is sent yet. Authentication and Hello go out with the first call, which saves two round trips."""
        self.address = address
        self._socket = _socket.socket(_socket.AF_UNIX)
        self._socket.settimeout(calls.CONNECT_TIMEOUT_S)
        try:
            self._socket.connect(socket_of(address) or "")
        except OSError as error:
            self.close()
            raise calls.cannot_connect(address, error) from None
        self._unsent = bytearray(f"\0AUTH EXTERNAL {str(os.geteuid()).encode().hex()}\r\nBEGIN\r\n".encode())
        self._unread = b""
        self._is_authenticated = False
        self._serial = 0
        self._replies: dict[int, tuple[wire.Header, bytes]] = {}
        self._queue(names.DBUS, names.DBUS_PATH, f"{names.DBUS}.Hello", "", ())

    def close(self) -> None:
        self._socket.close()

    async def call(
        self,
        destination: str,
        path: str,
        method: str,
        signature: str = "",
        *args: Any,
        timeout_s: float | None = calls.CALL_TIMEOUT_S,
    ) -> list[Any]:
        flags, timeout_s = calls.flags_and_timeout(self.is_interactive, timeout_s)
        serial = self._queue(destination, path, method, signature, args, flags)
        await _Queued()
        if not self._is_authenticated:
            self._authenticate(min(timeout_s or calls.CONNECT_TIMEOUT_S, calls.CONNECT_TIMEOUT_S))
        try:
            self._socket.settimeout(timeout_s)
            self._send()
            return self._reply_to(serial)
        except TimeoutError:
            raise calls.no_answer(destination, method.rpartition(".")[2], timeout_s) from None
        except (OSError, EOFError):
            raise calls.connection_lost() from None

    async def together(self, *steps: Callable[[], Coroutine[Any, Any, object]]) -> None:
        """Run the steps, and send the first call of all of them in one write. The daemon serves them in order."""
        coroutines = [step() for step in steps]
        for coroutine in coroutines:
            coroutine.send(None)
        for coroutine in coroutines:
            run(coroutine)

    def _queue(
        self, destination: str, path: str, method: str, signature: str, args: tuple[Any, ...], flags: int = 0
    ) -> int:
        self._serial += 1
        interface, _, member = method.rpartition(".")
        header = wire.Header(
            wire.METHOD_CALL, flags, path, interface, member, destination=destination, signature=signature
        )
        self._unsent += wire.pack(header, self._serial, args)
        return self._serial

    def _authenticate(self, timeout_s: float) -> None:
        try:
            self._socket.settimeout(timeout_s)
            self._send()
            while b"\r\n" not in self._unread:
                self._receive()
            answer, _, self._unread = self._unread.partition(b"\r\n")
            if not answer.startswith(b"OK "):
                raise EOFError("authentication failed")
            self._reply_to(_HELLO_SERIAL)
        except TimeoutError:
            raise calls.cannot_connect(self.address, TimeoutError()) from None
        except (OSError, EOFError) as error:
            raise calls.cannot_connect(self.address, error) from None
        self._is_authenticated = True

    def _send(self) -> None:
        if self._unsent:
            self._socket.sendall(self._unsent)
            self._unsent.clear()

    def _receive(self) -> None:
        if not (data := self._socket.recv(_READ_BYTES)):
            raise EOFError("it hung up during authentication")
        self._unread += data

    def _reply_to(self, serial: int) -> list[Any]:
        while serial not in self._replies:
            while len(self._unread) < wire.FIXED_HEADER_BYTES:
                self._receive()
            header_bytes, size_bytes = wire.sizes(self._unread)
            while len(self._unread) < size_bytes:
                self._receive()
            data, self._unread = self._unread[:size_bytes], self._unread[size_bytes:]
            if (header := wire.unpack_header(data)).kind in (wire.METHOD_RETURN, wire.ERROR):
                self._replies[header.reply_serial] = header, data[header_bytes:]
        header, body = self._replies.pop(serial)
        values = wire.unpack_body(header, body)
        if header.kind == wire.ERROR:
            raise calls.error_from_reply(header.error_name, values)
        return values
