"""Packs and unpacks D-Bus messages. A *frame* is one message, as bytes.

A frame has a fixed header of 16 bytes, then header fields (the path, the member, the sender and so on) padded to a
multiple of 8 bytes, and then the body, which holds the arguments. A *signature* gives their types, as in "a{sd}u".

The D-Bus library can do this too, but `direct.py` cannot afford to import it.
"""

from __future__ import annotations

import struct

from backlightd.support.fast_typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence
    from typing import Any

FIXED_HEADER_BYTES = 16
METHOD_CALL, METHOD_RETURN, ERROR, SIGNAL = 1, 2, 3, 4

_BODY_ALIGNMENT = 8
_PROTOCOL_VERSION = 1
# A frame's first byte gives its byte order. These are the `struct` prefixes for the two values.
_BYTE_ORDERS = {ord("l"): "<", ord("B"): ">"}
# The fixed header has the byte order, the kind, the flags, the protocol's version, the body's length, the serial
# number, and the length of the array of header fields.
_BODY_LENGTH_AT, _SERIAL_AT, _FIELDS_AT = 4, 8, 12
# The types of the header fields, which are numbered from 1 in the order of `Header`.
_FIELD_TYPES = "osssussg"
# The `struct` code for each D-Bus type that is a number.
_NUMBERS = {
    "y": "B",
    "b": "I",
    "n": "h",
    "q": "H",
    "i": "i",
    "u": "I",
    "x": "q",
    "t": "Q",
    "d": "d",
    "h": "I",
}
# For each byte order and each of those types, the function that reads such a number.
_UNPACKERS = {
    mark: {code: struct.Struct(order + each).unpack_from for code, each in _NUMBERS.items()}
    for mark, order in _BYTE_ORDERS.items()
}
# A value starts at a multiple of this many bytes. For a number, that is also its size.
_ALIGNMENTS = {
    code: size for size, codes in ((1, "ygv"), (2, "nq"), (4, "biuhsoa"), (8, "xtd({")) for code in codes
}


class Variant(NamedTuple):
    signature: str
    value: Any


class Header(NamedTuple):
    """All of a frame's header but its serial number and its lengths, so that repeats of a call have the same."""

    kind: int
    flags: int = 0
    path: str = ""
    interface: str = ""
    member: str = ""
    error_name: str = ""
    reply_serial: int = 0
    destination: str = ""
    sender: str = ""
    signature: str = ""
    byte_order: int = ord("l")


def split_signature(signature: str) -> Iterator[str]:
    """Yield each complete type, such as "a{sd}" and "u" for "a{sd}u"."""
    start = depth = 0
    for end, code in enumerate(signature, 1):
        depth += (code in "({") - (code in ")}")
        if not depth and code != "a":
            yield signature[start:end]
            start = end


def _pack_all(out: bytearray, signature: str, values: Sequence[Any]) -> None:
    for kind, value in zip(split_signature(signature), values, strict=True):
        _pack(out, kind, value)


def _pack(out: bytearray, kind: str, value: Any) -> None:
    """Append a value of this type to `out`, little-endian.

    Besides numbers, the codes are s, o and g for kinds of text, v for a variant, a for an array, and a bracket for a
    struct or a dictionary's entry.
    """
    code = kind[0]
    out += bytes(-len(out) % _ALIGNMENTS[code])
    if code in _NUMBERS:
        out += struct.pack("<" + _NUMBERS[code], value)
    elif code in "sog":
        text = value.encode()
        out += struct.pack("<B" if code == "g" else "<I", len(text)) + text + b"\0"
    elif code == "v":
        _pack(out, "g", value.signature)
        _pack(out, value.signature, value.value)
    elif code == "a":
        length_at = len(out)
        out += bytes(4)  # The array's length, which is filled in below.
        out += bytes(-len(out) % _ALIGNMENTS[kind[1]])
        start = len(out)
        for item in value.items() if kind[1] == "{" else value:
            _pack(out, kind[1:], item)
        struct.pack_into("<I", out, length_at, len(out) - start)
    else:
        _pack_all(out, kind[1:-1], value)


