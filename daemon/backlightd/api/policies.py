"""The running policies, and what a user has asked of them.

Each policy reports its own state, and its entry is removed when it leaves the bus.
"""

import asyncio
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from backlightd import names
from backlightd.api.owners import Owners
from backlightd.api.policy_store import RESERVED_KEYS, PolicyStore
from backlightd.controls import CONTROLS_SIGNATURE, Control
from backlightd.core.board import Board, pending_writes
from backlightd.core.cause import Cause
from backlightd.dbus.interface import Reply
from backlightd.dbus.library import Variant
from backlightd.errors import AlreadyDrivenError, InvalidRequestError, LimitError, shown
from backlightd.hw.clock import SECOND
from backlightd.names import MAX_WORD_LENGTH

MAX_POLICIES = 32
MAX_LIGHTS = 4096
MAX_ITEMS = 16
MAX_SENTENCE_LENGTH = 500


def check_word(word: str, what: str = "stand in a report") -> None:
    if len(word) > MAX_WORD_LENGTH or not names.is_name(word):
        remedy = f"use up to {MAX_WORD_LENGTH} lower-case letters, digits, _ and -"
        raise InvalidRequestError(f"{shown(word)} cannot {what}; {remedy}")


class PolicyReport(NamedTuple):
    name: str
    state: str
    lights: list[str]
    figures: dict[str, float]  # Any numbers that the policy wants to show, by name, such as "lux".
    problems: Sequence[str] = ()
    remarks: Sequence[str] = ()
    abilities: Sequence[str] = ()
    controls: Sequence[Control] = ()

    def check(self) -> None:
        """Raise an error unless the report is small and has only plain text, which backlightctl can safely print."""
        lists = self.figures, self.problems, self.remarks, self.abilities, self.controls
        if len(self.lights) > MAX_LIGHTS or max(map(len, lists)) > MAX_ITEMS:
            raise LimitError(
                f"a report may have {MAX_LIGHTS} lights, and {MAX_ITEMS} figures or items of any other kind; shorten it"
            )
        words = [self.name, self.state, *self.lights, *self.figures, *self.abilities]
        texts = [*self.problems, *self.remarks]
        for control in self.controls:
            words += [control.name, control.kind, *filter(None, (control.figure, control.setting))]
            texts += [control.title, control.unit, control.icon]
            if control.setting in RESERVED_KEYS:
                raise InvalidRequestError(f"a setting cannot be named {control.setting}; choose another name")
        for word in words:
            check_word(word)
        for text in texts:
            if len(text) > MAX_SENTENCE_LENGTH or not text.isprintable():
                remedy = f"use one line of up to {MAX_SENTENCE_LENGTH} characters"
                raise InvalidRequestError(f"{shown(text)} cannot stand in a report; {remedy}")
        if not all(map(math.isfinite, [*self.figures.values(), *(each.highest for each in self.controls)])):
            raise InvalidRequestError("a report's figures must be finite numbers")

    def as_properties(self, is_paused: bool) -> dict[str, Any]:
        optional = {
            "Problems": ("as", list(self.problems)),
            "Remarks": ("as", list(self.remarks)),
            "Abilities": ("as", list(self.abilities)),
            "Controls": (CONTROLS_SIGNATURE, list(map(list, self.controls))),
        }
        return {
            "Name": Variant("s", self.name),
            "State": Variant("s", "paused" if is_paused else self.state),
            "Lights": Variant("as", self.lights),
            "Figures": Variant("a{sd}", self.figures),
            **{key: Variant(signature, items) for key, (signature, items) in optional.items() if items},
        }


class Policies:
    def __init__(
        self, board: Board, owners: Owners, store: PolicyStore, on_change: Callable[[], None]
    ) -> None:
        self.reports: dict[str, PolicyReport] = {}  # By the caller's unique name.
        self.store = store
        self._board = board
        self._owners = owners
        self._on_change = on_change
        owners.owner_left.connect(self._forget)

    def named(self, name: str) -> PolicyReport | None:
        return next((report for report in self.reports.values() if report.name == name), None)

    def name_of(self, caller: str) -> str:
        return report.name if (report := self.reports.get(caller)) else ""

    def is_paused(self, caller: str) -> bool:
        return self.store.is_paused(self.name_of(caller))

    def refuse_a_second(self, caller: str, report: PolicyReport) -> None:
        for owner, other in self.reports.items():
            if (
                owner != caller
                and other.name == report.name
                and (both := set(other.lights) & set(report.lights))
            ):
                raise AlreadyDrivenError(
                    f"the policy {report.name} is already running on {min(both)}; "
                    "stop that one first, or give this one other lights"
                )

    def put(self, caller: str, report: PolicyReport) -> None:
        report.check()
        if caller not in self.reports and len(self.reports) >= MAX_POLICIES:
            raise LimitError(f"{MAX_POLICIES} policies are running already; stop one")
        is_new = self.name_of(caller) != report.name
        self.reports[caller] = report
        self._owners.watch(caller)
        if is_new:
            for light in self._board.lights.values():
                light.holds.adopt(report.name, caller, is_listed=light.name in report.lights)
            if self.store.is_paused(report.name):
                self._end_holds(report.name, Cause(report.name, "it is paused"))
        self._on_change()

    def pause(self, name: str, duration_s: int, cause: Cause) -> Reply:
        """The daemon ends the policy's holds itself, so that a pause also works on a policy that hangs."""
        check_word(name, "name a policy")
        self.store.set_paused(name, True, duration_s * SECOND)
        self._end_holds(name, cause._replace(reason=": ".join(filter(None, (cause.reason, f"pause {name}")))))
        return self._reply_when_saved(name)

    def resume(self, name: str) -> Reply:
        check_word(name, "name a policy")
        self.store.set_paused(name, False)
        return self._reply_when_saved(name)

    def check_setting(self, name: str, key: str, value: float) -> None:
        if (report := self.named(name)) is None:
            raise InvalidRequestError(f"no policy named {shown(name)} is running; start it first")
        highest = {each.setting: each.highest for each in report.controls if each.setting}
        if key not in highest:
            raise InvalidRequestError(
                f"{name} has no setting {shown(key)}; it has: {', '.join(highest) or 'none'}"
            )
        if not 0 <= value <= highest[key]:
            raise InvalidRequestError(f"{key} must be from 0 to {highest[key]:.10g}, not {value}")

    def set_settings(self, name: str, settings: dict[str, float]) -> Reply:
        check_word(name, "name a policy")
        self.store.set_settings(name, settings)
        return self._reply_when_saved(name)

    def _reply_when_saved(self, name: str) -> Reply:
        async def save_and_wait() -> None:
            await self.store.save(name)
            # A chip's fault is not this call's. The daemon logs it, and applies the change once the chip works.
            if writes := pending_writes(chip for chip in self._board.chips.values() if chip.available):
                await asyncio.wait(writes)

        return Reply(after=[asyncio.create_task(save_and_wait())])

    def _end_holds(self, name: str, cause: Cause) -> None:
        for light in self._board.lights.values():
            for hold in light.holds:
                if hold.policy == name:
                    light.holds.end(hold.key, 0, cause)

    def _forget(self, caller: str) -> None:
        if self.reports.pop(caller, None):
            self._on_change()
