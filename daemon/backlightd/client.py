"""A small async client for backlightd.

    async with connect() as client:
        display = await client.light()
        await display.set_brightness(0.4, fade_ms=300)

Failures are the exceptions of `backlightd.errors`.

docs/glossary.md explains the words gain, limit, hold, blank and policy.
"""

from __future__ import annotations

from backlightd import names
from backlightd.dbus.calls import CALL_TIMEOUT_S, plain
from backlightd.errors import BusError, InvalidRequestError, shown
from backlightd.support.fast_typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from collections.abc import AsyncIterator, Callable, Sequence
    from contextlib import AbstractAsyncContextManager
    from typing import Any

    from backlightd.curve import Curve
    from backlightd.dbus.connection import Connection

# Parts of the error names with which a bus or systemd says that the daemon is absent and could not be started.
_NOT_RUNNING = ("ServiceUnknown", "NameHasNoOwner", "Spawn.", "NoSuchUnit", "UnitMasked", "Error.TimedOut")

# A property's value is objects[path][interface][property].
Objects = dict[str, dict[str, dict[str, "Any"]]]


class NotRunningError(BusError):
    """The bus works, but the daemon is not on it."""


def as_options(variant: Callable[[str, Any], Any], **values: Any) -> dict[str, Any]:
    """Make a method's dictionary of options. Each value's type gives its D-Bus type, and None leaves it out."""
    signatures = {bool: "b", int: "u", float: "d", str: "s"}
    return {name: variant(signatures[type(each)], each) for name, each in values.items() if each is not None}


class HistoryEntry(NamedTuple):
    """One change of a light, or `change_count` merged ones. The times are in seconds since 1970."""

    time: float
    first_time: float
    change_count: int
    light: str
    change: str
    by: str
    reason: str


class LightState(NamedTuple):
    """A light's properties at one moment."""

    name: str
    kind: str
    chip: str  # The chip's D-Bus object path.
    channels: list[int]  # The chip's outputs that the light uses. Empty if the chip has no channels.
    leds: int  # How many LEDs the light has.
    max_level: int
    curve: str
    min_brightness: float
    brightness: float
    power: bool  # False while the light is blanked.
    target_level: int  # The hardware level that `brightness` maps to.
    level: int  # The level that the chip is driven to now, which a fade or a gain may make different.
    current_milliamps: float  # The typical mean current in each LED.
    # The lit and dark times in ms, or (0, 0) if the light neither blinks nor flashes.
    blinking: Sequence[int]
    gains: dict[str, float]
    sysfs_name: str
    flashing: bool = False
    automatic: bool = True  # Whether the ambient policy may adjust this light.
    current_known: bool = True  # If this is False, `current_milliamps` is 0 even while the light is lit.
    limits: dict[str, float] = {}  # noqa: RUF012
    # All that keeps the light dark beneath any flash or pattern, as the property DarkCauses has it.
    dark_causes: Sequence[Sequence[str]] = ()
    goes_dark: bool = True  # False if the light only dims, since its driver cannot switch it off.
    patterns: Sequence[str] = ()  # The config's patterns that name this light.
    pattern: str = ""  # The one of them that shows.
    testing: bool = False  # Whether a step of the selftest shows, over all but a limit.

    @classmethod
    def of(cls, properties: dict[str, Any]) -> LightState:
        """Make a LightState from the D-Bus properties. Fields that an older daemon lacks get their defaults."""
        by_field = {field: field.title().replace("_", "") for field in cls._fields}
        return cls(**{field: properties[name] for field, name in by_field.items() if name in properties})


