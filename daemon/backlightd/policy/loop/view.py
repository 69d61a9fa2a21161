"""The daemon's published state, as a policy sees it."""

from collections.abc import Iterable
from typing import Any

from backlightd import names
from backlightd.client import Objects
from backlightd.config.values import unknown_pattern_message
from backlightd.curve import Curve
from backlightd.dbus.calls import plain
from backlightd.errors import shown

Properties = dict[str, Any]


class LightView:
    """One light. Its properties are updated in place. A config reload or a daemon restart replaces this object."""

    def __init__(self, path: str, objects: Objects, own_name: str) -> None:
        self.path = path
        self.interfaces = objects[path]
        self.properties = objects[path][names.LIGHT]
        self.name: str = self.properties["Name"]
        self.kind: str = self.properties["Kind"]
        self.is_display = self.kind == "display"
        self.chip = objects[self.properties["Chip"]][names.CHIP]
        self.curve: Curve | None = None  # Only for the lights of a policy that has `needs_curves`.
        self._own_name = own_name  # This program's unique name on D-Bus.
        self._raw_holds: list[Any] = []
        self._holds: dict[tuple[str, str], Properties] = {}

    @property
    def brightness(self) -> float:
        return float(self.properties["Brightness"])

    @property
    def gains(self) -> dict[str, float]:
        # The property Gains has the same, but its changes come in another signal than those of `holds`.
        return {
            name: max(hold["value"], hold["wake_value"]) if "awake" in hold else hold["value"]
            for (kind, name), hold in self.holds.items()
            if kind == names.GAIN
        }

    @property
    def limits(self) -> dict[str, float]:
        return dict(self.properties["Limits"])

    @property
    def holds(self) -> dict[tuple[str, str], Properties]:
        """The entries of the property Holds, by their kind and name."""
        if (raw := self.interfaces[names.HOLDS]["Holds"]) is not self._raw_holds:
            self._raw_holds = raw
            self._holds = {(hold["kind"], hold["name"]): hold for hold in map(plain, raw)}
        return self._holds

    @property
    def own_holds(self) -> dict[tuple[str, str], Properties]:
        """The gains and limits that will end with this program."""
        return {
            key: hold
            for key, hold in self.holds.items()
            if hold.get("owner") == self._own_name and "lease_end_s" not in hold and key[0] != names.PATTERN
        }

    @property
    def own_gains(self) -> dict[str, float]:
        return {name: hold["value"] for (kind, name), hold in self.own_holds.items() if kind == names.GAIN}

    @property
    def awake_for_s(self) -> float:
        """The shortest time for which input keeps one of the light's gains lifted, or 0 if no gain cares for input."""
        return min(
            (each["awake_for_ms"] / 1000 for each in self.holds.values() if "awake_for_ms" in each),
            default=0.0,
        )

    @property
    def dark_causes(self) -> set[str]:
        """The words of the property DarkCauses, such as DARK_BLANK of names.py."""
        return {cause for cause, _ in self.properties["DarkCauses"]}

    @property
    def is_blanked(self) -> bool:
        return not self.properties["Power"]

    @property
    def is_held_dark(self) -> bool:
        """Whether the light is kept dark, whatever its Brightness, by a blank (Power is off) or by a gain of 0."""
        return bool(self.dark_causes - {names.DARK_ZERO, names.DARK_BLACK, *names.SWITCHED_OFF})

    @property
    def goes_dark(self) -> bool:
        """False if the light can still be seen at level 0."""
        return bool(self.properties["GoesDark"])

    @property
    def is_dark(self) -> bool:
        """Whether the chip has been driven dark. This is false during a fade to dark, and during a flash."""
        return not (self.properties["Level"] or self.properties["Flashing"])

    @property
    def is_automatic(self) -> bool:
        """Whether a policy may adjust the light's Brightness."""
        return bool(self.properties["Automatic"])

    @property
    def is_available(self) -> bool:
        return bool(self.chip["Available"])


class View:
    """The daemon's lights and properties. `View()` has no lights, and stands for a daemon that is not running."""

    def __init__(
        self,
        daemon: str = "",
        objects: Objects | None = None,
        root: Properties | None = None,
        own_name: str = "",
    ) -> None:
        self.daemon = daemon  # The daemon's unique bus name, which changes with each restart.
        self.own_name = own_name
        self.objects = objects or {}
        self.root = root or {}  # The properties of the interfaces Manager and Idle.
        paths = (path for path, interfaces in self.objects.items() if names.LIGHT in interfaces)
        self.by_path = {path: LightView(path, self.objects, own_name) for path in paths}
        self.lights = {light.name: light for light in self.by_path.values()}
        self.displays_first = sorted(self.lights.values(), key=lambda light: not light.is_display)

    def members(self, name: str | None) -> list[LightView]:
        """Returns the lights that a light's or a group's name stands for now. None stands for the default light."""
        if name is None:
            light = self.by_path.get(self.root.get("DefaultLight", ""))
            return [light] if light else []
        members = [name] if name in self.lights else self.root.get("Groups", {}).get(name, [])
        return [self.lights[member] for member in members if member in self.lights]

    def resolve(self, configured_names: Iterable[str | None]) -> list[LightView]:
        """Returns the lights that these names stand for, each once."""
        return list(dict.fromkeys(light for name in configured_names for light in self.members(name)))

    def unknown_light_message(self, configured_names: Iterable[str | None]) -> str | None:
        if not self.daemon:
            return None
        for name in configured_names:
            if not self.members(name):
                problem = f"no light or group is named {shown(name)}" if name else "there is no default light"
                groups = ", ".join(self.root["Groups"])
                lights = f"the lights are: {', '.join(self.lights) or 'none'}"
                return f"{problem}; {lights}" + (f"; the groups are: {groups}" if groups else "")
        return None

    def unknown_pattern_messages(self, pattern_names: Iterable[str | None]) -> list[str]:
        known = self.patterns
        unknown = dict.fromkeys(name for name in pattern_names if name and name not in known)
        return [unknown_pattern_message(name, known) for name in unknown] if self.daemon else []

    @property
    def reports(self) -> list[Properties]:
        """The entries of the property Policies."""
        return list(self.root.get("Policies", ()))

    @property
    def patterns(self) -> dict[str, Properties]:
        """The entries of the property Patterns, by their names."""
        return {each["Name"]: each for each in self.root.get("Patterns", ())}

    def lights_with(self, ability: str) -> set[str]:
        """Returns the names of the lights for which some running policy does this, such as WAKES of names.py."""
        return {
            name for each in self.reports if ability in each.get("Abilities", ()) for name in each["Lights"]
        }
