"""The D-Bus interface of a light's holds, and of the wakes that lift them. The XML file describes each member."""

from typing import Any, ClassVar

from backlightd import names
from backlightd.api.light import InterfaceOnLight, LightInterface
from backlightd.api.members import method, read_options
from backlightd.core.arguments import check_fraction
from backlightd.core.hold import SELFTEST, Hold
from backlightd.core.ramp import Ramp
from backlightd.dbus.interface import Reply, changing
from backlightd.dbus.library import Variant
from backlightd.errors import AlreadyDrivenError, InvalidRequestError, shown
from backlightd.hw.clock import MS, SECOND
from backlightd.support.lightness import to_lightness

DEFAULT_AWAKE_FOR_MS = 60_000
_COMMON = {"fade_ms": "u", "reason": "s"}
_OF_ANY_HOLD = {**_COMMON, "lease_s": "u", "linger": "b", "insist": "b", "replace": "b", "ends_at_wake": "b"}
_OF_A_GAIN = {**_OF_ANY_HOLD, "wake_value": "d", "awake_for_ms": "u", "fade_from": "d", "faded_ms": "u"}


def _check_kind(kind: str) -> None:
    if kind not in (names.GAIN, names.LIMIT):
        raise InvalidRequestError(f"{shown(kind)} is no kind of hold; use {names.GAIN} or {names.LIMIT}")


def _as_properties(hold: Hold) -> dict[str, Any]:
    """Whatever is false, empty or absent is left out, which keeps the signals short."""
    optional = {
        "reason": ("s", hold.cause.reason),
        "owner": ("s", hold.owner),
        "policy": ("s", hold.policy),
        "lease_end_s": ("d", (hold.lease_end_ns or 0) / SECOND),
        "linger": ("b", hold.lingers),
        "insist": ("b", hold.is_insisted),
        "ends_at_wake": ("b", hold.ends_at_wake),
        "wake_value": ("d", hold.wake_value),
        "awake_for_ms": ("u", hold.awake_for_ms),
        "awake": ("b", hold.is_awake),
        "urgent": ("b", hold.is_urgent),
        "fade_end_s": ("d", hold.course and hold.course.end_ns / SECOND),
    }
    return {
        "kind": Variant("s", hold.kind),
        "name": Variant("s", hold.name),
        "value": Variant("d", hold.value),
        "by": Variant("s", hold.cause.by),
        **{key: Variant(signature, value) for key, (signature, value) in optional.items() if value},
    }


class HoldsInterface(InterfaceOnLight):
    NAME = names.HOLDS
    SIGNALS: ClassVar = {"Adjusted": ()}

    def __init__(self, light: LightInterface) -> None:
        self._main = light
        super().__init__(light.light, light.context)

    @changing("aa{sv}")
    def holds(self) -> list[dict[str, Any]]:
        return list(map(_as_properties, self.light.holds))

    @method("s kind", "s name", "d value", "a{sv} options")
    def set_hold(self, caller: str, kind: str, name: str, value: float, given: dict[str, Any]) -> Reply:
        _check_kind(kind)
        check_fraction(kind, value)
        options = read_options(given, **(_OF_A_GAIN if kind == names.GAIN else _OF_ANY_HOLD))
        fade_ms, wake_value, course = options.get("fade_ms", 0), options.get("wake_value"), None
        if wake_value is not None and (options.get("ends_at_wake") or not 0 < wake_value <= 1):
            raise InvalidRequestError("wake_value must be above 0.0 and up to 1.0, and excludes ends_at_wake")
        if "fade_from" in options:
            check_fraction("fade_from", options["fade_from"])
            start_ns = self.context.clock.now_ns() - options.get("faded_ms", 0) * MS
            ends = to_lightness(options["fade_from"]), to_lightness(value)
            course = Ramp(*ends, start_ns, start_ns + fade_ms * MS)
        hold = Hold(
            kind,
            name,
            value,
            lingers=options.get("linger", False),
            is_insisted=options.get("insist", False),
            ends_at_wake=options.get("ends_at_wake", False),
            wake_value=wake_value and float(wake_value),
            awake_for_ms=options.get("awake_for_ms", DEFAULT_AWAKE_FOR_MS if wake_value else 0),
            course=course,
        )
        if (
            (old := self.light.holds.get(hold.key))
            and old.owner != caller
            and not options.get("replace", True)
        ):
            return Reply()
        return self._main.put_hold(
            caller, hold, fade_ms, options.get("lease_s", 0), options.get("reason", "")
        )

    @method("s kind", "s name", "a{sv} options")
    def clear_hold(self, caller: str, kind: str, name: str, given: dict[str, Any]) -> Reply:
        if kind != names.PATTERN:
            _check_kind(kind)
        elif name != names.SELFTEST:
            raise InvalidRequestError(
                "to end a blink or a flash, call Blink(0, 0); for a pattern, SetPattern"
            )
        options = read_options(given, **_COMMON)
        fade_ms = options.get("fade_ms", 0)
        self.light.holds.end((kind, name), fade_ms, self._cause(caller, options.get("reason", "")))
        return self._reply_when_written(fade_ms=fade_ms)

    @method("a{sv} options")
    def wake_up(self, caller: str, given: dict[str, Any]) -> Reply:
        return self._main.wake_light(caller, **read_options(given, **_COMMON, unblank="b"))

    @method("a{sv} options")
    def note_input(self, caller: str, given: dict[str, Any]) -> Reply:
        ago_ms = read_options(given, ago_ms="u").get("ago_ms", 0)
        self.light.note_input(self.context.clock.now_ns() - ago_ms * MS)
        return Reply()

    @method("d brightness", "a{sv} options", returns=("b applied",))
    def change_brightness(self, caller: str, brightness: float, given: dict[str, Any]) -> Reply:
        options = read_options(given, **_COMMON, chosen="b", expected="d")
        fade_ms, reason = options.get("fade_ms", 0), options.get("reason", "")
        if "expected" in options:
            return self._main.adjust(caller, options["expected"], brightness, fade_ms, reason)
        cause = self.context.callers.cause(caller, reason, is_chosen=options.get("chosen", True))
        self.light.set_brightness(brightness, fade_ms, cause)
        return self._reply_when_written(True, fade_ms=fade_ms)

    @method("d delta", "a{sv} options", returns=("d brightness",))
    def step_brightness(self, caller: str, delta: float, given: dict[str, Any]) -> Reply:
        options, before = read_options(given, **_COMMON), self.light.brightness
        fade_ms = options.get("fade_ms", 0)
        self.context.announcer.hold_back(self.light)
        if self.light.step(delta, fade_ms, self._cause(caller, options.get("reason", ""))) != before:
            self.light.begin_fade_at_once()
        return self._reply_when_written(self.light.brightness)

    @method("u level", "a{sv} options", returns=("u shown_level",))
    def test(self, caller: str, level: int, given: dict[str, Any]) -> Reply:
        options, light = read_options(given, color="(ddd)", icon="u", blink="(uu)"), self.light
        if (old := light.holds.get(SELFTEST)) and old.owner not in (caller, ""):
            raise AlreadyDrivenError(f"{old.cause.by} is testing {light.name} already; wait for its end")
        asked = options.get("color"), options.get("icon", 0), options.get("blink", (0, 0))
        light.test(level, *asked, self._cause(caller))
        self.context.owners.watch(caller)
        return self._reply_when_written(light.holds.level_at(self.context.clock.now_ns()))
