"""As much of Wayland's wire format as a client with no window needs. Debian's binding lacks the wlr protocols."""

import asyncio
import os
import socket
import struct
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from backlightd.errors import BacklightError

_DISPLAY = 1  # The id of the object wl_display.
# Requests and events are numbered in the order in which their protocol lists them.
_DISPLAY_SYNC, _DISPLAY_GET_REGISTRY = 0, 1
_DISPLAY_ERROR = 0
_REGISTRY_BIND = 0
_REGISTRY_GLOBAL = 0
_HEADER = struct.Struct("IHH")

Listener = Callable[[int, bytes], None]  # Receives an event's opcode and its arguments.


class CompositorGoneError(BacklightError):
    """The session has ended."""


class Global(NamedTuple):
    """Something that the compositor offers, such as an output."""

    interface: str
    version: int


def shared_memory(name: str) -> int:
    """Return an empty file in memory, to be passed to the compositor."""
    if hasattr(os, "memfd_create"):
        return os.memfd_create(name)
    # A Python that was built for an old C library, as conda's is, lacks that call.
    with tempfile.TemporaryFile(dir="/dev/shm") as file:
        return os.dup(file.fileno())


def words(data: bytes, count: int) -> tuple[int, ...]:
    return struct.unpack_from(f"{count}I", data)


def text_at(data: bytes, offset: int) -> str:
    return data[offset + 4 : offset + 3 + words(data[offset:], 1)[0]].decode(errors="replace")


class Compositor:
    def __init__(self) -> None:
        path = Path(os.environ.get("XDG_RUNTIME_DIR", "/"), os.environ.get("WAYLAND_DISPLAY", "wayland-0"))
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._socket.connect(str(path))
        except OSError as error:
            self._socket.close()
            raise BacklightError(
                f"cannot reach {path}: {error.strerror}; run this in a Wayland session"
            ) from None
        self._socket.setblocking(False)
        self._unread = b""
        self._listeners: dict[int, Listener] = {_DISPLAY: self._on_display}
        self.globals: dict[int, Global] = {}  # By their numbers, as they come and go.
        self._registry = self.create(self._on_global)
        self.request(_DISPLAY, _DISPLAY_GET_REGISTRY, self._registry)

    def create(self, listener: Listener = lambda *_: None) -> int:
        """Returns an unused id for a new object, whose events will go to `listener`."""
        new = next(each for each in range(2, len(self._listeners) + 2) if each not in self._listeners)
        self._listeners[new] = listener
        return new

    def request(self, target: int, opcode: int, *arguments: int | str, fd: int | None = None) -> None:
        body = b"".join(
            struct.pack("I", each)
            if isinstance(each, int)
            else struct.pack(f"I{len(each) // 4 * 4 + 4}s", len(each) + 1, each.encode())
            for each in arguments
        )
        message = _HEADER.pack(target, opcode, _HEADER.size + len(body)) + body
        try:
            socket.send_fds(self._socket, [message], [] if fd is None else [fd])
        except OSError as error:
            raise CompositorGoneError(f"the compositor does not listen: {error.strerror}") from None

    def offered(self, interface: str, min_version: int = 1) -> set[int]:
        """Returns the numbers of the globals that offer this interface."""
        offers = self.globals.items()
        return {
            number for number, each in offers if each.interface == interface and each.version >= min_version
        }

    def bind(self, number: int, max_version: int, listener: Listener = lambda *_: None) -> int:
        """Returns the id of a new object for this global."""
        new, (interface, version) = self.create(listener), self.globals[number]
        self.request(self._registry, _REGISTRY_BIND, number, interface, min(version, max_version), new)
        return new

    async def round_trip(self) -> None:
        done: list[int] = []
        self.request(_DISPLAY, _DISPLAY_SYNC, self.create(lambda opcode, _: done.append(opcode)))
        await self.until(lambda: bool(done))

    async def until(self, condition: Callable[[], bool]) -> None:
        """Dispatches events until `condition` is true. Cancelling this loses no event."""
        loop, readable = asyncio.get_running_loop(), asyncio.Event()
        loop.add_reader(fd := self._socket.fileno(), readable.set)
        try:
            while not condition():
                await readable.wait()
                readable.clear()
                self._read()
        finally:
            loop.remove_reader(fd)

    def _read(self) -> None:
        try:
            data = self._socket.recv(1 << 16)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            raise CompositorGoneError("the compositor has gone")
        self._unread += data
        while len(self._unread) >= _HEADER.size:
            target, opcode, size = _HEADER.unpack_from(self._unread)
            if len(self._unread) < size:
                break
            body, self._unread = self._unread[_HEADER.size : size], self._unread[max(size, _HEADER.size) :]
            if target in self._listeners:
                self._listeners[target](opcode, body)

    def _on_display(self, opcode: int, body: bytes) -> None:
        if opcode == _DISPLAY_ERROR:
            raise BacklightError(f"the compositor reports an error: {text_at(body, 8)}")
        # The only other event, delete_id, says that an id is free again.
        self._listeners.pop(words(body, 1)[0], None)

    def _on_global(self, opcode: int, body: bytes) -> None:
        [number] = words(body, 1)
        if opcode == _REGISTRY_GLOBAL:
            self.globals[number] = Global(text_at(body, 4), words(body[-4:], 1)[0])
        else:
            self.globals.pop(number, None)

    def close(self) -> None:
        self._socket.close()
