"""Calls that wait their turn, still packed.

The bus delivers all callers' messages in one stream. Reading that stream much faster than calls are served,
and then serving callers in turn, keeps one caller's flood from delaying the others.
"""

import asyncio
import struct
from collections import deque
from typing import NamedTuple, Protocol

from backlightd.dbus.backlog import Backlog
from backlightd.dbus.wire import FIXED_HEADER_BYTES, METHOD_CALL

MAX_MESSAGE_BYTES = 256 << 10
MAX_CALLER_BYTES = 6 << 20  # Some 30,000 calls. Past it the oldest are refused, so the newest value wins.
MAX_DOUBTFUL_CALLER_BYTES = 64 << 10  # For a caller who was refused, or whom polkit has yet to judge.
MAX_TOTAL_BYTES = 20 << 20  # Of memory. Past it reading pauses, and the bus holds the rest.
CALLS_PER_TURN = 8  # Then the chips' writers and the timers run.
CONGESTION_PAUSE_S = 0.005

_NO_REPLY_FLAG = 1
_SENDER_FIELD = b"\x07\x01s\x00"
_HEADERS = {ord("l"): struct.Struct("<xBBxIII"), ord("B"): struct.Struct(">xBBxIII")}


class ReturnAddress(NamedTuple):
    sender: str
    serial: int
    wants_reply: bool


class Receiver(Protocol):
    def is_congested(self) -> bool: ...

    def is_in_doubt(self, sender: str) -> bool: ...

    def set_reading(self, reading: bool) -> None: ...

    def receive_other(self, frame: bytes, sender: str) -> None:
        """A reply or a signal."""

    def receive_call(self, frame: bytes, address: ReturnAddress) -> "asyncio.Future[None] | None":
        """A returned future holds this caller's later calls back until it is done."""

    def refuse(self, address: ReturnAddress, reason: str) -> None: ...


def _sender(frame: bytes, end: int) -> str:
    # Fields start at multiples of 8, where no known field's content can look like this. An old bus also
    # passes unknown fields on, so the result is checked when the message is unpacked.
    while (start := frame.rfind(_SENDER_FIELD, FIXED_HEADER_BYTES, end)) > 0 and start % 8:
        end = start
    return frame[start + 8 : frame.index(0, start + 8)].decode() if start > 0 else ""


def _return_address(frame: bytes, sender: str) -> ReturnAddress:
    _, flags, _, serial, _ = _HEADERS[frame[0]].unpack_from(frame)
    return ReturnAddress(sender, serial, not flags & _NO_REPLY_FLAG)


class Inbox:
    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._loop = asyncio.get_running_loop()
        self._partial = b""
        self._skip_bytes = 0
        self._backlogs: dict[str, Backlog] = {}
        self._turns: deque[Backlog] = deque()
        self._total_bytes = 0
        self._is_paused = False
        self._is_scheduled = False

    def feed(self, data: bytes) -> None:
        data, start = self._partial + data, self._skip_bytes
        while len(data) - start >= FIXED_HEADER_BYTES:
            kind, _, body_bytes, _, fields_bytes = _HEADERS[data[start]].unpack_from(data, start)
            header_bytes = FIXED_HEADER_BYTES + (fields_bytes + 7 & ~7)
            size_bytes = header_bytes + body_bytes
            fits = size_bytes <= MAX_MESSAGE_BYTES
            needed_bytes = size_bytes if fits else header_bytes if header_bytes <= MAX_MESSAGE_BYTES else 0
            if len(data) - start < needed_bytes:
                break
            frame = data[start : start + needed_bytes]
            start += size_bytes
            sender = _sender(frame, header_bytes)
            if fits and kind == METHOD_CALL:
                self._queue(frame, header_bytes, sender)
            elif fits:
                self._receiver.receive_other(frame, sender)
            elif frame and kind == METHOD_CALL:
                reason = f"a call may take {MAX_MESSAGE_BYTES >> 10} KiB; split it up"
                self._receiver.refuse(_return_address(frame, sender), reason)
        self._partial, self._skip_bytes = data[start:], max(0, start - len(data))
        if self._backlogs:
            if not self._is_scheduled:
                self._serve()
            self._regulate()

    def has_calls(self) -> bool:
        return self._total_bytes > 0

    def has_calls_of(self, sender: str) -> bool:
        return bool(self._backlogs.get(sender))

    def _queue(self, frame: bytes, body_start: int, sender: str) -> None:
        if (backlog := self._backlogs.get(sender)) is None:
            backlog = self._backlogs[sender] = Backlog(sender)
            self._turns.append(backlog)
        before_bytes = backlog.memory_bytes
        backlog.put(frame, body_start)
        self._total_bytes += backlog.memory_bytes - before_bytes
        if backlog.wire_bytes <= MAX_DOUBTFUL_CALLER_BYTES:
            return
        limit_bytes = MAX_DOUBTFUL_CALLER_BYTES if self._receiver.is_in_doubt(sender) else MAX_CALLER_BYTES
        while backlog.wire_bytes > limit_bytes and len(backlog) > 1:
            reason = f"this caller may have {limit_bytes >> 10} KiB of calls waiting; wait for replies"
            self._receiver.refuse(_return_address(self._take(backlog), sender), reason)

    def _take(self, backlog: Backlog) -> bytes:
        before_bytes = backlog.memory_bytes
        frame = backlog.take()
        self._total_bytes += backlog.memory_bytes - before_bytes
        return frame

    def _serve(self) -> None:
        self._is_scheduled = False
        congested = self._receiver.is_congested()
        for _ in range(0 if congested else CALLS_PER_TURN):
            if not self._turns:
                break
            self._serve_one(self._turns.popleft())
        if self._turns:
            self._schedule(CONGESTION_PAUSE_S if congested else 0)
        self._regulate()

    def _serve_one(self, backlog: Backlog) -> None:
        frame = self._take(backlog)
        if hold := self._receiver.receive_call(frame, _return_address(frame, backlog.sender)):
            hold.add_done_callback(lambda _: self._release(backlog))
        else:
            self._requeue(backlog)

    def _requeue(self, backlog: Backlog) -> None:
        if backlog:
            self._turns.append(backlog)
        else:
            del self._backlogs[backlog.sender]

    def _release(self, backlog: Backlog) -> None:
        self._requeue(backlog)
        self._schedule(0)

    def _schedule(self, delay_s: float) -> None:
        if not self._is_scheduled:
            self._is_scheduled = True
            self._loop.call_later(delay_s, self._serve)

    def _regulate(self) -> None:
        if (is_full := self._total_bytes > MAX_TOTAL_BYTES) != self._is_paused:
            self._is_paused = is_full
            self._receiver.set_reading(not is_full)
