"""Unpacks calls, and packs replies and signals.

Headers take most of the library's time, and a slider or a script sends the same one again and again. So the
library handles each header once, and the result is kept.
"""

import struct
from typing import Any, NamedTuple

from backlightd.dbus import library
from backlightd.dbus.library import MessageType
from backlightd.dbus.wire import FIXED_HEADER_BYTES

MAX_HEADERS = 1024
MAX_KEPT_CALL_BYTES = 512

_NUMBER_FORMATS = {"i": "i", "u": "I", "d": "d"}
_BYTE_ORDERS = {ord("l"): "<", ord("B"): ">"}
_FIELDS_LENGTHS = {mark: struct.Struct(f"{order}12xI") for mark, order in _BYTE_ORDERS.items()}
_LENGTH_AND_SERIAL = struct.Struct("<II")
_SERIAL = struct.Struct("<I")
_REPLY_SERIAL_FIELD = b"\x05\x01u\x00"


class Header(NamedTuple):
    path: str
    interface: str | None
    member: str
    signature: str
    flags: int


def _layout(byte_order: str, signature: str) -> struct.Struct | None:
    """For a body of plain numbers, each of which is aligned to its size."""
    layout = byte_order
    for code in signature:
        if (number := _NUMBER_FORMATS.get(code)) is None:
            return None
        layout += "x" * (-struct.calcsize(layout) % struct.calcsize(byte_order + number)) + number
    return struct.Struct(layout)


def _keep(kept: dict[Any, Any], key: object, value: object) -> None:
    if len(kept) >= MAX_HEADERS:
        kept.clear()
    kept[key] = value


def unpack_from(sender: str, frame: bytes) -> Any:
    """`sender` comes from a quick search, and rights depend on it, so it must agree with the whole header."""
    message = library.unpack(frame)
    if (message.sender or "") != sender:
        raise ValueError("a header field poses as the sender")
    return message


class Unpacker:
    def __init__(self) -> None:
        self._known: dict[bytes, tuple[Header, struct.Struct]] = {}

    def unpack(self, frame: bytes, sender: str) -> tuple[Header, list[Any]]:
        [fields_bytes] = _FIELDS_LENGTHS[frame[0]].unpack_from(frame)
        body_start = FIXED_HEADER_BYTES + (fields_bytes + 7 & ~7)
        key = frame[:8] + frame[12:body_start]  # All but the serial number.
        if known := self._known.get(key):
            return known[0], list(known[1].unpack_from(frame, body_start))
        message = unpack_from(sender, frame)
        header = Header(message.path, message.interface, message.member, message.signature, frame[2])
        if len(frame) <= MAX_KEPT_CALL_BYTES and (
            layout := _layout(_BYTE_ORDERS[frame[0]], header.signature)
        ):
            _keep(self._known, key, (header, layout))
        return header, message.body


class Packer:
    def __init__(self) -> None:
        self._replies: dict[tuple[str, str, str | None], tuple[bytes, int]] = {}
        self._signals: dict[tuple[str, str, str, str], bytes] = {}

    def reply(
        self, serial: int, to: str, to_serial: int, signature: str, body: list[Any], error: str | None = None
    ) -> bytearray:
        if (known := self._replies.get(key := (to, signature, error))) is None:
            kind = MessageType.ERROR if error else MessageType.METHOD_RETURN
            header = library.pack_header(
                signature, body, message_type=kind, destination=to, error_name=error, reply_serial=1
            )
            known = header, header.index(_REPLY_SERIAL_FIELD, FIXED_HEADER_BYTES) + len(_REPLY_SERIAL_FIELD)
            _keep(self._replies, key, known)
        frame = _framed(known[0], serial, signature, body)
        _SERIAL.pack_into(frame, known[1], to_serial)
        return frame

    def signal(
        self, serial: int, path: str, interface: str, member: str, signature: str, body: list[Any]
    ) -> bytearray:
        if (header := self._signals.get(key := (path, interface, member, signature))) is None:
            header = library.pack_header(
                signature,
                body,
                message_type=MessageType.SIGNAL,
                path=path,
                interface=interface,
                member=member,
            )
            _keep(self._signals, key, header)
        return _framed(header, serial, signature, body)


def _framed(header: bytes, serial: int, signature: str, body: list[Any]) -> bytearray:
    frame = bytearray(header)
    if signature:
        frame += library.pack_body(signature, body)
    _LENGTH_AND_SERIAL.pack_into(frame, 4, len(frame) - len(header), serial)
    return frame
