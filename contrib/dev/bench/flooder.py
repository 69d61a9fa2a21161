"""A client that pipelines calls far faster than a D-Bus library can, by packing each only once."""

import asyncio
import os
import struct
from collections import Counter

from backlightd import names
from backlightd.dbus.library import Message

_RETURN, _ERROR = 2, 3
_NO_REPLY_FLAG = 1


def _call(serial: int, destination: str, path: str, method: str, *level: int) -> bytearray:
    interface, _, member = method.rpartition(".")
    fields = {"destination": destination, "path": path, "interface": interface, "member": member}
    return bytearray(
        Message(**fields, signature="u" * len(level), body=list(level), serial=serial)._marshall(False)
    )


async def flood(address: str, light: str, levels: list[int], reply_to_each: int = 1) -> Counter[str]:
    """Send SetLevel for each of these, without waiting. Count the answers: "ok" or "refused"."""
    reader, writer = await asyncio.open_unix_connection(address.removeprefix("unix:path="), limit=1 << 20)
    writer.write(b"\0AUTH EXTERNAL %s\r\n" % str(os.geteuid()).encode().hex().encode())
    await reader.readline()
    writer.write(b"BEGIN\r\n" + _call(1, names.DBUS, "/org/freedesktop/DBus", f"{names.DBUS}.Hello"))
    call = _call(2, names.BUS_NAME, names.object_path("light", light), f"{names.LIGHT}.SetLevel", 0)
    calls = bytearray()
    for serial, level in enumerate(levels, 2):
        call[2] = _NO_REPLY_FLAG if (serial - 1) % reply_to_each else 0
        struct.pack_into("<I", call, 8, serial)
        struct.pack_into("<I", call, len(call) - 4, level)
        calls += call
    # One write, because newer Pythons add up all earlier unsent ones at each, which would stall this loop for seconds.
    writer.write(calls)
    answers = Counter({"ok": -1})  # Hello's does not count.
    while answers.total() < len(levels) // reply_to_each:
        header = await reader.readexactly(16)
        body_bytes, fields_bytes = struct.unpack("<4xI4xI", header)
        await reader.readexactly((fields_bytes + 7 & ~7) + body_bytes)
        if header[1] in (_RETURN, _ERROR):
            answers["ok" if header[1] == _RETURN else "refused"] += 1
    writer.close()
    return answers


def ramp_to(last: int, count: int) -> list[int]:
    """Levels that all differ from their neighbours, and of which only the final one is `last`."""
    return [1 + index % (last - 1) for index in range(count - 1)] + [last]
