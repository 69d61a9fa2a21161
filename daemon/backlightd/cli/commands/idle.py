"""Show or change how backlight-idle dims. A change is saved, and wins over idle.yaml until `idle reset`."""

import sys
from argparse import ArgumentParser, Namespace
from typing import Any

from backlightd import names
from backlightd.cli.lights import connected
from backlightd.cli.printing import not_running, print_json
from backlightd.client import Client
from backlightd.errors import BacklightError, InvalidRequestError, shown
from backlightd.parsing.shares import parse_share
from backlightd.parsing.times import format_time, parse_timeout_s

# Each setting's property on the bus, and a value to show in a hint.
SETTINGS = {
    "dim-after": ("DimAfterSeconds", "30s"),
    "dim": ("Dim", "30%"),
    "off-after": ("OffAfterSeconds", "5min"),
}
SYNONYMS = {"pause": "off", "resume": "on"}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "setting",
        nargs="?",
        help="give off to pause dimming, on to resume it, dim-after, dim or off-after with a value, or reset",
    )
    parser.add_argument(
        "value", nargs="*", help="give a time, such as 30s, 5min or never; for dim, a share such as 30%%"
    )


async def _change(client: Client, setting: str, value: str) -> None:
    if setting in SETTINGS:
        name, example = SETTINGS[setting]
        if not value:
            raise InvalidRequestError(
                f"{setting} needs a value, as in: backlightctl idle {setting} {example}"
            )
        number = parse_share(value) if setting == "dim" else parse_timeout_s(value) or 0.0
        await client.set_property(names.ROOT_PATH, names.IDLE, name, "d", float(number))
    elif setting not in ("on", "off", "reset"):
        forms = ", ".join(f"{each} {example}" for each, (_, example) in SETTINGS.items())
        raise InvalidRequestError(f"{shown(setting)} is no idle setting; write {forms}, off, on or reset")
    elif value:
        hint = f"; to set the time, write: backlightctl idle off-after {value}" if setting == "off" else ""
        raise InvalidRequestError(f"idle {setting} takes no value{hint}")
    elif setting == "reset":
        await client.call(names.ROOT_PATH, f"{names.IDLE}.Reset")
    else:
        await client.set_property(names.ROOT_PATH, names.IDLE, "Paused", "b", setting == "off")


def _print(idle: dict[str, Any], options: Namespace) -> None:
    dim_s, off_s = idle["DimAfterSeconds"] or None, idle["OffAfterSeconds"] or None
    if options.json:
        print_json({"state": idle["State"], "dim_after_s": dim_s, "dim": idle["Dim"], "off_after_s": off_s})
        return
    print(f"state: {idle['State']}")
    for key, line in (
        ("dim_after_s", f"dim after: {format_time(dim_s)}"),
        ("dim", f"dim: {idle['Dim'] * 100:g}%"),
        ("off_after_s", f"off after: {format_time(off_s)}"),
    ):
        print(f"{line} (saved; undo with: backlightctl idle reset)" if key in idle["Overrides"] else line)


async def run(options: Namespace) -> None:
    setting = (options.setting or "").lower().replace("_", "-")
    async with connected(options) as client:
        if setting:
            await _change(client, SYNONYMS.get(setting, setting), " ".join(options.value))
        idle = await client.properties(names.ROOT_PATH, names.IDLE)
    if idle["State"] == "stopped":
        if not setting:
            raise BacklightError(not_running("idle", options.bus))
        print(f"backlightctl: that is saved, but {not_running('idle', options.bus)}", file=sys.stderr)
        return
    if setting in SETTINGS and 0 < idle["OffAfterSeconds"] < idle["DimAfterSeconds"]:
        cause = "both times count from the last input, so the light will go dark without dimming first"
        print(f"backlightctl: {cause}; make off-after the longer one", file=sys.stderr)
    if not (setting and options.quiet):
        _print(idle, options)