class Client:
    """The daemon as a whole. `connect` makes one."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        # A call to this well-known name starts a stopped daemon. To prevent that, set the daemon's unique name here.
        self.destination = names.BUS_NAME

    async def call(
        self,
        path: str,
        method: str,
        signature: str = "",
        *args: Any,
        timeout_s: float | None = CALL_TIMEOUT_S,
    ) -> list[Any]:
        """Call any method of the API, given with its interface."""
        try:
            return await self.connection.call(
                self.destination, path, method, signature, *args, timeout_s=timeout_s
            )
        except BusError as error:
            if error.name in names.ERRORS:
                raise names.ERRORS[error.name](str(error)) from None
            if any(word in error.name for word in _NOT_RUNNING):
                bus = self.connection.address
                start = "sudo systemctl start backlightd" if bus == "system" else f"backlightd --bus {bus}"
                raise NotRunningError(
                    f"backlightd is not running; start it with: {start}", error.name
                ) from None
            raise

    async def properties(self, path: str, interface: str) -> dict[str, Any]:
        """Read all of an object's properties on one interface, or with "" on all."""
        [values] = await self.call(path, f"{names.PROPERTIES}.GetAll", "s", interface)
        return dict(plain(values))

    async def set_property(self, path: str, interface: str, name: str, signature: str, value: Any) -> None:
        """Write one property, whose D-Bus type is `signature`."""
        variant = self.connection.variant(signature, value)
        await self.call(path, f"{names.PROPERTIES}.Set", "ssv", interface, name, variant)

    async def is_running(self) -> bool:
        """Return whether the daemon is on the bus. Unlike any other call, this does not start it."""
        return bool(await self.connection.ask_bus("NameHasOwner", "s", names.BUS_NAME))

    async def objects(self) -> Objects:
        """Read every object: by path, by interface and by property."""
        [objects] = await self.call(names.ROOT_PATH, f"{names.OBJECT_MANAGER}.GetManagedObjects")
        return dict(plain(objects))

    async def each(self, interface: str) -> dict[str, dict[str, Any]]:
        """Read the properties of every chip, or of every pin, by name."""
        found = (each[interface] for each in (await self.objects()).values() if interface in each)
        return {properties["Name"]: properties for properties in found}

    async def path_of(self, interface: str, name: str) -> str:
        """Return the path of the chip or the pin of this name."""
        kind = interface.rpartition(".")[2].lower()
        if name not in (known := await self.each(interface)):
            raise InvalidRequestError(
                f"no {kind} is named {shown(name)}; the {kind}s are: {', '.join(known) or 'none'}"
            )
        return names.object_path(kind, name)

    async def lights(self) -> list[Light]:
        """Return all lights, in the config's order."""
        objects = await self.objects()
        return [
            Light(self, LightState.of(each[names.LIGHT])) for each in objects.values() if names.LIGHT in each
        ]

    async def light(self, name: str | None = None) -> Light:
        """Return the light of this name, or the default one."""
        path = await self.light_path(name)
        try:
            return Light(self, LightState.of(await self.properties(path, names.LIGHT)))
        except BusError as error:
            if error.name != names.ERROR_UNKNOWN_OBJECT:
                raise
        raise await self.no_such_light(
            f"no light is named {shown(name)}" if name else "there is no default light"
        )

    async def light_path(self, name: str | None = None) -> str:
        """Return the path that this light, or the default one, would have. This does not check that it exists."""
        if name is None:
            [path] = await self.call(
                names.ROOT_PATH, f"{names.PROPERTIES}.Get", "ss", names.MANAGER, "DefaultLight"
            )
            return str(plain(path))
        return names.object_path("light", name) if names.is_name(name) else "/"

    async def no_such_light(self, problem: str) -> InvalidRequestError:
        """Make an error that states `problem` and lists the lights."""
        [lights] = await self.call(names.ROOT_PATH, f"{names.MANAGER}.ListLights")
        return InvalidRequestError(
            f"{problem}; the lights are: {', '.join(name for name, _ in lights) or 'none'}"
        )

    async def set_many(self, brightnesses: dict[str, float], fade_ms: int = 0) -> None:
        """Set lights or groups, by name, at the same moment. If one entry is invalid, nothing changes."""
        await self.call(names.ROOT_PATH, f"{names.MANAGER}.SetMany", "a{sd}u", brightnesses, fade_ms)

    async def groups(self) -> dict[str, list[str]]:
        """Return the config's groups, each with the names of its lights."""
        return dict((await self.properties(names.ROOT_PATH, names.MANAGER)).get("Groups", {}))

    async def policies(self) -> list[dict[str, Any]]:
        """Return the running policies, each with its `Name`, `State`, `Lights` and `Figures`."""
        return list(map(plain, (await self.properties(names.ROOT_PATH, names.MANAGER)).get("Policies", [])))

    async def _call_manager(self, member: str, signature: str, *args: Any, **options: Any) -> list[Any]:
        given = as_options(self.connection.variant, **options)
        return await self.call(
            names.ROOT_PATH, f"{names.MANAGER}.{member}", f"{signature}a{{sv}}", *args, given
        )

    async def pause(self, policy: str, for_s: int = 0) -> None:
        """Pause a policy, which ends its holds. With `for_s` 0 the pause is saved, and lasts until `resume`."""
        await self._call_manager("PausePolicy", "s", policy, for_s=for_s)

    async def resume(self, policy: str) -> None:
        """End a policy's pause."""
        await self._call_manager("ResumePolicy", "s", policy)

    async def pauses(self) -> dict[str, float]:
        """Return the paused policies, each with the `time.monotonic()` at which its pause ends, or 0 for never."""
        return dict((await self.properties(names.ROOT_PATH, names.MANAGER)).get("Pauses", {}))

    async def set_policy_settings(self, policy: str, settings: dict[str, float], reset: bool = False) -> None:
        """Change and save settings that a running policy offers. With `reset`, its others are forgotten."""
        numbers = {key: float(value) for key, value in settings.items()}
        await self._call_manager("SetPolicySettings", "sa{sd}", policy, numbers, reset=reset)

    async def patterns(self) -> list[dict[str, Any]]:
        """Return the config's patterns, as the property Patterns has them."""
        return list(map(plain, (await self.properties(names.ROOT_PATH, names.MANAGER)).get("Patterns", [])))

    async def set_pattern(self, name: str, on: bool, lease_s: int = 0, **options: Any) -> None:
        """Turn a pattern on or off, with any of the options of the D-Bus method SetPattern."""
        await self._call_manager("SetPattern", "sb", name, on, lease_s=lease_s, **options)

    async def history(self, since: float = 0.0) -> list[HistoryEntry]:
        """Return what has changed since this `time.time()`, oldest first."""
        [entries] = await self._call_manager("History", "", since_s=float(since))
        return [HistoryEntry(*entry) for entry in entries]

    async def registers(self, chip: str) -> bytes:
        """Read the registers of the chip of this name from the chip itself. The result is empty if it has none."""
        path = await self.path_of(names.CHIP, chip)
        [registers] = await self.call(path, f"{names.CHIP}.ReadRegisters", "a{sv}", {})
        return bytes(registers)

    async def reload(self) -> None:
        """Have the daemon reread its config."""
        await self.call(names.ROOT_PATH, f"{names.MANAGER}.Reload")

    async def on_brightness(self, handler: Callable[[str, float, str], None]) -> None:
        """Call `handler` with the light's path, its Brightness and the origin, once for each change."""
        await self.connection.subscribe(
            names.BUS_NAME, names.LIGHT, lambda _, path, __, values: handler(path, *values), member="Changed"
        )

    async def on_woken(self, handler: Callable[[str], None]) -> None:
        """Call `handler` with the light's path, once for each `wake`."""
        await self.connection.subscribe(
            names.BUS_NAME, names.LIGHT, lambda _, path, *__: handler(path), member="Woken"
        )

    async def on_restructure(self, handler: Callable[[], None]) -> None:
        """Call `handler` when the daemon starts or stops, or a reload replaces objects. Read the lights again then."""
        await self.connection.watch_name(names.BUS_NAME, lambda _: handler())
        await self.connection.subscribe(names.BUS_NAME, names.OBJECT_MANAGER, lambda *_: handler())

    async def on_properties(
        self, handler: Callable[[str, str, dict[str, Any]], None], interface: str = ""
    ) -> None:
        """Call `handler` with the path, the interface and the new values whenever properties change.

        With an `interface`, only its changes are received.
        """

        def on_signal(sender: str, path: str, member: str, values: list[Any]) -> None:
            if path.startswith(names.ROOT_PATH):
                handler(path, values[0], plain(values[1]))

        match = {"arg0": interface} if interface else {}
        await self.connection.subscribe(names.BUS_NAME, names.PROPERTIES, on_signal, **match)


