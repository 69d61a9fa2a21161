"""Reads backlightd.yaml, and checks that its keys fit together: two chips may not share a GPIO line, for one."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from backlightd.config import keys, warnings
from backlightd.config.document import Node, Problems, child_path, read_document, read_file
from backlightd.config.model import BoardConfig, ChipConfig, LightConfig, PatternConfig, PinConfig
from backlightd.config.patterns import read_pattern
from backlightd.config.schema import ChannelKeys, Schemas
from backlightd.config.sysfs_names import default_sysfs_name
from backlightd.config.values import BadValueError, Choice, remedy_for_unknown
from backlightd.errors import shown
from backlightd.names import NAME_PATTERN

SECTION_LIMITS = {"chips": 256, "lights": 2048, "pins": 2048, "groups": 256, "patterns": 64}
DEFAULT_CONFIG = Path("/etc/backlightd/backlightd.yaml")
BUILT_IN_BOARD = Path(__file__).parent.parent / "emulator/board.yaml"
MAX_NAME_LENGTH = 48
ANCHOR_KEY_PREFIXES = ("x-", ".")  # Top-level keys that only hold YAML anchors.


def load_config(path: Path, models: Schemas) -> BoardConfig:
    remedy = (
        "create it with sudo backlightctl setup, give --config, or try --emulate"
        if path == DEFAULT_CONFIG
        else "check the path"
    )
    return _BoardReader(*read_file(path, if_missing=remedy), models).read()


def parse_config(data: bytes, source: str, models: Schemas) -> BoardConfig:
    problems = Problems(source)
    return _BoardReader(read_document(data, problems), problems, models).read()


class _BoardReader:
    def __init__(self, root: Node, problems: Problems, models: Schemas) -> None:
        if not isinstance(root.value, dict):
            raise problems.fatal(root.line, "no board here; the file needs the sections chips: and lights:")
        self._sections = root.value
        self._problems = problems
        self._models = models
        # A chip with errors is kept as None, so that its lights are not also told that it does not exist.
        self._chips: dict[str, ChipConfig | None] = {}
        self._lights: dict[str, LightConfig] = {}
        self._pins: dict[str, PinConfig] = {}
        self._claimed_by: dict[str, str] = {}
        self._has_display = False

    def read(self) -> BoardConfig:
        for name, node in self._sections.items():
            if name not in SECTION_LIMITS and not name.startswith(ANCHOR_KEY_PREFIXES):
                self._problems.error(
                    node.line,
                    child_path("", name),
                    f"unknown key; {remedy_for_unknown(name, SECTION_LIMITS)}",
                )
        for name, node, path in self._entries("chips"):
            self._chips[name] = self._chip(name, node, path)
        for name, node, path in self._entries("lights"):
            self._light(name, node, path)
        for name, node, path in self._entries("pins"):
            self._pin(name, node, path)
        groups = {name: self._group(name, node, path) for name, node, path in self._entries("groups")}
        patterns = self._patterns(groups)
        if not (self._lights or self._pins or self._problems.errors):
            self._problems.error(1, "lights", "there are none; add one, such as display: {chip: NAME}")
        if self._problems.errors:
            raise self._problems.failure()
        chips = {name: chip for name, chip in self._chips.items() if chip}
        return BoardConfig(chips, self._lights, self._pins, tuple(self._problems.warnings), groups, patterns)

    def _patterns(self, groups: dict[str, tuple[str, ...]]) -> dict[str, PatternConfig]:
        """Read the patterns, and give each light those that name it."""
        patterns = {}
        members = {name: (name,) for name in self._light_names} | groups
        for name, node, path in self._entries("patterns"):
            if (pattern := read_pattern(name, node, path, members, self._problems)) is None:
                continue
            patterns[name] = pattern
            lights = [*filter(None, map(self._lights.get, pattern.lights))]
            # Whether a kernel device has colours is known only once it appears.
            chips = filter(None, (self._chips.get(light.chip) for light in lights))
            may_be_rgb = any(light.rgb for light in lights) or any(chip.is_kernel_device for chip in chips)
            if lights and not may_be_rgb and (pattern.color or any(step.color for step in pattern.steps)):
                text = (
                    "its colour has no effect, as none of its lights has rgb; remove it, or name such a light"
                )
                self._problems.warn(node.line, path, text)
            for light in lights:
                self._lights[light.name] = replace(light, patterns=(*light.patterns, pattern))
                if light.kind == "display":
                    text = (
                        f"{light.name} is a display, which a pattern could leave dark; "
                        "name other lights, or give this one kind: indicator"
                    )
                    self._problems.error(node.line_of("lights"), f"{path}.lights", text)
        return patterns

    @property
    def _light_names(self) -> list[str]:
        """The names of all lights, also of those with errors."""
        return list(self._sections["lights"].entries) if "lights" in self._sections else []

    def _entries(self, section: str) -> Iterator[tuple[str, Node, str]]:
        node = self._sections.get(section)
        if node is None or node.value is None:
            return
        if not isinstance(node.value, dict):
            self._problems.error(
                node.line, section, "needs a mapping; write one 'name: …' for each, without dashes"
            )
            return
        if len(node.value) > (limit := SECTION_LIMITS[section]):
            raise self._problems.fatal(
                node.line, f"{section}: {len(node.value)} are over the limit of {limit}"
            )
        for name, entry in node.value.items():
            path = child_path(section, name)
            if len(name) > MAX_NAME_LENGTH:
                self._problems.error(
                    entry.line, path, f"the name is over the limit of {MAX_NAME_LENGTH} characters"
                )
            elif not re.fullmatch(NAME_PATTERN, name):
                self._problems.error(
                    entry.line, path, "a name starts with a-z, and goes on with a-z, 0-9, _ and -"
                )
            else:
                self._claim(f"the D-Bus name {name.replace('-', '_')} in {section}", entry.line, path)
            yield name, entry, path

    def _claim(self, resource: str, line: int, path: str) -> None:
        """Record that the key at `path` uses a GPIO line, a channel or a name. A second use is reported as an error.

        `line` is the key's line number in the config.
        """
        if resource in self._claimed_by:
            self._problems.error(
                line, path, f"{resource} is already used by {self._claimed_by[resource]}; choose another"
            )
        else:
            self._claimed_by[resource] = f"{path} (line {line})"

    def _chip(self, name: str, node: Node, path: str) -> ChipConfig | None:
        if not isinstance(node.value, dict) or "model" not in node.value:
            self._report_missing_model(node, path)
            return None
        try:
            model = Choice(*self._models).read(node.value["model"], path, self._problems)
        except BadValueError as error:
            self._problems.error(node.line_of("model"), f"{path}.model", str(error))
            return None
        table = self._models[model].schema.chip
        values = table.read_keys(node, path, self._problems)
        if len(values) < len(table.keys):
            return None
        del values["model"]
        chip: ChipConfig = table.build(name=name, **values)
        for key, spec in chip.wiring.items():
            self._claim(str(spec), node.line_of(key), f"{path}.{key}")
        errors = list(chip.errors())
        for key, text in errors:
            self._problems.error(node.line_of(key), f"{path}.{key}" if key else path, text)
        if errors:
            return None
        self._warn(warnings.of_chip(chip), node, path)
        return chip

    def _report_missing_model(self, node: Node, path: str) -> None:
        for key in node.entries:
            if (remedy := remedy_for_unknown(key, ["model"])).startswith("did you mean"):
                remedy = "put a space after the colon" if ":" in key else remedy
                self._problems.error(node.line_of(key), child_path(path, key), f"unknown key; {remedy}")
                return
        self._problems.error(node.line, f"{path}.model", f"is missing; add one of {', '.join(self._models)}")

    def _channels(self, chip: ChipConfig | None) -> ChannelKeys | None:
        return self._models[chip.model].schema.channels if chip else keys.ANY_CHANNELS

    def _warn(self, found: Iterator[tuple[str, str]], node: Node, path: str) -> None:
        for key, text in found:
            self._problems.warn(node.line_of(key), f"{path}.{key}", text)

    def _named_chip(self, node: Node, path: str) -> ChipConfig | None:
        named = node.entries.get("chip")
        if named is None or not isinstance(named.value, str):
            return None
        if (name := named.value.strip()) not in self._chips:
            self._problems.error(
                named.line,
                f"{path}.chip",
                f"no chip is named {shown(name)}; {remedy_for_unknown(name, self._chips)}",
            )
        return self._chips.get(name)

    def _light(self, name: str, node: Node, path: str) -> None:
        chip = self._named_chip(node, path)
        own_table = chip and self._models[chip.model].schema.light
        table = channels.light if (channels := self._channels(chip)) else own_table or keys.LIGHT
        values = table.read_keys(node, path, self._problems)
        if chip is None or len(values) < len(table.keys):
            return
        if chip.is_kernel_device:
            values["left_out"] = tuple(key for key in ("kind", "default") if values[key] is None)
            values["sysfs_name"] = values["sysfs_name"] or ""
        values["kind"] = values["kind"] or ("indicator" if channels else chip.usual_kind)
        if values["default"] is None:
            values["default"] = max(values["min"], 0.5 if values["kind"] == "display" else 0.0)
        is_first_display = not self._has_display
        self._has_display |= values["kind"] == "display"
        if values["sysfs_name"] is None:
            values["sysfs_name"] = default_sysfs_name(name, values["kind"], is_default_light=is_first_display)
        if values["sysfs_name"]:
            self._claim(f"the LED {values['sysfs_name']}", node.line_of("sysfs_name"), f"{path}.sysfs_name")
        light = self._lights[name] = LightConfig(name=name, **values)
        self._warn(warnings.of_light(light, chip, has_kind=node.has("kind")), node, path)
        if channels:
            self._check_channels(light, node, path)
        else:
            self._claim(f"chip {chip.name}, which drives one light,", node.line_of("chip"), f"{path}.chip")
        if not channels and not any(light.white_balance):
            text = "is all zeros; raise one above 0"
            self._problems.error(node.line_of("white_balance"), f"{path}.white_balance", text)
        if light.max_current_ma is not None or light.min_current_ma:
            self._check_currents(light, chip, node, path)

    def _check_currents(self, light: LightConfig, chip: ChipConfig, node: Node, path: str) -> None:
        if not chip.is_current_known:
            key = "min_current_ma" if light.max_current_ma is None else "max_current_ma"
            text = (
                f"the current of {chip.name} is not known; give that chip full_current_ma, or remove this key"
            )
            self._problems.error(node.line_of(key), f"{path}.{key}", text)
            return
        lit_ma = self._models[chip.model].currents_ma(chip, light)[1:]
        least_ma, most_ma = light.min_current_ma or 0, light.max_current_ma
        under_ma = [each for each in lit_ma if most_ma is None or each <= most_ma + 1e-9]
        if not under_ma:
            key, text = "max_current_ma", f"{most_ma:g} leaves no lit level; the lowest is {lit_ma[0]:g} mA"
        elif under_ma[-1] < least_ma - 1e-9:
            key = "min_current_ma"
            text = f"{least_ma:g} leaves no lit level; the highest is {under_ma[-1]:g} mA"
        else:
            return
        self._problems.error(node.line_of(key), f"{path}.{key}", text)

    def _group(self, name: str, node: Node, path: str) -> tuple[str, ...]:
        lights = self._light_names
        if name in lights:
            self._problems.error(node.line, path, "is a light's name too; choose another")
        try:
            members = keys.GROUP.read(node, path, self._problems)
        except BadValueError as error:
            self._problems.error(node.line, path, str(error))
            return ()
        for member in members:
            if member not in lights:
                self._problems.error(
                    node.line,
                    path,
                    f"no light is named {shown(member)}; {remedy_for_unknown(member, lights)}",
                )
        return tuple(dict.fromkeys(members))

    def _check_channels(self, light: LightConfig, node: Node, path: str) -> None:
        key = "rgb" if light.rgb else "channels"
        if not light.outputs:
            self._problems.error(node.line, path, "names no outputs; add channels: [0], or rgb: [0, 1, 2]")
        elif light.rgb and light.channels:
            self._problems.error(node.line_of(key), path, "has both channels and rgb; keep one")
        elif not any(light.white_balance) or (node.has("white_balance") and not light.rgb):
            text = "is all zeros; raise one above 0" if light.rgb else "needs an rgb light; remove it"
            self._problems.error(node.line_of("white_balance"), f"{path}.white_balance", text)
        for channel in light.outputs:
            self._claim(f"channel {channel} of {light.chip}", node.line_of(key), f"{path}.{key}")

    def _pin(self, name: str, node: Node, path: str) -> None:
        chip = self._named_chip(node, path)
        table = ((channels := self._channels(chip)) or keys.ANY_CHANNELS).pin
        values = table.read_keys(node, path, self._problems)
        if chip is None or len(values) < len(table.keys):
            return
        values["poll_ms"] = values.pop("poll")
        pin = self._pins[name] = PinConfig(name=name, **values)
        if not channels:
            others = " or ".join(name for name, model in self._models.items() if model.schema.channels)
            self._problems.error(
                node.line_of("chip"), f"{path}.chip", f"a {chip.model} has no pins; name an {others}"
            )
        if pin.direction == "input" and node.has("default"):
            text = "an input has no default; remove it, or add direction: output"
            self._problems.error(node.line_of("default"), f"{path}.default", text)
        if pin.direction == "output" and node.has("poll"):
            text = "an output is not read; remove this key, or set direction: input"
            self._problems.error(node.line_of("poll"), f"{path}.poll", text)
        self._claim(f"channel {pin.channel} of {pin.chip}", node.line_of("channel"), f"{path}.channel")
