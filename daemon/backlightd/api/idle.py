"""The D-Bus interface Idle: a view of the settings and the pause that the daemon keeps for backlight-idle.

An override is a setting made over the bus, which wins over that program's config file and command line. This is the
only file of the daemon that knows of a particular policy.
"""

from typing import Any

from backlightd import names
from backlightd.api.callers import Callers
from backlightd.api.members import method
from backlightd.api.policies import Policies
from backlightd.api.policy_store import Choices, parse_choices
from backlightd.config.idle import IdleTimes, highest_value
from backlightd.dbus.interface import Interface, Reply, changing
from backlightd.errors import InvalidRequestError

POLICY = "idle"


def parse_idle_choices(document: dict[str, Any]) -> Choices:
    choices = parse_choices({key: document[key] for key in ("paused", *IdleTimes._fields) if key in document})
    if any(value > highest_value(key) for key, value in choices.settings.items()):
        raise ValueError("a setting is out of range")
    return choices


OWN_FILES = {POLICY: ("idle.json", parse_idle_choices)}


class IdleInterface(Interface):
    NAME = names.IDLE

    def __init__(self, subject: object, policies: Policies, callers: Callers) -> None:
        """`subject` is the object whose changes are announced together with those of this interface."""
        self._policies = policies
        self._callers = callers
        super().__init__(names.ROOT_PATH, subject)

    def _in_force(self) -> IdleTimes:
        """Return the settings that apply now: the numbers in backlight-idle's report, with the overrides on top."""
        report = self._policies.named(POLICY)
        return IdleTimes.of((report.figures if report else {}) | self.overrides())

    def _override(self, key: str, value: float) -> Reply:
        highest = highest_value(key)
        if not 0 <= value <= highest:
            raise InvalidRequestError(f"{key} must be from 0 to {highest:.0f}, not {value}")
        return self._policies.set_settings(POLICY, self.overrides() | {key: value})

    @changing("s")
    def state(self) -> str:
        if (report := self._policies.named(POLICY)) is None:
            return "stopped"
        return "paused" if self.paused() else report.state

    @changing("b")
    def paused(self) -> bool:
        return self._policies.store.is_paused(POLICY)

    @method("b value")
    def write_paused(self, caller: str, is_paused: bool) -> Reply:
        if is_paused:
            return self._policies.pause(POLICY, 0, self._callers.cause(caller))
        return self._policies.resume(POLICY)

    @changing("d")
    def dim_after_seconds(self) -> float:
        return self._in_force().dim_after_s

    @method("d value")
    def write_dim_after_seconds(self, caller: str, time_s: float) -> Reply:
        return self._override("dim_after_s", time_s)

    @changing("d")
    def dim(self) -> float:
        """The fraction of its current that a dimmed light keeps."""
        return self._in_force().dim

    @method("d value")
    def write_dim(self, caller: str, gain: float) -> Reply:
        return self._override("dim", gain)

    @changing("d")
    def off_after_seconds(self) -> float:
        return self._in_force().off_after_s

    @method("d value")
    def write_off_after_seconds(self, caller: str, time_s: float) -> Reply:
        return self._override("off_after_s", time_s)

    @changing("a{sd}")
    def overrides(self) -> dict[str, float]:
        return self._policies.store.settings_of(POLICY)

    @method()
    def reset(self, caller: str) -> Reply:
        return self._policies.set_settings(POLICY, {})
