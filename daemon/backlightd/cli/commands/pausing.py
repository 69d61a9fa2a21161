"""The commands that pause and resume policies: pause, resume and auto."""

import math
from argparse import ArgumentParser, Namespace

from backlightd.cli.lights import change_each, chosen_lights, connected
from backlightd.cli.policy_checks import own_policies
from backlightd.cli.printing import not_running, note, print_json
from backlightd.client import Client
from backlightd.errors import InvalidRequestError, shown
from backlightd.names import ADJUSTS
from backlightd.parsing.times import parse_timeout_s


async def _policy_named(client: Client, options: Namespace, command: str) -> str:
    """Return the policy that the command line names. Another's policy must be running or paused to be known."""
    running = [report["Name"] for report in await client.policies()]
    paused = list(await client.pauses())
    name = (options.policy or "").lower().removeprefix("backlight-").removesuffix(".service")
    if name not in (*running, *paused, *own_policies()):
        problem = f"no policy is named {shown(name)}" if name else f"{command} needs the name of a policy"
        raise InvalidRequestError(
            f"{problem}; running: {', '.join(running) or 'none'}; paused: {', '.join(paused) or 'none'}"
        )
    if command == "resume" and name not in paused:
        note(f"{name} is not paused")
    if name not in running and command == "pause":
        note(f"{name} is not running now; it will start paused, until: backlightctl resume {name}")
    elif name not in running and name in own_policies():
        note(not_running(name, options.bus))
    return name


def add_pause_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("policy", nargs="?", help="give the policy's name, as status shows it")
    parser.add_argument(
        "--for",
        dest="duration",
        metavar="TIME",
        help="resume after this long, or at a boot (default: only with resume)",
    )


async def run_pause(options: Namespace) -> None:
    """Pause a policy. It then holds nothing and changes nothing, but a touch still wakes the display."""
    duration_s = 0.0 if options.duration is None else parse_timeout_s(options.duration)
    if duration_s is None:
        raise InvalidRequestError("--for needs a time such as 2h; for a pause with no end, leave it out")
    async with connected(options) as client:
        name = await _policy_named(client, options, "pause")
        if duration_s and (await client.pauses()).get(name) == 0:
            note(f"{name} was paused with no end, and now resumes after {options.duration}")
        await client.pause(name, math.ceil(duration_s))


def add_resume_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("policy", nargs="?", help="give the policy's name, as status shows it")


async def run_resume(options: Namespace) -> None:
    """End a policy's pause."""
    async with connected(options) as client:
        await client.resume(name := await _policy_named(client, options, "resume"))
        reports = [each for each in await client.policies() if ADJUSTS in each.get("Abilities", ())]
        adjusted = {light for each in reports if each["Name"] == name for light in each["Lights"]}
        states = [light.state for light in await client.lights() if light.state.name in adjusted]
        if held := ",".join(state.name for state in states if not state.automatic):
            note(f"auto is still off for {held}; end that with: backlightctl -d {held} auto on")


def add_auto_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "state", nargs="?", type=str.lower, choices=("on", "off"), help="give on to resume, or off to pause"
    )


async def run_auto(options: Namespace) -> None:
    """Print, resume or pause automatic brightness. While it is off, backlight-ambient leaves the light alone."""
    async with chosen_lights(options) as lights:
        if options.state:
            await change_each(lights, lambda light: light.set_automatic(options.state == "on"), options)
        reports = [each for each in await lights[0].client.policies() if each["Name"] == "ambient"]
    driven = {name for report in reports for name in report["Lights"]}
    if not reports:
        note(not_running("ambient", options.bus))
    elif others := [light.state.name for light in lights if light.state.name not in driven]:
        remedy = "add it under lights: in /etc/backlightd/ambient.yaml"
        note(f"backlight-ambient does not drive {', '.join(others)}; {remedy}")
    if options.state:
        return
    for is_on in (light.state.automatic for light in lights):
        print_json(is_on) if options.json else print("on" if is_on else "off")