class Light:
    """One light. `state` is as it was when last read; `refresh` reads it again."""

    def __init__(self, client: Client, state: LightState | str) -> None:
        """`state` may be just the light's path. The attribute `state` then exists only after the first `refresh`."""
        self.client = client
        if isinstance(state, str):
            self.path = state
        else:
            self.state, self.path = state, names.object_path("light", state.name)

    async def _call(self, member: str, signature: str = "", *args: Any) -> list[Any]:
        return await self.client.call(self.path, f"{names.LIGHT}.{member}", signature, *args)

    async def _call_holds(self, member: str, signature: str, *args: Any, **options: Any) -> list[Any]:
        given = as_options(self.client.connection.variant, **options)
        return await self.client.call(
            self.path, f"{names.HOLDS}.{member}", f"{signature}a{{sv}}", *args, given
        )

    async def refresh(self) -> LightState:
        """Read `state` again, and return it."""
        self.state = LightState.of(await self.client.properties(self.path, names.LIGHT))
        return self.state

    async def check(self) -> LightState:
        """As `refresh`, but the daemon first looks whether somebody else has switched the panel off."""
        try:
            await self._call("Check")
        except BusError as error:
            # During an upgrade, the older daemon may still be running.
            if not error.name.endswith(".UnknownMethod"):
                raise
        return await self.refresh()

    async def curve(self) -> Curve:
        """Return the daemon's own map between brightness, level and current."""
        from backlightd.curve import Curve

        [currents_ma] = await self._call("LevelCurrents")
        return Curve(tuple(currents_ma), self.state.curve == "perceptual")

    async def set_brightness(self, brightness: float, fade_ms: int = 0) -> None:
        """Set Brightness, from 0.0 to 1.0."""
        await self._call("SetBrightness", "du", float(brightness), fade_ms)

    async def change_brightness(
        self, brightness: float, fade_ms: int = 0, reason: str = "", chosen: bool = True
    ) -> None:
        """Set Brightness, with a reason for the history. A policy learns from it only if a person has `chosen` it."""
        await self._call_holds(
            "ChangeBrightness", "d", float(brightness), fade_ms=fade_ms, reason=reason, chosen=chosen
        )

    async def set_level(self, level: int) -> None:
        """Set the Brightness that maps to this level."""
        await self._call("SetLevel", "u", level)

    async def step(self, delta: float, fade_ms: int = 0, reason: str = "") -> float:
        """Add to Brightness, moving at least one level, and return the result. A key gives a `reason`."""
        if reason:
            call = self._call_holds("StepBrightness", "d", float(delta), fade_ms=fade_ms, reason=reason)
            return float((await call)[0])
        return float((await self._call("Step", "du", float(delta), fade_ms))[0])

    async def step_levels(self, count: int, fade_ms: int = 0) -> float:
        """Move by a number of levels, and return the new Brightness."""
        return float((await self._call("StepLevels", "iu", count, fade_ms))[0])

    async def set_power(self, power: bool, fade_ms: int = 0) -> None:
        """Blank or unblank the light. It keeps its Brightness."""
        if fade_ms:
            await self._call("SetPower", "bu", power, fade_ms)
        else:
            await self.client.set_property(self.path, names.LIGHT, "Power", "b", power)

    async def wake(self, fade_ms: int = 0, reason: str = "") -> None:
        """Say that somebody is here: unblank the light, and end idle dimming or a scheduled dark."""
        await (
            self._call_holds("WakeUp", "", fade_ms=fade_ms, reason=reason)
            if reason
            else self._call("Wake", "u", fade_ms)
        )

    async def adjust_brightness(self, expected: float, brightness: float, fade_ms: int = 0) -> bool:
        """Set Brightness as a policy should: only if it is still `expected`, and without ending a flash."""
        [is_applied] = await self._call(
            "AdjustBrightness", "ddu", float(expected), float(brightness), fade_ms
        )
        return bool(is_applied)

    async def set_automatic(self, automatic: bool) -> None:
        """Pause the ambient policy for this light, or resume it."""
        await self.client.set_property(self.path, names.LIGHT, "Automatic", "b", automatic)

    async def flash(
        self,
        count: int = 3,
        brightness: float = 1.0,
        on_ms: int = 250,
        off_ms: int = 250,
        color: Sequence[float] | None = None,
    ) -> None:
        """Flash over whatever the light is doing, and return at once. With `count` 0 it goes on until `blink(0, 0)`."""
        arguments = float(brightness), on_ms, off_ms, count
        if color is None:
            await self._call("Flash", "duuu", *arguments)
        else:
            await self.client.call(
                self.path, f"{names.COLOR}.FlashColor", "(ddd)duuu", [*map(float, color)], *arguments
            )

    async def confirm(self) -> None:
        """Raise HardwareError if the chip cannot be driven, which a call with a fade does not wait to find out."""
        # No gain has this name, so nothing changes. But the reply waits for the chip, as it does for any change.
        await self.clear_gain("")

    async def set_gain(self, name: str, gain: float, fade_ms: int = 0, lease_s: int = 0) -> None:
        """Multiply the current by 0.0 to 1.0, for `lease_s` seconds. With 0, until this client leaves the bus."""
        await self._call("SetGain", "sduu", name, float(gain), fade_ms, lease_s)

    async def clear_gain(self, name: str, fade_ms: int = 0) -> None:
        """End a gain, whoever set it."""
        await self._call("ClearGain", "su", name, fade_ms)

    async def set_limit(self, name: str, share: float, fade_ms: int = 0, lease_s: int = 0) -> None:
        """Cap the current at this share of the light's full current. It ends as a gain does."""
        await self.set_hold(names.LIMIT, name, share, fade_ms=fade_ms, lease_s=lease_s)

    async def clear_limit(self, name: str, fade_ms: int = 0) -> None:
        """End a limit, whoever set it."""
        await self.clear_hold(names.LIMIT, name, fade_ms)

    async def set_hold(self, kind: str, name: str, value: float, **options: Any) -> None:
        """Set a `gain` or a `limit`, with any of the options of the D-Bus method SetHold."""
        await self._call_holds("SetHold", "ssd", kind, name, float(value), **options)

    async def clear_hold(self, kind: str, name: str, fade_ms: int = 0, reason: str = "") -> None:
        """End a `gain` or a `limit`, with a reason for the history."""
        await self._call_holds("ClearHold", "ss", kind, name, fade_ms=fade_ms, reason=reason)

    async def test(
        self, level: int, color: Sequence[float] | None = None, icon: int = 0, blink: Sequence[int] = (0, 0)
    ) -> int:
        """Show this level over all but a limit, until `end_test` or this client's end. Return the level that shows."""
        variant = self.client.connection.variant
        options = {"icon": variant("u", icon), "blink": variant("(uu)", list(blink))}
        if color:
            options["color"] = variant("(ddd)", list(map(float, color)))
        return int((await self.client.call(self.path, f"{names.HOLDS}.Test", "ua{sv}", level, options))[0])

    async def end_test(self) -> None:
        """End what `test` shows."""
        await self.clear_hold(names.PATTERN, names.SELFTEST)

    async def holds(self) -> list[dict[str, Any]]:
        """Return the gains, limits and patterns in force, as the property Holds has them."""
        return list(map(plain, (await self.client.properties(self.path, names.HOLDS))["Holds"]))

    async def blink(self, on_ms: int, off_ms: int) -> tuple[int, int]:
        """Blink, and return the times in use. (0, 0) stops a blink or a flash."""
        on_ms, off_ms = await self._call("Blink", "uu", on_ms, off_ms)
        return on_ms, off_ms

    async def _optional_property(self, interface: str, remedy: str) -> Any:
        """Read Color or Icon, which only some lights have. Each property has the same name as its interface."""
        properties = await self.client.properties(self.path, "")
        if (name := interface.rpartition(".")[2]) not in properties:
            raise InvalidRequestError(f"{self.state.name} has no {name.lower()}; choose {remedy}")
        return properties[name]

    async def color(self) -> tuple[float, float, float]:
        """Return an RGB light's colour, in sRGB from 0.0 to 1.0."""
        red, green, blue = await self._optional_property(names.COLOR, "an RGB light")
        return red, green, blue

    async def set_color(self, color: Sequence[float], fade_ms: int = 0) -> None:
        """Set an RGB light's colour."""
        await self.client.call(
            self.path, f"{names.COLOR}.SetColor", "(ddd)u", list(map(float, color)), fade_ms
        )

    async def icon(self) -> int:
        """Return the step of the NCP5612's ICON mode, a faint glow that shows while the light is dark."""
        return int(await self._optional_property(names.ICON, "a light on an NCP5612"))

    async def set_icon(self, step: int) -> None:
        """Set the step of that glow; 0 turns it off."""
        await self.client.set_property(self.path, names.ICON, "Icon", "u", step)

    async def wait(self) -> None:
        """Return when every running fade has ended, and every flash that has a `count`."""
        await self.client.call(self.path, f"{names.LIGHT}.Wait", timeout_s=None)


def connect(bus: str = "system", interactive: bool = False) -> AbstractAsyncContextManager[Client]:
    """Connect, in `async with`. `bus` is `system`, `session` or a D-Bus address. With `interactive`, a call may have
    polkit's agent ask for a password.
    """
    # A key press loads this module but does not come here, and these imports would take most of its time.
    from contextlib import asynccontextmanager

    from backlightd.dbus.connection import Connection

    @asynccontextmanager
    async def connected() -> AsyncIterator[Client]:
        connection = await Connection(bus).open()
        connection.is_interactive = interactive
        try:
            yield Client(connection)
        finally:
            connection.close()

    return connected()
