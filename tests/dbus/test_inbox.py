import asyncio

import pytest

from backlightd.dbus import inbox, wire
from tests.support.virtual import on_virtual_clock


def call(sender, serial, text="", member="M"):
    header = wire.Header(wire.METHOD_CALL, path="/", member=member, sender=sender, signature="s")
    return bytes(wire.pack(header, serial, [text]))


class Receiver:
    def __init__(self, untrusted=()):
        self.served, self.refused, self.reading, self.hold = [], [], [], None
        self.calls, self.congested = [], False
        self.is_untrusted = untrusted.__contains__
        self.set_reading = self.reading.append

    def is_congested(self):
        return self.congested

    def receive_call(self, header, body, address):
        self.calls.append((header, wire.unpack_body(header, body)))
        self.served.append(address[:2])
        return self.hold

    def refuse(self, address, reason):
        self.refused.append(address[:2])


@pytest.mark.parametrize("chunk_bytes", [1, 7, 1 << 16])
@on_virtual_clock
async def test_calls_are_found_however_the_stream_is_cut(chunk_bytes, monkeypatch):
    monkeypatch.setattr(inbox, "MAX_MESSAGE_BYTES", 200)
    stream = call(":1.1", 1) + call(":1.1", 2, "x" * 500) + call(":1.1", 3)
    box = inbox.Inbox(receiver := Receiver())
    for start in range(0, len(stream), chunk_bytes):
        box.feed(stream[start : start + chunk_bytes])
    assert (receiver.served, receiver.refused) == ([(":1.1", 1), (":1.1", 3)], [(":1.1", 2)])


@on_virtual_clock
async def test_callers_take_turns():
    inbox.Inbox(receiver := Receiver()).feed(
        b"".join(call(":1.1", n) for n in range(1, 1000)) + call(":1.2", 1)
    )
    await asyncio.sleep(1)
    assert receiver.served == [(":1.1", 1), (":1.2", 1), *((":1.1", n) for n in range(2, 1000))]


@pytest.mark.parametrize(("untrusted", "kept"), [((), 6291), ((":1.1",), 65)], ids=["trusted", "refused"])
@on_virtual_clock
async def test_past_its_limit_a_caller_loses_its_oldest_calls(untrusted, kept):
    padding = "x" * 835  # With it, a waiting call takes 1,000 bytes.
    inbox.Inbox(receiver := Receiver(untrusted)).feed(
        b"".join(call(":1.1", n, padding) for n in range(1, 7001))
    )
    await asyncio.sleep(1)
    assert [serial for _, serial in receiver.refused + receiver.served] == list(range(1, 7001))
    assert len(receiver.served) == kept


@on_virtual_clock
async def test_reading_pauses_while_too_much_waits():
    receiver = Receiver()
    hold = receiver.hold = asyncio.get_running_loop().create_future()
    inbox.Inbox(receiver).feed(b"".join(call(f":1.{n % 8}", n, "x" * 200_000) for n in range(1, 200)))
    await asyncio.sleep(1)
    assert (receiver.reading, len(receiver.served)) == ([False], 8)
    receiver.hold = None
    hold.set_result(None)
    await asyncio.sleep(1)
    assert (receiver.reading, len(receiver.served)) == ([False, True], 199)


@on_virtual_clock
async def test_floods_that_repeat_a_header_are_read_past_though_they_are_larger_than_the_memory(monkeypatch):
    stream = b"".join(call(f":1.{n % 4}", n, member="M" * 250) for n in range(1, 1000))
    monkeypatch.setattr(inbox, "MAX_TOTAL_BYTES", len(stream) * 2 // 3)
    inbox.Inbox(receiver := Receiver()).feed(stream)
    await asyncio.sleep(1)
    assert (receiver.reading, len(receiver.served)) == ([], 999)


@on_virtual_clock
async def test_a_flood_that_never_repeats_a_header_is_charged_for_each(monkeypatch):
    stream = b"".join(call(f":1.{n % 4}", n, member=f"M{n:0150}") for n in range(1, 1000))
    monkeypatch.setattr(inbox, "MAX_TOTAL_BYTES", len(stream))
    (box := inbox.Inbox(receiver := Receiver())).feed(stream)
    await asyncio.sleep(1)
    assert (receiver.reading, len(receiver.served)) == ([False, True], 999)
    assert len(box._known_headers) <= 256


@on_virtual_clock
async def test_a_call_never_gets_the_header_or_the_arguments_of_one_like_it():
    usual = wire.Header(wire.METHOD_CALL, 0, "/a", "a.B", "M", sender=":1.1", signature="u")
    changes = {
        "flags": 4,
        "path": "/b",
        "interface": "a.C",
        "member": "N",
        "sender": ":1.2",
        "signature": "i",
    }
    headers = [usual, *(usual._replace(**{field: value}) for field, value in changes.items())]
    calls = [(header, [number]) for number, header in enumerate(headers * 2)]
    box = inbox.Inbox(receiver := Receiver())
    for header, values in calls:
        box.feed(bytes(wire.pack(header, 1, values)))
    assert receiver.calls == calls


@on_virtual_clock
async def test_a_lone_call_that_is_held_up_is_not_overtaken_by_its_callers_next():
    box = inbox.Inbox(receiver := Receiver())
    hold = receiver.hold = asyncio.get_running_loop().create_future()
    box.feed(call(":1.1", 1))
    receiver.hold = None
    box.feed(call(":1.1", 2))
    box.feed(call(":1.2", 1))
    hold.set_result(None)
    await asyncio.sleep(1)
    assert receiver.served == [(":1.1", 1), (":1.2", 1), (":1.1", 2)]


@on_virtual_clock
async def test_a_lone_call_waits_while_replies_cannot_be_sent():
    receiver = Receiver()
    receiver.congested = True
    inbox.Inbox(receiver).feed(call(":1.1", 1))
    await asyncio.sleep(1)
    assert receiver.served == []
    receiver.congested = False
    await asyncio.sleep(1)
    assert receiver.served == [(":1.1", 1)]
