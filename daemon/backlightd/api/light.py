"""The D-Bus interface that every light has. The XML file in this folder describes each member."""

from typing import ClassVar, NamedTuple

from backlightd import names
from backlightd.api.announcer import Announcer
from backlightd.api.callers import Callers
from backlightd.api.members import method
from backlightd.api.owners import Owners
from backlightd.api.policies import Policies
from backlightd.core.arguments import check_fraction
from backlightd.core.hold import SELFTEST, Hold
from backlightd.core.light import Light
from backlightd.dbus.interface import Interface, Reply, changing, constant, query
from backlightd.errors import InvalidRequestError
from backlightd.hw.clock import SECOND, Clock


class Context(NamedTuple):
    """What the interfaces of all lights share."""

    clock: Clock
    announcer: Announcer
    callers: Callers
    owners: Owners
    policies: Policies

    def held_by(self, caller: str, hold: Hold, lease_s: int, reason: str) -> Hold:
        """Return the hold with its owner, its cause and its lease."""
        policy = self.policies.name_of(caller)
        if self.policies.is_paused(caller):
            raise InvalidRequestError(f"a paused policy holds nothing; run: backlightctl resume {policy}")
        return hold._replace(
            # The addition turns an integer into a float, and -0.0 into 0.0.
            value=hold.value + 0.0,
            cause=self.callers.cause(caller, reason),
            owner=caller,
            policy=policy,
            lease_end_ns=self.clock.now_ns() + lease_s * SECOND if lease_s else None,
        )


class InterfaceOnLight(Interface):
    """The base of every interface on a light's object."""

    def __init__(self, light: Light, context: Context) -> None:
        self.light = light
        self.context = context
        self._cause = context.callers.cause
        super().__init__(names.object_path("light", light.name), light)

    def _reply_when_written(self, *values: object, fade_ms: int = 0) -> Reply:
        """Reply once the chip holds the new value. A call that starts a fade is answered at once."""
        return Reply(*values, after=[] if fade_ms else [self.light.chip.when_written()])


