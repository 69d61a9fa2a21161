"""dbus-next's own packer and unpacker are the reference."""

import io
import struct

import pytest
from dbus_next import Message, MessageType, Variant
from dbus_next._private.unmarshaller import Unmarshaller

from backlightd.dbus import wire

BODIES = {
    "ybnqiuxtd": [255, True, -2, 65535, -4, 2**32 - 1, -(2**63), 2**64 - 1, 0.1],
    "ysyoyg": [1, "größe", 2, "/a/b", 3, "a{sv}"],
    "yayyady": [1, b"\0\1\2", 2, [], 3],
    "ya(yd)aas": [1, [[1, 0.5], [2, 1.5]], [[], ["", "a"]]],
    "sa{sv}as": ["x.y", {"a": Variant("u", 1), "bc": Variant("(uu)", [2, 3])}, ["gone"]],
    "a{oa{sa{sv}}}": [
        {"/a": {"x.y": {"p": Variant("aa{sv}", [{"q": Variant("v", Variant("y", 7))}])}}, "/b": {}}
    ],
    "": [],
}


def unpacked(frame):
    header = wire.unpack_header(frame)
    return header, wire.unpack_body(header, frame[wire.sizes(frame)[0] :], Variant)


@pytest.mark.parametrize("signature", BODIES)
def test_each_type_is_packed_and_unpacked_as_the_library_would(signature):
    fields = {"path": "/a", "interface": "x.y", "member": "Z", "destination": ":1.2", "signature": signature}
    fields |= {"error_name": "a.Error", "reply_serial": 5 << 20}
    header, body = wire.Header(wire.ERROR, **fields), BODIES[signature]
    frame = bytes(Message(message_type=MessageType.ERROR, serial=3, body=body, **fields)._marshall(False))
    assert (*unpacked(frame), wire.serial_of(frame)) == (header, body, 3)
    message = Unmarshaller(io.BytesIO(wire.pack(header, 3, body))).unmarshall()
    assert (message.message_type, message.serial, message.body) == (MessageType.ERROR, 3, body)
    assert {name: getattr(message, name) for name in fields} == fields


def test_a_big_endian_sender_is_understood():
    fields = b"\x05\x01u\0\0\0\0\x07" + b"\x08\x01g\0\x02us\0"
    body = b"\0\0\1\2" + b"\0\0\0\2hi\0"
    frame = b"B\x02\0\1" + struct.pack(">3I", len(body), 9, len(fields)) + fields + body
    header, values = unpacked(frame)
    assert (header.kind, header.reply_serial, wire.serial_of(frame), values) == (2, 7, 9, [258, "hi"])


def test_an_unknown_field_cannot_pose_as_the_sender():
    real, posing = b"\7\1s\0\4\0\0\0:1.5\0\0\0\0", b"\7\1s\0\4\0\0\0:1.7\0"
    fields = real + b"\x64\1v\0\2ay\0" + struct.pack("<I4x", 4 + len(posing)) + posing
    frame = struct.pack("<cBBBIII", b"l", 1, 0, 1, 0, 1, len(fields)) + fields + bytes(-len(fields) % 8)
    assert wire.unpack_header(frame).sender == ":1.5"
