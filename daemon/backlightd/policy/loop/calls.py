"""Works out the D-Bus calls that would bring the daemon's published state to a policy's wishes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from backlightd import names
from backlightd.client import as_options
from backlightd.config.values import unknown_pattern_message
from backlightd.controls import CONTROLS_SIGNATURE
from backlightd.dbus.library import Variant
from backlightd.errors import printable
from backlightd.policy.loop.policy import now_s
from backlightd.policy.loop.view import LightView, Properties, View
from backlightd.policy.loop.wishes import Hold, Report, Wishes

# A fade that is fixed in time is set again if it is off by more than this, as after a suspend.
FADE_TOLERANCE_S = 1.5
MAX_PROBLEMS, MAX_PROBLEM_LENGTH = 16, 500
WAKE, SET, CLEAR, ADJUST = "WakeUp", "SetHold", "ClearHold", "ChangeBrightness"
NOTE_INPUT, REPORT, SET_PATTERN = "NoteInput", "UpdatePolicy", "SetPattern"

HoldKey = tuple[str, str]  # The kind and the name.


class Call(NamedTuple):
    """It is hashable and has no relative time, so that the loop can tell whether it has made the same call before."""

    path: str
    member: str
    wish: tuple[Any, ...]

    @property
    def may_light(self) -> bool:
        return self.member in (WAKE, CLEAR)

    def message(self) -> tuple[Any, ...]:
        """Returns the arguments for `Client.call`."""
        interface = names.MANAGER if self.path == names.ROOT_PATH else names.HOLDS
        return self.path, f"{interface}.{self.member}", *self._arguments()

    def _arguments(self) -> tuple[Any, ...]:
        wish = self.wish
        if self.member == WAKE:
            return "a{sv}", as_options(Variant, reason=wish[0], unblank=wish[1])
        if self.member == SET:
            kind, name, hold = wish
            return "ssda{sv}", kind, name, float(hold.value), _options_of(hold)
        if self.member == CLEAR:
            return "ssa{sv}", *wish[:2], as_options(Variant, fade_ms=wish[2], reason=wish[3])
        if self.member == ADJUST:
            expected, (value, fade_ms, reason) = wish
            return (
                "da{sv}",
                float(value),
                as_options(Variant, expected=expected, fade_ms=fade_ms, reason=reason),
            )
        if self.member == SET_PATTERN:
            return "sba{sv}", *wish[:2], as_options(Variant, reason=wish[2], owned=True, linger=True)
        if self.member == NOTE_INPUT:
            return "a{sv}", as_options(
                Variant, ago_ms=min(max(0, round((now_s() - wish[0]) * 1000)), 1 << 31)
            )
        return "ssasa{sv}", wish[0], wish[1].state, list(wish[1].lights), _report_options(*wish[1:])


def _options_of(hold: Hold) -> dict[str, Any]:
    options: dict[str, Any] = {
        "fade_ms": hold.fade_ms,
        "reason": hold.reason or None,
        "linger": hold.lingers or None,
        "ends_at_wake": hold.ends_at_wake or None,
        "wake_value": hold.wake_value and float(hold.wake_value),
        "awake_for_ms": round(hold.awake_for_s * 1000) or None,
        "insist": hold.is_insisted or None,
        "replace": False,
    }
    if hold.fade_from is not None:
        faded_ms = max(0, hold.fade_ms - round((hold.fade_end_s - now_s()) * 1000))
        options |= {"fade_from": float(hold.fade_from), "faded_ms": faded_ms}
    return as_options(Variant, **options)


def _report_options(report: Report, is_exclusive: bool) -> dict[str, Any]:
    def lines(texts: tuple[str, ...]) -> Any:
        lines = [printable("; ".join(text.splitlines()), MAX_PROBLEM_LENGTH) for text in texts]
        return Variant("as", lines[:MAX_PROBLEMS])

    controls = [[*control[:-1], float(control.highest)] for control in report.controls]
    return {
        "figures": Variant("a{sd}", {name: float(value) for name, value in report.figures}),
        "problems": lines(report.problems),
        "remarks": lines(report.remarks),
        "abilities": Variant("as", list(report.abilities)),
        "controls": Variant(CONTROLS_SIGNATURE, controls),
        "exclusive": Variant("b", is_exclusive),
    }


def _is_as_wished(held: Properties, hold: Hold) -> bool:
    published = held["value"], "linger" in held, "ends_at_wake" in held, held.get("wake_value")
    if published != (hold.value, hold.lingers, hold.ends_at_wake, hold.wake_value):
        return False
    if hold.awake_for_s and held.get("awake_for_ms") != round(hold.awake_for_s * 1000):
        return False
    ends_s = max(now_s(), held.get("fade_end_s", 0.0)), max(now_s(), hold.fade_end_s)
    return bool(abs(ends_s[0] - ends_s[1]) <= FADE_TOLERANCE_S)


def _calls_for(light: LightView, wanted: dict[HoldKey, Hold], wishes: Wishes) -> Iterator[Call]:
    if wake := wishes.wakes.get(light.name):
        yield Call(light.path, WAKE, wake)
    own = light.own_holds
    # A new limit must be in force before an old gain ends, so nothing is cleared until all is set.
    for key, hold in wanted.items():
        if not _is_as_wished(own[key], hold) if key in own else key not in light.holds:
            yield Call(light.path, SET, (*key, hold))
    if (
        (new := wishes.brightnesses.get(light.name))
        and 0 <= new.value != light.brightness
        and light.is_automatic
    ):
        yield Call(light.path, ADJUST, (light.brightness, new))
    for kind, name in own:
        if (kind, name) not in wanted and not (
            kind == names.GAIN and (light.name, name) in wishes.kept_gains
        ):
            yield Call(light.path, CLEAR, (kind, name, wishes.clear_fade_ms, wishes.clear_reason))


def _wanted_holds(
    policy: str, wishes: Wishes, view: View, problems: list[str]
) -> dict[str, dict[HoldKey, Hold]]:
    """Returns the wished holds by light, and adds a problem for each that cannot be had."""
    wanted: dict[str, dict[HoldKey, Hold]] = {}
    for kind, holds in ((names.GAIN, wishes.gains), (names.LIMIT, wishes.limits)):
        for (light_name, name), hold in holds.items():
            if (light := view.lights.get(light_name)) is None:
                continue
            if not 0 <= hold.value <= 1:
                problems.append(f"it wants {hold.value} for the {kind} {name}, which must be from 0 to 1")
                continue
            other = light.holds.get((kind, name)) if (kind, name) not in light.own_holds else None
            if other and kind == names.LIMIT:
                # A limit may guard the hardware, so it stands beside another's of the same name.
                name = f"{policy}:{name}"[: names.MAX_WORD_LENGTH]
            elif other and hold.is_insisted and other.get("policy") != policy:
                remedy = f"end that with: backlightctl -d {light_name} gain {name} clear"
                problems.append(f"{other['by']} has overridden the gain {name} of {light_name}; {remedy}")
            wanted.setdefault(light_name, {})[kind, name] = hold
    return wanted


def _pattern_calls(wishes: Wishes, view: View, started: set[str], problems: list[str]) -> Iterator[Call]:
    patterns = view.patterns
    for name, reason in wishes.patterns.items():
        if name not in patterns:
            problems.append(unknown_pattern_message(name, patterns))
        elif not patterns[name]["On"] and not (patterns[name]["Repeat"] and name in started):
            yield Call(names.ROOT_PATH, SET_PATTERN, (name, True, reason))
    for name, pattern in patterns.items():
        if pattern["Owner"] == view.own_name and name not in wishes.patterns:
            yield Call(names.ROOT_PATH, SET_PATTERN, (name, False, wishes.clear_reason))


def light_calls(policy: str, wishes: Wishes, view: View, started: set[str]) -> tuple[list[Call], str | None]:
    """Returns the calls that the lights need, and the first reason why some wish cannot be met, if there is one.

    Displays come first, since a call can wait for a slow chip. `started` has the patterns that have been on since they
    were wished for, since one with a count is to run only once.
    """
    problems: list[str] = []
    calls: list[Call] = []
    wanted, room = _wanted_holds(policy, wishes, view, problems), names.MAX_HOLDS_PER_OWNER
    for light in view.displays_first:
        own_wishes = wanted.get(light.name, {})
        room -= len(own_wishes)
        calls += _calls_for(light, own_wishes if room >= 0 else {}, wishes)
    if room < 0:
        most = names.MAX_HOLDS_PER_OWNER
        problems.insert(
            0, f"it wants {most - room} gains and limits, and a policy may hold {most}; give it fewer lights"
        )
    calls += _pattern_calls(wishes, view, started, problems)
    return calls, next(iter(problems), None)
