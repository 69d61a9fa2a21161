"""The commands gain and limit. `kind` is the name of the command."""

import math
from argparse import ArgumentParser, Namespace
from typing import Any

from backlightd import names
from backlightd.cli.lights import change_each, chosen_lights
from backlightd.cli.printing import note, print_json
from backlightd.client import Light
from backlightd.errors import BacklightError, InvalidRequestError, shown
from backlightd.parsing.shares import parse_share
from backlightd.parsing.times import NEVER_WORDS, SECOND_MS, parse_duration_ms

UNTIL_CLEARED_S = (1 << 32) - 1
_EXAMPLE_NAMES = {names.GAIN: "film", names.LIMIT: "hot"}


def _add_arguments(parser: ArgumentParser, kind: str, share: str) -> None:
    add = parser.add_argument
    add(
        "name",
        nargs="?",
        help=f"name the {kind} as you like, such as {_EXAMPLE_NAMES[kind]}; '{kind} clear' clears all {kind}s",
    )
    add("value", nargs="?", help=f"give {share}, as in 30%% or 0.3, or 'clear'")
    add("--lease", metavar="TIME", help=f"end the {kind} after this long (default: when it is cleared)")


def lease_s_of(kind: str, text: str | None) -> int:
    if not text or text.lower() in NEVER_WORDS:
        return UNTIL_CLEARED_S
    lease_ms = parse_duration_ms(text, refuse_unitless_below_ms=SECOND_MS)
    if not lease_ms:
        raise InvalidRequestError(
            f"with a lease of 0 the {kind} would end as soon as this command exits; give a longer one"
        )
    if text.isdecimal() and lease_ms % SECOND_MS:
        note(f"{text} has no unit, so it is taken as {text}ms; for seconds, write {text}s")
    return math.ceil(lease_ms / SECOND_MS)


def _is_clear(word: str | None) -> bool:
    return (word or "").lower() == "clear"


def _values(kind: str, light: Light) -> dict[str, float]:
    return light.state.gains if kind == names.GAIN else light.state.limits


def _note_missing(kind: str, light: Light, name: str | None, options: Namespace) -> None:
    values = _values(kind, light)
    if options.quiet or options.json:
        return
    if name is None and not values:
        note(f"{light.state.name} has no {kind}s")
    elif name is not None and name not in values:
        note(f"{light.state.name} has no {kind} named {shown(name)}; it has: {', '.join(values) or 'none'}")


async def _held_by_policies(kind: str, light: Light, name: str | None) -> dict[str, dict[str, Any]]:
    """Return, by name, the holds that a running policy would set again if they were cleared."""
    if not any(name in (None, each) for each in _values(kind, light)):
        return {}
    return {
        hold["name"]: hold
        for hold in await light.holds()
        if hold["kind"] == kind
        and name in (None, hold["name"])
        and {"insist", "owner", "policy"} <= hold.keys()
    }


def _holder_in_words(light: Light, hold: dict[str, Any]) -> str:
    return f"the policy {hold['policy']} holds the {hold['kind']} {hold['name']} of {light.state.name}"


async def _set(kind: str, lights: list[Light], options: Namespace) -> None:
    name = options.name
    if _is_clear(name) and options.value[:1].isalpha():
        raise InvalidRequestError(f"the name comes first, as in: backlightctl {kind} {options.value} clear")
    if options.value.lower() in NEVER_WORDS:
        raise InvalidRequestError(f"to end the {kind}, write: backlightctl {kind} {name} clear")
    share, lease_s = parse_share(options.value), lease_s_of(kind, options.lease)
    set_hold = Light.set_gain if kind == names.GAIN else Light.set_limit
    overridden = [
        (light, hold) for light in lights for hold in (await _held_by_policies(kind, light, name)).values()
    ]
    await change_each(lights, lambda light: set_hold(light, name, share, options.fade_ms, lease_s), options)
    for light, hold in overridden:
        effect = (
            f"is overridden until: backlightctl gain {name} clear" if kind == names.GAIN else "keeps it too"
        )
        remedy = f"to stop the policy, run: backlightctl pause {hold['policy']}"
        note(f"{_holder_in_words(light, hold)}, and {effect}; {remedy}")


async def _clear(kind: str, lights: list[Light], name: str | None, options: Namespace) -> None:
    """A policy's hold is left alone, since clearing it would only light the display until the policy sets it again."""
    held = {light: await _held_by_policies(kind, light, name) for light in lights}
    for light, holds in held.items():
        for hold in holds.values():
            text = f"{_holder_in_words(light, hold)}; to end it, run: backlightctl pause {hold['policy']}"
            if name is not None:
                raise BacklightError(text)
            note(text)
    clear_hold = Light.clear_gain if kind == names.GAIN else Light.clear_limit

    async def clear(light: Light) -> None:
        _note_missing(kind, light, name, options)
        cleared = list(_values(kind, light)) if name is None else [name]
        for each in cleared:
            if each not in held[light]:
                await clear_hold(light, each, options.fade_ms)

    await change_each(lights, clear, options)


def _list(kind: str, lights: list[Light], options: Namespace) -> None:
    wanted, example = options.name, _EXAMPLE_NAMES[kind]
    is_in_use = any(wanted in _values(kind, light) for light in lights)
    if wanted and wanted.lstrip("+-.,")[:1].isdecimal() and not is_in_use:
        raise InvalidRequestError(f"a {kind} needs a name, as in: backlightctl {kind} {example} {wanted}")
    if options.lease:
        form = f"backlightctl {kind} {wanted or example} 30% --lease {options.lease}"
        raise InvalidRequestError(f"--lease needs a name and a value, as in: {form}")
    for light in lights:
        _note_missing(kind, light, wanted, options)
        values = {name: value for name, value in _values(kind, light).items() if wanted in (None, name)}
        if options.json:
            print_json(values)
            continue
        prefix = f"{light.state.name}: " if len(lights) > 1 else ""
        for name, value in values.items():
            print(f"{prefix}{name}: {value:g}")


async def _run(kind: str, options: Namespace) -> None:
    async with chosen_lights(options) as lights:
        if _is_clear(options.value):
            await _clear(kind, lights, options.name, options)
        elif options.value is not None:
            await _set(kind, lights, options)
        elif _is_clear(options.name):
            await _clear(kind, lights, None, options)
        else:
            _list(kind, lights, options)


def add_gain_arguments(parser: ArgumentParser) -> None:
    _add_arguments(parser, names.GAIN, "the share of the LED current to keep")


async def run_gain(options: Namespace) -> None:
    """List a light's gains, set one or clear one.

    A gain dims the light until it ends, or until the next boot.
    """
    await _run(names.GAIN, options)


def add_limit_arguments(parser: ArgumentParser) -> None:
    _add_arguments(parser, names.LIMIT, "the highest share of the light's full current")


async def run_limit(options: Namespace) -> None:
    """List a light's limits, set one or clear one.

    A limit caps the light, even in a flash, but never makes it dark.
    """
    await _run(names.LIMIT, options)
