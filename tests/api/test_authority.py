"""The decisions alone. tests/vm has real users, the real polkit and a real login."""

import asyncio
import grp

import pytest

from backlightd.api.authority import MAX_REFUSALS, Access, Authority
from backlightd.dbus.dispatch import Verdict
from backlightd.dbus.library import Variant
from backlightd.errors import BusError
from backlightd.hw.clock import SECOND
from tests.support.virtual import on_virtual_clock, virtual_clock

VIDEO = grp.getgrnam("video").gr_gid
YES, NO, ASK = [[True, False, {}]], [[False, False, {}]], [[False, True, {}]]
ALLOWED, DENIED, NEEDS_PASSWORD = Verdict


class Link:
    def __init__(self, polkit, groups=()):
        self.polkit, self.groups, self.questions = polkit, list(groups), []

    async def ask_bus(self, *_):
        return {"UnixUserID": Variant("u", 54321), "UnixGroupIDs": Variant("au", self.groups)}

    async def call(self, *question, timeout_s):
        self.questions.append(question[5])
        if isinstance(self.polkit, Exception):
            raise self.polkit
        return self.polkit


@pytest.mark.parametrize(
    ("polkit", "groups", "may_change", "may_manage"),
    [
        (NO, [], DENIED, DENIED),
        (ASK, [], NEEDS_PASSWORD, NEEDS_PASSWORD),
        (YES, [], ALLOWED, ALLOWED),
        (NO, [VIDEO], ALLOWED, DENIED),
        (BusError("no polkit"), [VIDEO], ALLOWED, DENIED),
        (BusError("polkit crashed"), [], DENIED, DENIED),
        (["nonsense"], [], DENIED, DENIED),
        ([], [], DENIED, DENIED),
    ],
)
@on_virtual_clock
async def test_decisions(polkit, groups, may_change, may_manage):
    authority = Authority(Link(polkit, groups), virtual_clock())
    assert authority.cached_verdict(":1.5", Access.READ) is ALLOWED
    assert await authority.decide(":1.5", Access.CHANGE, interactive=False) is may_change
    assert authority.cached_verdict(":1.5", Access.MANAGE) is None
    assert await authority.decide(":1.5", Access.MANAGE, interactive=False) is may_manage


@on_virtual_clock
async def test_a_decision_is_for_one_caller_and_expires_within_seconds():
    authority = Authority(Link(YES), virtual_clock())
    await authority.decide(":1.5", Access.CHANGE, interactive=False)
    assert (
        authority.cached_verdict(":1.5", Access.CHANGE),
        authority.cached_verdict(":1.6", Access.CHANGE),
    ) == (ALLOWED, None)
    await virtual_clock().sleep(2 * SECOND)
    assert authority.cached_verdict(":1.5", Access.CHANGE) is None


@on_virtual_clock
async def test_a_refused_user_on_new_connections_cannot_flood_polkit():
    authority = Authority(link := Link(NO), virtual_clock())
    start_ns = virtual_clock().now_ns()
    for connection in range(10 * MAX_REFUSALS + 1):
        assert await authority.decide(f":1.{connection}", Access.CHANGE, interactive=False) is DENIED
    assert virtual_clock().now_ns() - start_ns >= 20 * SECOND
    link.polkit = YES  # The same user, in a session that has the right.
    assert await authority.decide(":2.1", Access.CHANGE, interactive=False) is ALLOWED


@pytest.mark.parametrize(("address", "allowed"), [("system", DENIED), ("session", ALLOWED)])
@on_virtual_clock
async def test_a_caller_that_has_left_keeps_its_last_decision_or_has_none(address, allowed, caplog):
    async def has_left(*_):
        raise BusError("", "org.freedesktop.DBus.Error.NameHasNoOwner")

    authority = Authority(link := Link(YES), virtual_clock())
    await authority.decide(":1.5", Access.CHANGE, interactive=False)
    await virtual_clock().sleep(3 * SECOND)
    link.address, link.ask_bus = address, has_left
    decisions = [
        await authority.decide(caller, Access.CHANGE, interactive=False)
        for caller in (":1.5", ":1.6", ":1.7")
    ]
    assert (decisions, caplog.text.count("--print-reply")) == (
        [ALLOWED, allowed, allowed],
        int(allowed is DENIED),
    )


@on_virtual_clock
async def test_an_open_password_prompt_does_not_hold_up_a_change():
    async def call(*question, timeout_s):
        await asyncio.sleep(100 * question[7])
        return YES

    authority = Authority(link := Link(YES), virtual_clock())
    link.call = call
    prompt = asyncio.create_task(authority.decide(":1.5", Access.MANAGE, interactive=True))
    await asyncio.sleep(1)
    for access in (Access.CHANGE, Access.MANAGE):
        assert await authority.decide(":1.6", access, interactive=False) is ALLOWED
    assert not prompt.done()


@pytest.mark.parametrize(("polkit", "groups", "later"), [(NO, [VIDEO], ALLOWED), (YES, [], None)])
@on_virtual_clock
async def test_a_verdict_lasts_only_if_it_follows_from_the_connections_own_groups(polkit, groups, later):
    authority = Authority(Link(polkit, groups), virtual_clock())
    assert await authority.decide(":1.1", Access.CHANGE, interactive=False) is ALLOWED
    await asyncio.sleep(3)
    assert [authority.cached_verdict(":1.1", each) for each in (Access.CHANGE, Access.MANAGE)] == [
        later,
        None,
    ]
