"""Cuts the byte stream from D-Bus into frames, and serves the callers in turn.

The bus delivers all callers' messages in one stream. Reading that stream much faster than calls are served,
and then serving one call of each caller in turn, keeps one caller's flood from delaying the others.
"""

import asyncio
from collections import deque
from typing import NamedTuple, Protocol

from backlightd.dbus import wire
from backlightd.dbus.wire import Header

MAX_MESSAGE_BYTES = 256 << 10
# The limit on the memory of one caller's waiting calls, which is enough for some 35,000. Past the limit the oldest
# calls are refused, so the newest value wins.
MAX_CALLER_BYTES = 6 << 20
# The same limit, for a caller that was refused lately or is waiting for polkit's answer.
MAX_UNTRUSTED_CALLER_BYTES = 64 << 10
# When all waiting calls take more memory than this, reading pauses, and the bus holds the rest.
MAX_TOTAL_BYTES = 32 << 20
# After each batch of calls, the event loop gets to run its timers and the tasks that write to the chips.
CALLS_PER_BATCH = 8
# The delay between checks for congestion, while the bus is not reading our replies.
CONGESTION_PAUSE_S = 0.005

_NO_REPLY_FLAG = 1
# What Python needs for a waiting call besides its body, and for a Header besides its text.
_CALL_OVERHEAD_BYTES, _HEADER_OVERHEAD_BYTES = 160, 512
# These two limits bound the memory of the known headers, whatever callers send.
_MAX_KNOWN_HEADERS, _MAX_KNOWN_HEADER_BYTES = 256, 512


class ReturnAddress(NamedTuple):
    """All that is needed to reply to a call."""

    sender: str
    serial: int
    wants_reply: bool


class Receiver(Protocol):
    """What the inbox needs of the connection that feeds it."""

    def is_congested(self) -> bool:
        """Whether so many replies are still unsent that no more calls should be served."""

    def is_untrusted(self, sender: str) -> bool:
        """Whether MAX_UNTRUSTED_CALLER_BYTES applies to this caller."""

    def set_reading(self, reading: bool) -> None:
        """Pause reading from the socket, or resume it."""

    def receive_other(self, header: Header, frame: bytes) -> None:
        """Handle a reply or a signal."""

    def receive_call(
        self, header: Header, body: bytes, address: ReturnAddress
    ) -> "asyncio.Future[None] | None":
        """Serve a call. If this returns a future, the caller's later calls wait until it is done."""

    def refuse(self, address: ReturnAddress, reason: str) -> None:
        """Answer a call that is past a limit with an error."""


class _Call(NamedTuple):
    header: Header
    serial: int
    body: bytes
    memory_bytes: int

    @property
    def return_address(self) -> ReturnAddress:
        return ReturnAddress(self.header.sender, self.serial, not self.header.flags & _NO_REPLY_FLAG)


class _Backlog(deque[_Call]):
    """One caller's waiting calls, oldest first."""

    memory_bytes = 0