class LightInterface(InterfaceOnLight):
    NAME = names.LIGHT
    SIGNALS: ClassVar = {"Changed": ("d brightness", "s origin"), "Woken": ()}

    @constant("s")
    def name(self) -> str:
        return self.light.name

    @constant("s")
    def kind(self) -> str:
        return self.light.config.kind

    @constant("o")
    def chip(self) -> str:
        return names.object_path("chip", self.light.chip.name)

    @constant("s")
    def sysfs_name(self) -> str:
        return self.light.config.sysfs_name

    @constant("au")
    def channels(self) -> list[int]:
        return list(self.light.config.outputs)

    @constant("u")
    def leds(self) -> int:
        return self.light.led_count

    @constant("u")
    def max_level(self) -> int:
        return self.light.curve.max_level

    @constant("s")
    def curve(self) -> str:
        return self.light.config.curve

    @constant("d")
    def min_brightness(self) -> float:
        return self.light.floor

    @changing("d")
    def brightness(self) -> float:
        return self.light.brightness

    @method("d value")
    def write_brightness(self, caller: str, brightness: float) -> Reply:
        return self.set_brightness(caller, brightness, 0)

    @changing("b")
    def power(self) -> bool:
        return self.light.power

    @method("b value")
    def write_power(self, caller: str, power: bool) -> Reply:
        return self.set_power(caller, power, 0)

    @changing("b")
    def automatic(self) -> bool:
        return self.light.is_automatic

    @method("b value")
    def write_automatic(self, caller: str, is_automatic: bool) -> Reply:
        self.light.set_automatic(is_automatic)
        return Reply()

    @method("b on", "u fade_ms")
    def set_power(self, caller: str, power: bool, fade_ms: int) -> Reply:
        self.light.set_power(power, fade_ms, self._cause(caller))
        return self._reply_when_written(fade_ms=fade_ms)

    @method("u fade_ms")
    def wake(self, caller: str, fade_ms: int) -> Reply:
        return self.wake_light(caller, fade_ms)

    def wake_light(self, caller: str, fade_ms: int = 0, reason: str = "", unblank: bool = True) -> Reply:
        self.light.wake(fade_ms, self._cause(caller, reason), unblank=unblank)
        self.context.announcer.queue_signal(self, "Woken")
        return self._reply_when_written(fade_ms=fade_ms)

    @changing("u")
    def target_level(self) -> int:
        return self.light.curve.level(self.light.brightness)

    @changing("u")
    def level(self) -> int:
        return self.light.level

    @changing("d")
    def current_milliamps(self) -> float:
        return self.light.current_ma

    @constant("b")
    def current_known(self) -> bool:
        return bool(self.light.chip.driver.config.is_current_known)

    @method("d brightness", "u fade_ms")
    def set_brightness(self, caller: str, brightness: float, fade_ms: int) -> Reply:
        self.light.set_brightness(brightness, fade_ms, self._cause(caller))
        return self._reply_when_written(fade_ms=fade_ms)

    @method("d expected", "d brightness", "u fade_ms", returns=("b applied",))
    def adjust_brightness(self, caller: str, expected: float, brightness: float, fade_ms: int) -> Reply:
        return self.adjust(caller, expected, brightness, fade_ms)

    def adjust(
        self, caller: str, expected: float, brightness: float, fade_ms: int, reason: str = ""
    ) -> Reply:
        check_fraction("brightness", brightness)
        light = self.light
        if light.brightness != expected or not light.is_automatic or self.context.policies.is_paused(caller):
            return Reply(False)
        light.adjust_brightness(brightness, fade_ms, self._cause(caller, reason, is_chosen=False))
        return self._reply_when_written(True, fade_ms=fade_ms)

    @method("u level")
    def set_level(self, caller: str, level: int) -> Reply:
        self.light.set_level(level, self._cause(caller))
        return self._reply_when_written()

    @method("d delta", "u fade_ms", returns=("d brightness",))
    def step(self, caller: str, delta: float, fade_ms: int) -> Reply:
        brightness = self.light.step(delta, fade_ms, self._cause(caller))
        return self._reply_when_written(brightness, fade_ms=fade_ms)

    @method("i count", "u fade_ms", returns=("d brightness",))
    def step_levels(self, caller: str, count: int, fade_ms: int) -> Reply:
        brightness = self.light.step_levels(count, fade_ms, self._cause(caller))
        return self._reply_when_written(brightness, fade_ms=fade_ms)

    @changing("a{sd}")
    def gains(self) -> dict[str, float]:
        return {hold.name: hold.value_in_force for hold in self.light.holds if hold.kind == names.GAIN}

    @changing("a{ss}")
    def gain_owners(self) -> dict[str, str]:
        gains = (hold for hold in self.light.holds if hold.kind == names.GAIN)
        return {hold.name: hold.owner for hold in gains if hold.lease_end_ns is None}

    @changing("a{sd}")
    def limits(self) -> dict[str, float]:
        return {hold.name: hold.value for hold in self.light.holds if hold.kind == names.LIMIT}

    @changing("a(ss)")
    def dark_causes(self) -> list[list[str]]:
        return self.light.dark_causes

    @changing("b")
    def goes_dark(self) -> bool:
        return self.light.chip.goes_dark

    @query()
    def check(self, caller: str) -> Reply:
        return Reply(after=[self.light.chip.check()])

    @method("s name", "d gain", "u fade_ms", "u lease_s")
    def set_gain(self, caller: str, name: str, gain: float, fade_ms: int, lease_s: int) -> Reply:
        hold = Hold(names.GAIN, name, gain, ends_at_wake=name == names.SLEEP_GAIN)
        return self.put_hold(caller, hold, fade_ms, lease_s)

    def put_hold(self, caller: str, hold: Hold, fade_ms: int, lease_s: int, reason: str = "") -> Reply:
        self.context.owners.put(self.light, self.context.held_by(caller, hold, lease_s, reason), fade_ms)
        return self._reply_when_written(fade_ms=fade_ms)

    @method("s name", "u fade_ms")
    def clear_gain(self, caller: str, name: str, fade_ms: int) -> Reply:
        if not name:
            # No gain has the empty name. A client that has started a fade sends it to learn whether the chip answers.
            self.light.chip.expect_change()
        self.light.holds.end((names.GAIN, name), fade_ms, self._cause(caller))
        return self._reply_when_written(fade_ms=fade_ms)

    @changing("(uu)")
    def blinking(self) -> list[int]:
        return list(self.light.blink_ms)

    @method("u on_ms", "u off_ms", returns=("u used_on_ms", "u used_off_ms"))
    def blink(self, caller: str, on_ms: int, off_ms: int) -> Reply:
        self.light.set_blink(on_ms, off_ms, self._cause(caller))
        return self._reply_when_written(*self.light.blink_ms)

    @changing("b")
    def flashing(self) -> bool:
        return self.light.is_flashing

    @method("d brightness", "u on_ms", "u off_ms", "u count")
    def flash(self, caller: str, brightness: float, on_ms: int, off_ms: int, count: int) -> Reply:
        self.light.flash(brightness, on_ms, off_ms, count, None, self._cause(caller))
        return self._reply_when_written()

    @constant("as")
    def patterns(self) -> list[str]:
        return [pattern.name for pattern in self.light.config.patterns]

    @changing("s")
    def pattern(self) -> str:
        return self.light.pattern_name

    @changing("b")
    def testing(self) -> bool:
        return self.light.holds.get(SELFTEST) is not None

    @query()
    def wait(self, caller: str) -> Reply:
        return Reply(after=[self.light.when_settled()])

    @query(returns=("ad milliamps",))
    def level_currents(self, caller: str) -> Reply:
        return Reply(list(self.light.curve.currents_ma))
