"""Who may do what. Anyone may read; the rest needs root, the daemon's own user, a group or polkit."""

import asyncio
import enum
import grp
import logging
import os
import pwd
from typing import Any

from backlightd.api.callers import Callers
from backlightd.dbus.calls import PASSWORD_TIMEOUT_S, plain
from backlightd.dbus.connection import Connection
from backlightd.dbus.dispatch import Verdict
from backlightd.dbus.library import Variant
from backlightd.errors import AccessDeniedError, AuthenticationRequiredError, BusError
from backlightd.hw.clock import SECOND, Clock

log = logging.getLogger(__name__)

GROUP = "video"
# A verdict is cached for this long, so that polkit is not asked about every movement of a slider.
DECISION_LIFE_NS = 2 * SECOND
POLKIT_TIMEOUT_S = 10
# After this number of refusals within DECISION_LIFE_NS, a user has to wait before polkit is asked again. Otherwise a
# program could keep polkit busy by opening ever new connections.
MAX_REFUSALS = 20

_POLKIT = ("org.freedesktop.PolicyKit1", "/org/freedesktop/PolicyKit1/Authority")
# A user id, an access, and whether a password may be asked for. polkit gets equal questions one at a time, and
# different ones side by side, so that an open password prompt holds up nothing else.
_Question = tuple[int, str, bool]


class Access(enum.StrEnum):
    """The permission that a call needs. The values are polkit's action ids."""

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
    def __init__(self, link: Connection, clock: Clock, callers: Callers | None = None) -> None:
        """`link` must not be the connection that serves calls: polkit's reply could wait there behind many calls."""
        self._link = link
        self._clock = clock
        self._callers = callers or Callers()
        # Maps (caller, access) to (expiry time, verdict). The oldest come first.
        self._decisions: dict[tuple[str, str], tuple[int, Verdict]] = {}
        # polkit's recent refusals, each with the time at which it stops counting.
        self._refusals: list[tuple[int, _Question]] = []
        self._polkit_turns: dict[_Question, asyncio.Lock] = {}
        self._has_warned_of_departed = False
        self._waiting_for_polkit: set[str] = set()

    def refusal(self, access: str, verdict: Verdict) -> AccessDeniedError:
        who = f'the group "{GROUP}" (log in again after joining it), ' if access == Access.CHANGE else ""
        needs = f"this needs root, {who}or the polkit action {access}"
        if verdict is Verdict.NEEDS_PASSWORD:
            remedy = "run it in a terminal to be asked, or with sudo"
            return AuthenticationRequiredError(f"access denied without a password; {needs}; {remedy}")
        return AccessDeniedError(f"access denied; {needs}")

    def cached_verdict(self, caller: str, access: str) -> Verdict | None:
        # Asking the bus again would nearly double the time from a key to the light, and make it slower than a
        # hotkey daemon that runs brightnessctl.
        if access == Access.READ or (access == Access.CHANGE and caller in self._callers.entitled):
            return Verdict.ALLOWED
        expiry_ns, verdict = self._decisions.get((caller, access), (0, None))
        return verdict if self._clock.now_ns() < expiry_ns else None

    def is_untrusted(self, caller: str) -> bool:
        """Whether this caller was lately refused, or is waiting for polkit."""
        verdicts = {self.cached_verdict(caller, Access.CHANGE), self.cached_verdict(caller, Access.MANAGE)}
        return caller in self._waiting_for_polkit or not verdicts <= {None, Verdict.ALLOWED}

    async def decide(self, caller: str, access: str, *, interactive: bool) -> Verdict:
        try:
            credentials = plain(await self._link.ask_bus("GetConnectionCredentials", "s", caller))
            user = credentials["UnixUserID"]
            self._callers.note(caller, credentials)
            if user in (0, os.geteuid()) or (access == Access.CHANGE and _is_in_group(credentials)):
                verdict = Verdict.ALLOWED
                # If the bus reports no groups, they were looked up, and may be others next time.
                if user in (0, os.geteuid()) or "UnixGroupIDs" in credentials:
                    self._callers.entitled.add(caller)
            else:
                verdict = await self._ask_polkit_in_turn(caller, user, access, interactive)
        except BusError as error:
            has_left = error.name.endswith(".NameHasNoOwner")
            verdict = self._judge_departed(caller, access) if has_left else Verdict.DENIED
        except KeyError:
            verdict = Verdict.DENIED
        now_ns = self._clock.now_ns()
        self._decisions.pop((caller, access), None)
        while self._decisions and self._decisions[oldest := next(iter(self._decisions))][0] <= now_ns:
            del self._decisions[oldest]
        self._decisions[caller, access] = now_ns + DECISION_LIFE_NS, verdict
        return verdict

    def _judge_departed(self, caller: str, access: str) -> Verdict:
        """Return the verdict for a caller that has disconnected, whose user the bus can no longer report.

        Such a caller can send no further calls, so its last verdict is reused even if it has expired.
        """
        if decision := self._decisions.get((caller, access)):
            return decision[1]
        if self._link.address == "session":  # That bus admits only its own user.
            return Verdict.ALLOWED
        if not self._has_warned_of_departed:
            self._has_warned_of_departed = True
            log.warning(
                "a caller left before it could be identified, and was ignored; give dbus-send --print-reply"
            )
        return Verdict.DENIED

    async def _ask_polkit_in_turn(self, caller: str, user: int, access: str, interactive: bool) -> Verdict:
        """Ask polkit, once all equal questions before this one have been answered.

        Past MAX_REFUSALS the question is delayed but still asked, since the same user may be allowed in another
        session.
        """
        question = user, access, interactive
        self._waiting_for_polkit.add(caller)
        try:
            async with self._polkit_turns.setdefault(question, asyncio.Lock()):
                self._refusals = [each for each in self._refusals if each[0] > self._clock.now_ns()]
                expiries_ns = [expiry_ns for expiry_ns, refused in self._refusals if refused == question]
                if len(expiries_ns) >= MAX_REFUSALS:
                    await self._clock.sleep_until(expiries_ns[0])
                if (verdict := await self._ask_polkit(caller, access, interactive)) is not Verdict.ALLOWED:
                    self._refusals.append((self._clock.now_ns() + DECISION_LIFE_NS, question))
                return verdict
        finally:
            self._waiting_for_polkit.discard(caller)

    async def _ask_polkit(self, caller: str, access: str, interactive: bool) -> Verdict:
        # The caller is given by its bus name, since a process id could be reused.
        subject = ["system-bus-name", {"name": Variant("s", caller)}]
        details: dict[str, str] = {}
        flags, cancellation_id = int(interactive), ""
        arguments = subject, str(access), details, flags, cancellation_id
        timeout_s = PASSWORD_TIMEOUT_S if interactive else POLKIT_TIMEOUT_S
        method = f"{_POLKIT[0]}.Authority.CheckAuthorization"
        try:
            answer = await self._link.call(
                *_POLKIT, method, "(sa{sv})sa{ss}us", *arguments, timeout_s=timeout_s
            )
            is_allowed, is_challenge, _ = answer[0]
        except (BusError, LookupError, TypeError, ValueError):
            return Verdict.DENIED
        if is_allowed is True:
            return Verdict.ALLOWED
        return Verdict.NEEDS_PASSWORD if is_challenge is True else Verdict.DENIED
