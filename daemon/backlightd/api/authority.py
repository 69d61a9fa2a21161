"""Who may do what. Anyone may read; the rest needs root, the daemon's own user, a group or polkit."""

import asyncio
import enum
import grp
import logging
import os
import pwd
from typing import Any

from backlightd.dbus.calls import plain
from backlightd.dbus.connection import Connection
from backlightd.dbus.library import Variant
from backlightd.errors import AccessDeniedError, BusError
from backlightd.hw.clock import SECOND, Clock

log = logging.getLogger(__name__)

GROUP = "video"
DECISION_LIFE_NS = 2 * SECOND
POLKIT_TIMEOUT_S = 10
PASSWORD_TIMEOUT_S = 120
# A user who keeps being refused, on ever new connections, is refused without asking for a while.
MAX_POLKIT_QUESTIONS = 4

_POLKIT = ("org.freedesktop.PolicyKit1", "/org/freedesktop/PolicyKit1/Authority")


class Access(enum.StrEnum):
    """The values are polkit's action ids."""

    READ = ""
    CHANGE = "org.freedesktop.Backlight1.set-light"
    MANAGE = "org.freedesktop.Backlight1.manage"


def _is_in_group(credentials: dict[str, Any]) -> bool:
    try:
        groups = credentials.get("UnixGroupIDs")
        if groups is None:  # Not every bus reports them.
            user = pwd.getpwuid(credentials["UnixUserID"])
            groups = os.getgrouplist(user.pw_name, user.pw_gid)
        return grp.getgrnam(GROUP).gr_gid in groups
    except KeyError:
        return False


class Authority:
    def __init__(self, link: Connection, clock: Clock) -> None:
        """`link` is not the serving connection, where an answer would wait behind a flood of calls."""
        self._link = link
        self._clock = clock
        self._decisions: dict[tuple[str, str], tuple[int, bool]] = {}  # With their expiry, oldest first.
        # By user and access, so that an open password prompt does not hold up the brightness keys.
        self._refusals: list[tuple[int, tuple[int, str]]] = []  # With their expiry.
        self._polkit_turns: dict[tuple[int, str], asyncio.Lock] = {}
        self._has_warned = False
        self._with_polkit: set[str] = set()

    def refusal(self, access: str) -> AccessDeniedError:
        who = f'the group "{GROUP}" (log in again after joining it), ' if access == Access.CHANGE else ""
        return AccessDeniedError(f"access denied; this needs root, {who}or the polkit action {access}")

    def known(self, caller: str, access: str) -> bool | None:
        if access == Access.READ:
            return True
        expiry_ns, allowed = self._decisions.get((caller, access), (0, False))
        return allowed if self._clock.now_ns() < expiry_ns else None

    def is_in_doubt(self, caller: str) -> bool:
        """Whether this caller was lately refused, or is waiting for polkit."""
        return caller in self._with_polkit or any(self.known(caller, access) is False for access in Access)

    async def decide(self, caller: str, access: str, *, interactive: bool) -> bool:
        try:
            credentials = plain(await self._link.ask_bus("GetConnectionCredentials", "s", caller))
            user = credentials["UnixUserID"]
            allowed = (
                user in (0, os.geteuid())
                or (access == Access.CHANGE and _is_in_group(credentials))
                or await self._ask_polkit_in_turn(
                    caller, user, access, interactive and access == Access.MANAGE
                )
            )
        except BusError as error:
            allowed = error.name.endswith(".NameHasNoOwner") and self._judge_departed(caller, access)
        except KeyError:
            allowed = False
        now_ns = self._clock.now_ns()
        self._decisions.pop((caller, access), None)
        while self._decisions and self._decisions[oldest := next(iter(self._decisions))][0] <= now_ns:
            del self._decisions[oldest]
        self._decisions[caller, access] = now_ns + DECISION_LIFE_NS, allowed
        return allowed

    def _judge_departed(self, caller: str, access: str) -> bool:
        """The bus no longer knows who it was. But it can send nothing more, so its last decision may stand."""
        if decision := self._decisions.get((caller, access)):
            return decision[1]
        if self._link.address == "session":  # That bus admits only its own user.
            return True
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                "a caller left before it could be identified, and was ignored; give dbus-send --print-reply"
            )
        return False

    async def _ask_polkit_in_turn(self, caller: str, user: int, access: str, interactive: bool) -> bool:
        asker = user, access
        self._with_polkit.add(caller)
        try:
            async with self._polkit_turns.setdefault(asker, asyncio.Lock()):
                self._refusals = [each for each in self._refusals if each[0] > self._clock.now_ns()]
                if sum(refused == asker for _, refused in self._refusals) >= MAX_POLKIT_QUESTIONS:
                    return False
                if not (allowed := await self._ask_polkit(caller, access, interactive)):
                    self._refusals.append((self._clock.now_ns() + DECISION_LIFE_NS, asker))
                return allowed
        finally:
            self._with_polkit.discard(caller)

    async def _ask_polkit(self, caller: str, access: str, interactive: bool) -> bool:
        # By bus name, not by process id, which could be reused.
        question: Any = (
            ["system-bus-name", {"name": Variant("s", caller)}],
            str(access),
            {},
            int(interactive),
            "",
        )
        timeout_s = PASSWORD_TIMEOUT_S if interactive else POLKIT_TIMEOUT_S
        method = f"{_POLKIT[0]}.Authority.CheckAuthorization"
        try:
            answer = await self._link.call(
                *_POLKIT, method, "(sa{sv})sa{ss}us", *question, timeout_s=timeout_s
            )
            return answer[0][0] is True
        except (BusError, LookupError, TypeError):
            return False