class Inbox:
    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._loop = asyncio.get_running_loop()
        self._incomplete_frame = b""
        self._skip_bytes = 0  # The part of an oversized message that has yet to arrive.
        self._backlogs: dict[str, _Backlog] = {}
        self._known_headers: dict[bytes, Header] = {}
        self._turns: deque[str] = deque()  # The callers that may be served, in order.
        self._total_bytes = 0
        self._is_reading = True
        self._is_batch_scheduled = False

    def feed(self, data: bytes) -> None:
        """Take the next bytes of the stream. They may begin and end anywhere in a message."""
        data, start = self._incomplete_frame + data, self._skip_bytes
        while len(data) - start >= wire.FIXED_HEADER_BYTES:
            header_bytes, frame_bytes = wire.sizes(data, start)
            is_oversized = frame_bytes > MAX_MESSAGE_BYTES
            # Of an oversized message only the header is read, to refuse it, and only if that is small enough.
            wanted_bytes = header_bytes if is_oversized else frame_bytes
            if wanted_bytes <= MAX_MESSAGE_BYTES:
                if len(data) - start < wanted_bytes:
                    break
                self._accept(data[start : start + wanted_bytes], header_bytes, is_oversized)
            start += frame_bytes
        self._incomplete_frame, self._skip_bytes = data[start:], max(0, start - len(data))
        if self._backlogs and not self._is_batch_scheduled:
            self._serve_batch()
        else:
            self._pause_or_resume_reading()

    def has_calls_of(self, sender: str) -> bool:
        return bool(self._backlogs.get(sender))

    def _header_of(self, frame: bytes, header_bytes: int) -> tuple[Header, int]:
        """Return the frame's header, and the memory that this has newly taken.

        A flood repeats its headers. If each were unpacked and stored again, the inbox would be full after a few
        thousand calls from each of ten callers, and any other caller would starve behind the rest.
        """
        key = wire.header_key(frame, header_bytes)
        if header := self._known_headers.get(key):
            return header, 0
        header = wire.unpack_header(frame)
        if header_bytes <= _MAX_KNOWN_HEADER_BYTES:
            if len(self._known_headers) >= _MAX_KNOWN_HEADERS:
                self._known_headers.clear()
            self._known_headers[key] = header
        return header, header_bytes + _HEADER_OVERHEAD_BYTES

    def _accept(self, frame: bytes, header_bytes: int, is_oversized: bool) -> None:
        header, memory_bytes = self._header_of(frame, header_bytes)
        if header.kind != wire.METHOD_CALL:
            if not is_oversized:
                self._receiver.receive_other(header, frame)
            return
        body = frame[header_bytes:]
        call = _Call(header, wire.serial_of(frame), body, memory_bytes + len(body) + _CALL_OVERHEAD_BYTES)
        if is_oversized:
            reason = f"a call may take {MAX_MESSAGE_BYTES >> 10} KiB; split it up"
            self._receiver.refuse(call.return_address, reason)
        else:
            self._queue(header.sender, call)

    def _queue(self, sender: str, call: _Call) -> None:
        if (backlog := self._backlogs.get(sender)) is None:
            backlog = self._backlogs[sender] = _Backlog()
            self._turns.append(sender)
        backlog.append(call)
        backlog.memory_bytes += call.memory_bytes
        self._total_bytes += call.memory_bytes
        if backlog.memory_bytes <= MAX_UNTRUSTED_CALLER_BYTES:
            return
        limit_bytes = MAX_UNTRUSTED_CALLER_BYTES if self._receiver.is_untrusted(sender) else MAX_CALLER_BYTES
        while backlog.memory_bytes > limit_bytes and len(backlog) > 1:
            reason = f"this caller may have {limit_bytes >> 10} KiB of calls waiting; wait for replies"
            self._receiver.refuse(self._take(backlog).return_address, reason)

    def _take(self, backlog: _Backlog) -> _Call:
        call = backlog.popleft()
        backlog.memory_bytes -= call.memory_bytes
        self._total_bytes -= call.memory_bytes
        return call

    def _serve_batch(self) -> None:
        self._is_batch_scheduled = False
        is_congested = self._receiver.is_congested()
        for _ in range(0 if is_congested else CALLS_PER_BATCH):
            if not self._turns:
                break
            self._serve_one(self._turns.popleft())
        if self._turns:
            self._schedule_batch(CONGESTION_PAUSE_S if is_congested else 0)
        self._pause_or_resume_reading()

    def _serve_one(self, sender: str) -> None:
        call = self._take(self._backlogs[sender])
        if unfinished := self._receiver.receive_call(call.header, call.body, call.return_address):
            unfinished.add_done_callback(lambda _: self._resume_caller(sender))
        else:
            self._end_turn(sender)

    def _end_turn(self, sender: str) -> None:
        if self._backlogs[sender]:
            self._turns.append(sender)
        else:
            del self._backlogs[sender]

    def _resume_caller(self, sender: str) -> None:
        self._end_turn(sender)
        self._schedule_batch(0)

    def _schedule_batch(self, delay_s: float) -> None:
        if not self._is_batch_scheduled:
            self._is_batch_scheduled = True
            self._loop.call_later(delay_s, self._serve_batch)

    def _pause_or_resume_reading(self) -> None:
        has_room = self._total_bytes <= MAX_TOTAL_BYTES
        if has_room != self._is_reading:
            self._is_reading = has_room
            self._receiver.set_reading(has_room)
