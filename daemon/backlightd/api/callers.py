"""Puts a name to each caller, for the history: a policy's own, or else that of its program, its user and its unit."""

import os
import pwd
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from backlightd.core.cause import Cause
from backlightd.errors import printable

MAX_REMEMBERED = 256
_INTERPRETERS = ("python", "perl", "node", "bash", "sh")


def _read_proc(process: object, name: str) -> str:
    try:
        with open(f"/proc/{process}/{name}", "rb", buffering=0) as file:
            return file.read(4096).decode(errors="replace")
    except OSError:
        return ""


def program_of(process: object) -> str:
    """Return the program's name or, for an interpreter, that of its script. No other argument is kept."""
    program, *arguments = _read_proc(process, "cmdline").split("\0")
    name = os.path.basename(program)
    if name.rstrip("0123456789.") in _INTERPRETERS:
        for argument in arguments:
            if not argument.startswith("-"):
                return os.path.basename(argument) or name
            if argument[-1] in "-cepWX":  # The next word is code or an option's value, and not a script.
                break
    return name or "unknown"


def unit_of(process: object) -> str:
    groups = _read_proc(process, "cgroup").replace("\n", "/").split("/")
    return next((group for group in reversed(groups) if group.endswith((".service", ".scope"))), "")


@lru_cache(maxsize=16)
def _user_name(user: int) -> str:
    try:
        return pwd.getpwuid(user).pw_name
    except KeyError:
        return str(user)


def _identity(credentials: dict[str, Any]) -> tuple[str, str]:
    process, user = credentials.get("ProcessID"), credentials.get("UnixUserID")
    who = "" if user is None else f"user {_user_name(user)}"
    return printable(program_of(process)), printable(", ".join(filter(None, (who, unit_of(process)))))


class Callers:
    def __init__(self) -> None:
        # Returns the name of the policy that a caller has reported, or "".
        self.policy_of: Callable[[str], str] = lambda _: ""
        # What the bus has said of each caller, until the first request turns that into a name and a description.
        self._known: dict[str, dict[str, Any] | tuple[str, str]] = {}
        # Those of them whose user or groups let them change lights. A connection's credentials never change.
        self.entitled: set[str] = set()

    def note(self, caller: str, credentials: dict[str, Any]) -> None:
        self._known[caller] = self._known.pop(caller, credentials)
        if len(self._known) > MAX_REMEMBERED:
            del self._known[oldest := next(iter(self._known))]
            self.entitled.discard(oldest)

    def forget_all(self) -> None:
        """A new bus gives the same unique names to other callers."""
        self._known, self.entitled = {}, set()

    def cause(self, caller: str, reason: str = "", *, is_chosen: bool = True) -> Cause:
        reason = printable(reason)
        if policy := self.policy_of(caller):
            return Cause(policy, reason, caller, is_chosen)
        known = self._known.get(caller, ("unknown", ""))
        if isinstance(known, dict):
            known = self._known[caller] = _identity(known)
        program, who = known
        # The caller's own words come last, so that they cannot pose as what the daemon has found out.
        return Cause(program, ": ".join(filter(None, (who, reason))), caller, is_chosen)
