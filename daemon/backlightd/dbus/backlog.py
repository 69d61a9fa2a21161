"""One caller's packed calls, oldest first.

A flood repeats its header fields, which are most of each call. Leaving the repeats out lets the daemon read
three times as far ahead in the same memory.
"""

from collections import deque

from backlightd.dbus.wire import FIXED_HEADER_BYTES

_ENTRY_OVERHEAD_BYTES = 48  # A bytes object, and its place in the deque.
_SHORTENED = b"\0"  # A whole frame begins with a letter.


class Backlog:
    __slots__ = ("_entries", "_last_put", "_last_taken", "memory_bytes", "sender", "wire_bytes")

    def __init__(self, sender: str) -> None:
        self.sender = sender
        self.wire_bytes = self.memory_bytes = 0
        self._entries: deque[bytes] = deque()
        self._last_put = self._last_taken = b""

    def __len__(self) -> int:
        return len(self._entries)

    def put(self, frame: bytes, body_start: int) -> None:
        fields, entry = slice(FIXED_HEADER_BYTES, body_start), frame
        if len(frame) == len(self._last_put) and frame[fields] == self._last_put[fields]:
            entry = _SHORTENED + frame[:FIXED_HEADER_BYTES] + frame[body_start:]
        self._entries.append(entry)
        self._last_put = frame
        self.wire_bytes += len(frame)
        self.memory_bytes += len(entry) + _ENTRY_OVERHEAD_BYTES

    def take(self) -> bytes:
        frame = entry = self._entries.popleft()
        if entry.startswith(_SHORTENED):
            fixed, body = entry[1 : FIXED_HEADER_BYTES + 1], entry[FIXED_HEADER_BYTES + 1 :]
            frame = fixed + self._last_taken[FIXED_HEADER_BYTES : len(self._last_taken) - len(body)] + body
        self._last_taken = frame
        self.wire_bytes -= len(frame)
        self.memory_bytes -= len(entry) + _ENTRY_OVERHEAD_BYTES
        return frame
