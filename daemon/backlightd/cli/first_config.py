"""The config that `backlightctl setup` writes for a machine."""

import itertools
import json
import re
from collections.abc import Iterator

from backlightd.cli.machine import KEYBOARD_WORD, Machine, shared_name
from backlightd.config.loader import MAX_NAME_LENGTH
from backlightd.hw.class_scan import Entry

KEYBOARD_GLOB = f"*{KEYBOARD_WORD}*"
HEAD = """\
# Written by `backlightctl setup`. `man backlightd.yaml` lists every key.
# After a change, run: sudo backlightctl reload
"""
HOW_TO_ADD = "# To drive another device too, uncomment its line under chips and its line under lights.\n"


def _quoted(device: str) -> str:
    is_plain = re.fullmatch("[A-Za-z][A-Za-z0-9_-]*", device) and device.lower() != "null"
    return device if is_plain else json.dumps(device)


def _new_name(device: str, taken: set[str]) -> str:
    """Derive an unused name for a chip and its light from a device's name, and add it to `taken`."""
    stem = re.sub("[^a-z0-9]+", "_", device.lower()).strip("_")
    stem = (stem if stem[:1].isalpha() else f"light_{stem}")[: MAX_NAME_LENGTH - 4]
    names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
    taken.add(name := next(each for each in names if each not in taken))
    return name


def _led_keys(leds: list[Entry], glob: str = "") -> str:
    """Return the keys that select these LEDs, by `glob` if one is given."""
    if len(leds) == 1:
        return f"class: leds, device: {_quoted(glob or leds[0].name)}"
    patterns = [glob] if glob else [re.sub(f"(?<={KEYBOARD_WORD}).*", "*", led.name) for led in leds]
    return f"class: leds, devices: [{', '.join(map(_quoted, dict.fromkeys(patterns)))}]"


def _other_lights(machine: Machine) -> Iterator[tuple[str, str]]:
    """Yield what to name each light after, and the keys that select its device."""
    for entry in machine.other_backlights:
        # A second panel's name begins with the number of its graphics card, which can change at each boot.
        yield (
            entry.connector or entry.name,
            f"device: {_quoted(re.sub('^card[0-9]+-', 'card*-', entry.name))}",
        )
    for leds in machine.other_leds:
        yield leds[0].name if len(leds) == 1 else shared_name(leds[0]), _led_keys(leds)


def config_for(machine: Machine) -> str:
    chips, lights = [], []
    if machine.panel:
        chips.append(
            f"panel: {{model: kernel}}  # The daemon looks for the panel at each start. Found: {machine.panel.name}"
        )
        lights.append("display: {chip: panel}")
    if machine.keyboard:
        # A glob still matches when the name changes: a USB keyboard's LED gets a new inputN prefix at each plugging.
        has_other_keyboard_light = any(KEYBOARD_WORD in leds[0].name for leds in machine.other_leds)
        glob = "" if has_other_keyboard_light else KEYBOARD_GLOB
        chips.append(f"keys: {{model: kernel, {_led_keys(machine.keyboard, glob)}}}")
        lights.append("keyboard: {chip: keys}")
    # "null" is reserved too, since YAML would not read it as a name.
    taken = {"panel", "display", "keys", "keyboard", "null"}
    others = list(_other_lights(machine))
    for device, keys in others:
        name = _new_name(device, taken)
        chips.append(f"# {name}: {{model: kernel, {keys}}}")
        lights.append(f"# {name}: {{chip: {name}}}")
    sections = (
        f"\n{title}:\n" + "".join(f"  {line}\n" for line in lines)
        for title, lines in (("chips", chips), ("lights", lights))
    )
    return HEAD + (HOW_TO_ADD if others else "") + "".join(sections)
