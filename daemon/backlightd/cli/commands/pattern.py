"""List the config's patterns and say which show, or turn one on or off."""

from argparse import ArgumentParser, Namespace
from typing import Any

from backlightd import names
from backlightd.cli.commands.holds import lease_s_of
from backlightd.cli.lights import connected
from backlightd.cli.printing import note, print_json, why_held_dark
from backlightd.client import Client
from backlightd.config.values import FALSE_WORDS, TRUE_WORDS, unknown_pattern_message
from backlightd.errors import BacklightError, InvalidRequestError, printable, shown

Pattern = dict[str, Any]


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="name a pattern of the config")
    parser.add_argument("state", nargs="?", help="give on or off")
    parser.add_argument("--lease", metavar="TIME", help="turn it off again after this long")


async def _hidden_because(client: Client, pattern: Pattern) -> list[str]:
    """Return why this pattern, which is on, does not show on some of its lights."""
    reasons = []
    for name in pattern["Lights"]:
        if name not in pattern["ShownOn"]:
            state = (await client.light(name)).state
            reason = None if pattern["Urgent"] else why_held_dark(state._replace(pattern=""))
            reasons.append(reason or f"{name} shows {state.pattern}")
    return reasons


async def _print(client: Client, patterns: list[Pattern], options: Namespace) -> None:
    if options.json:
        keys = {"Name", "Lights", "Priority", "Urgent", "Repeat", "On", "By"}
        print_json(
            [
                {key.lower(): each[key] for key in sorted(keys)} | {"shown_on": each["ShownOn"]}
                for each in patterns
            ]
        )
        return
    if not patterns:
        note("the config has no patterns; add them in its section patterns")
    for each in sorted(patterns, key=lambda each: -each["Priority"]):
        about = f"priority {each['Priority']}{', urgent' if each['Urgent'] else ''}, for {', '.join(each['Lights'])}"
        state = "off"
        if each["On"]:
            shows = [f"it shows on {', '.join(each['ShownOn'])}"] if each["ShownOn"] else []
            state = "; ".join([f"on, by {each['By']}", *shows, *await _hidden_because(client, each)])
        print(f"{each['Name']} ({about}): {state}")


async def _switch(client: Client, pattern: Pattern, options: Namespace) -> None:
    name, word = pattern["Name"], options.state.lower()
    if word not in (*TRUE_WORDS, *FALSE_WORDS):
        raise InvalidRequestError(f"{shown(options.state)} is neither on nor off; write one of the two")
    is_on = word in TRUE_WORDS
    if pattern["Owner"] and pattern["Policy"] and not is_on and not pattern["Repeat"]:
        policy = pattern["Policy"]
        raise BacklightError(f"the policy {policy} holds {name}; to end it, run: backlightctl pause {policy}")
    await client.set_pattern(name, is_on, lease_s_of(names.PATTERN, options.lease) if options.lease else 0)
    for each in await client.patterns():
        if each["Name"] == name and each["On"]:
            for reason in await _hidden_because(client, each):
                note(f"{name} is on, but {reason}")


async def run(options: Namespace) -> None:
    name, state = options.name, (options.state or "").lower()
    if options.lease and state not in TRUE_WORDS:
        raise InvalidRequestError(
            f"--lease goes with on, as in: backlightctl pattern NAME on --lease {options.lease}"
        )
    async with connected(options) as client:
        patterns = {each["Name"]: each for each in await client.patterns()}
        if name is None:
            await _print(client, list(patterns.values()), options)
        elif name not in patterns and state in patterns:
            raise InvalidRequestError(
                f"the name comes first, as in: backlightctl pattern {state} {printable(name)}"
            )
        elif name not in patterns:
            raise InvalidRequestError(unknown_pattern_message(name, patterns))
        elif state:
            await _switch(client, patterns[name], options)
        else:
            await _print(client, [patterns[name]], options)
