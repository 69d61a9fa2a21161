"""The decisions alone. tests/vm has real users, the real polkit and a real login."""

import grp

import pytest

from backlightd.bus.authority import Access, Authority
from backlightd.bus.library import Variant
from backlightd.errors import BusError
from backlightd.hw.clock import SECOND
from tests.support.virtual import on_virtual_clock, virtual_clock

VIDEO = grp.getgrnam("video").gr_gid
YES, NO = [[True, False, {}]], [[False, True, {}]]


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
        (NO, [], False, False),
        (YES, [], True, True),
        (NO, [VIDEO], True, False),
        (BusError("no polkit"), [VIDEO], True, False),
        (BusError("polkit crashed"), [], False, False),
        (["nonsense"], [], False, False),
        ([], [], False, False),
    ],
)
@on_virtual_clock
async def test_decisions(polkit, groups, may_change, may_manage):
    authority = Authority(Link(polkit, groups), virtual_clock())
    assert authority.known(":1.5", Access.READ)
    assert await authority.decide(":1.5", Access.CHANGE, interactive=False) is may_change
    assert authority.known(":1.5", Access.MANAGE) is None
    assert await authority.decide(":1.5", Access.MANAGE, interactive=False) is may_manage


@on_virtual_clock
async def test_a_decision_is_for_one_caller_and_expires_within_seconds():
    authority = Authority(Link(YES), virtual_clock())
    await authority.decide(":1.5", Access.CHANGE, interactive=False)
    assert (authority.known(":1.5", Access.CHANGE), authority.known(":1.6", Access.CHANGE)) == (True, None)
    await virtual_clock().sleep(2 * SECOND)
    assert authority.known(":1.5", Access.CHANGE) is None


@on_virtual_clock
async def test_a_refused_user_on_new_connections_cannot_flood_polkit():
    authority = Authority(link := Link(NO), virtual_clock())
    for connection in range(1000):
        assert not await authority.decide(f":1.{connection}", Access.CHANGE, interactive=False)
    assert len(link.questions) == 4
    link.polkit = YES
    await virtual_clock().sleep(2 * SECOND)
    assert await authority.decide(":1.1", Access.CHANGE, interactive=False)