def pack(header: Header, serial: int, values: Sequence[Any]) -> bytearray:
    fields, body = bytearray(), bytearray()
    for number, (code, value) in enumerate(zip(_FIELD_TYPES, header[2:-1], strict=True), 1):
        if value:
            fields += bytes(-len(fields) % _ALIGNMENTS["("]) + bytes((number, 1, ord(code), 0))
            _pack(fields, code, value)
    _pack_all(body, header.signature, values)
    fixed = ord("l"), header.kind, header.flags, _PROTOCOL_VERSION, len(body), serial, len(fields)
    return bytearray(struct.pack("<4B3I", *fixed)) + fields + bytes(-len(fields) % _BODY_ALIGNMENT) + body


class _Reader:
    def __init__(self, data: bytes, byte_order: int, make_variant: Callable[[str, Any], Any]) -> None:
        self.offset = 0
        self._make_variant = make_variant
        self._data = data
        self._unpackers = _UNPACKERS[byte_order]

    def align(self, size_bytes: int) -> None:
        self.offset += -self.offset % size_bytes

    def read_all(self, signature: str) -> list[Any]:
        return [self.read(kind) for kind in split_signature(signature)]

    def read(self, kind: str) -> Any:
        """Read one value of this type."""
        code = kind[0]
        start = self.offset + -self.offset % _ALIGNMENTS[code]
        if code in _NUMBERS:
            [number] = self._unpackers[code](self._data, start)
            self.offset = start + _ALIGNMENTS[code]
            return bool(number) if code == "b" else number
        if code in "so":
            return self._take_text(start + 4, *self._unpackers["u"](self._data, start))
        if code in "gv":
            signature = self._take_text(start + 1, self._data[start])
            return signature if code == "g" else self._make_variant(signature, self.read(signature))
        self.offset = start
        return self._read_array(kind[1:]) if code == "a" else self.read_all(kind[1:-1])

    def _take_text(self, start: int, size_bytes: int) -> str:
        # A zero byte ends the text.
        self.offset = start + size_bytes + 1
        return self._data[start : start + size_bytes].decode()

    def _read_array(self, kind: str) -> Any:
        size_bytes = self.read("u")
        self.align(_ALIGNMENTS[kind[0]])
        end = self.offset + size_bytes
        if kind[0] == "{":
            key_kind, value_kind, entries = kind[1], kind[2:-1], {}
            while self.offset < end:
                self.align(_ALIGNMENTS["{"])
                key = self.read(key_kind)
                entries[key] = self.read(value_kind)
            return entries
        items = []
        while self.offset < end:
            items.append(self.read(kind))
        return bytes(items) if kind == "y" else items


def _bare_value(signature: str, value: Any) -> Any:
    return value


def sizes(data: bytes, start: int = 0) -> tuple[int, int]:
    """Return the bytes in the whole header and in the whole frame. Only the fixed header need be in `data`."""
    read = _UNPACKERS[data[start]]["u"]
    [body_bytes], [fields_bytes] = read(data, start + _BODY_LENGTH_AT), read(data, start + _FIELDS_AT)
    header_bytes = FIXED_HEADER_BYTES + fields_bytes + -fields_bytes % _BODY_ALIGNMENT
    return header_bytes, header_bytes + body_bytes


def serial_of(frame: bytes) -> int:
    return int(_UNPACKERS[frame[0]]["u"](frame, _SERIAL_AT)[0])


def header_key(frame: bytes, header_bytes: int) -> bytes:
    """Return the bytes that a frame's Header is made from."""
    return frame[:_BODY_LENGTH_AT] + frame[_FIELDS_AT:header_bytes]


def unpack_header(frame: bytes) -> Header:
    """The bus has checked every frame. Header fields that this program does not know are skipped."""
    byte_order, kind, flags = frame[:3]
    reader = _Reader(frame, byte_order, _bare_value)
    reader.offset = _FIELDS_AT
    found = reader.read("a{yv}")
    fields = {name: found[number] for number, name in enumerate(Header._fields[2:-1], 1) if number in found}
    return Header(kind, flags, **fields, byte_order=byte_order)


def unpack_body(
    header: Header, body: bytes, make_variant: Callable[[str, Any], Any] = _bare_value
) -> list[Any]:
    """`make_variant` gets the signature and the value of each variant."""
    return _Reader(body, header.byte_order, make_variant).read_all(header.signature)
