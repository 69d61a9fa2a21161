import asyncio
from collections import Counter

import pytest

from backlightd import names
from backlightd.api.authority import Access, Authority
from backlightd.dbus import wire
from backlightd.dbus.dispatch import MAX_CALLS_IN_FLIGHT, Dispatcher, Verdict
from backlightd.dbus.inbox import Inbox, ReturnAddress
from backlightd.dbus.tree import Tree
from backlightd.errors import AccessDeniedError
from bench.flooder import ramp_to
from tests.support.boards import I2C, one_light
from tests.support.virtual import InlineRunner, interface_of, on_virtual_clock, rig_of

PATH = names.object_path("light", "light")


class Switchboard:
    """Stands for the connection and for the authority, around a real inbox and dispatcher."""

    def __init__(self, light):
        self.answers = Counter()
        tree = Tree()
        tree.replace([interface_of(light)])
        self.handler = self._dispatcher = Dispatcher(self, tree, self, names.ERRORS)

    def cached_verdict(self, caller, access):
        return Verdict.ALLOWED

    def has_calls_of(self, sender):
        return False

    def is_untrusted(self, sender):
        return False

    def is_congested(self):
        return False

    def receive_call(self, header, body, address):
        return self._dispatcher.on_call(header, wire.unpack_body(header, body), address)

    def reply(self, *_):
        self.answers["ok"] += 1

    def reply_error(self, to, name, text):
        self.answers[name.rpartition(".")[2]] += 1


@pytest.mark.parametrize(("nacks", "answers"), [(0, {"ok"}), (6, {"ok", "Hardware"})])
@on_virtual_clock
async def test_a_flood_for_a_slow_chip_is_paced_and_ends_at_its_last_value(nacks, answers, monkeypatch):
    async def slowly(self, job):
        await asyncio.sleep(0.1)
        return job()

    rig = await rig_of(one_light(I2C))
    rig.inject("nack", nacks)
    monkeypatch.setattr(InlineRunner, "run", slowly)
    switchboard, levels = Switchboard(rig.light), ramp_to(256, 2 * MAX_CALLS_IN_FLIGHT)
    header = wire.Header(wire.METHOD_CALL, 0, PATH, names.LIGHT, "SetLevel", signature="u")
    Inbox(switchboard).feed(b"".join(wire.pack(header, 1, [level]) for level in levels))
    await rig.pass_ms(30_000)
    assert rig.currents()[0] == 20
    assert (set(switchboard.answers), switchboard.answers.total()) == (answers, len(levels))


@on_virtual_clock
async def test_while_a_prompt_is_open_reads_go_on_and_changes_wait_in_order():
    rig, typed = await rig_of(one_light(I2C)), asyncio.Event()

    class Prompting(Switchboard):
        def cached_verdict(self, caller, access):
            return Verdict.ALLOWED if access == Access.READ else Verdict.NEEDS_PASSWORD

        async def decide(self, caller, access, interactive):
            await typed.wait()
            return Verdict.ALLOWED

        def refusal(self, access, verdict):
            return Authority(None, rig.clock).refusal(access, verdict)

    def call(member, signature, flags, *body):
        header = wire.Header(wire.METHOD_CALL, flags, PATH, names.LIGHT, member, signature=signature)
        return switchboard.handler.on_call(header, list(body), ReturnAddress(":1.5", 1, True))

    switchboard = Prompting(rig.light)
    call("SetLevel", "u", 0, 1)
    assert switchboard.answers == {"InteractiveAuthorizationRequired": 1}
    for level in (256, 128):
        # None means that the call holds nothing up.
        assert call("SetLevel", "u", names.ALLOW_INTERACTIVE_AUTHORIZATION, level) is None
    call("LevelCurrents", "", 0)
    await rig.pass_ms(1000)
    assert (switchboard.answers["ok"], rig.currents()[0]) == (1, 0)
    typed.set()
    await rig.pass_ms(1000)
    assert (switchboard.answers["ok"], rig.currents()[0]) == (3, 10)


def test_code_that_catches_a_refusal_catches_both_kinds():
    assert issubclass(names.ERRORS[f"{names.DBUS}.Error.InteractiveAuthorizationRequired"], AccessDeniedError)
