"""Test a new board: each light's levels and colours, each button, and the drivers' assumptions.

Watch the LEDs, type what a meter in series with one of them shows, or give --meter. Nothing is changed for good.
The exit status is 1 if a step has failed, and 3 if none has but some light had no step verified.
"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

from backlightd import names
from backlightd.chips.checks import Evidence
from backlightd.cli.lights import matching_lights
from backlightd.cli.printing import chip_wiring, print_json, read_duration_ms
from backlightd.cli.selftest.buttons import ButtonTest
from backlightd.cli.selftest.diagnosis import CONFIRMED, OPEN, REFUTED, Diagnosis
from backlightd.cli.selftest.lights import LightTest, Settings
from backlightd.cli.selftest.readings import Command
from backlightd.cli.selftest.results import FAIL, PASS, UNVERIFIED, Result
from backlightd.cli.terminal import BOLD, GREEN, RED, YELLOW, end_cleanly_on_signals, styled
from backlightd.client import Client, Objects, connect
from backlightd.errors import InvalidRequestError
from backlightd.parsing.shares import parse_share

EXIT_STATUSES = {PASS: 0, FAIL: 1, UNVERIFIED: 3}
_LOOKS = {PASS: ("ok", GREEN), FAIL: ("FAILED", RED), UNVERIFIED: ("unverified", YELLOW)}

Say = Callable[[str], None]


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--meter",
        metavar="COMMAND",
        help="ask nothing, and run this to read one LED's current in mA; "
        "it gets BACKLIGHTD_LIGHT, BACKLIGHTD_STEP and BACKLIGHTD_LED",
    )
    add(
        "--press",
        metavar="COMMAND",
        help="run this to work each button; it gets BACKLIGHTD_PIN, and press or release in BACKLIGHTD_STEP",
    )
    add("--tolerance", metavar="SHARE", help="let a current be off by this much (default: by the datasheet)")
    add(
        "--timeout",
        metavar="TIME",
        default="10s",
        help="wait this long for a command or a button (default: 10s)",
    )
    add(
        "--hold",
        metavar="TIME",
        help="show each step this long, where no question waits for you "
        "(default: 3s; 300ms with --meter; 0 on emulated chips)",
    )


def _settings(options: Namespace) -> Settings:
    tolerance = None if options.tolerance is None else parse_share(options.tolerance)
    if tolerance in (0, 1):
        raise InvalidRequestError("the tolerance must be above 0% and below 100%; write one as in 10%")
    if not (timeout_s := read_duration_ms(options.timeout) / 1000):
        raise InvalidRequestError("the timeout must be above 0; write one as in 10s")
    return Settings(
        meter=None if options.meter is None else Command("the meter", options.meter, timeout_s),
        presser=None
        if options.press is None
        else Command("the command of --press", options.press, timeout_s),
        may_ask=sys.stdin.isatty() and not options.json and options.meter is None,
        hold_s=read_duration_ms(options.hold) / 1000 if options.hold else None,
        tolerance=tolerance,
        timeout_s=timeout_s,
    )


def _verdict_line(verdict: str, detail: str) -> str:
    word, style = _LOOKS[verdict]
    return styled(f"    {word}: {detail}" if detail else f"    {word}", style)


async def _test_light(test: LightTest, say: Say) -> None:
    say(styled(f"{test.light.state.name}: {chip_wiring(test.chip)}", BOLD))
    for step in test.steps():
        result, text = test.begin(step), step.text
        if test.light.state.current_known and not any(step.blink_ms):
            text += f" Expect {result.lit_ma:.3g} mA{'' if step.color or step.icon else ' in each LED'}."
        say(f"  {text}")
        await test.run(result)
        say(_verdict_line(result.verdict, result.detail))
    if not test.stays_readable:
        await test.end()


async def _test_buttons(
    client: Client, objects: Objects, settings: Settings, say: Say
) -> list[dict[str, str]]:
    buttons = []
    for pin in (each[names.PIN] for each in objects.values() if names.PIN in each):
        if pin["Direction"] == "input":
            say(styled(f"{pin['Name']}: an input pin", BOLD))
            verdict, detail = await ButtonTest(
                client, pin, names.EMULATOR in objects[pin["Chip"]], settings
            ).run()
            say(_verdict_line(verdict, detail))
            buttons.append({"pin": pin["Name"], "result": verdict, "detail": detail})
    return buttons


def _step_report(test: LightTest, result: Result) -> dict[str, Any]:
    is_in_ma = test.light.state.current_known
    return {
        "light": test.light.state.name,
        "step": result.step.name,
        "led": result.main_led,
        "expected_ma": result.lit_ma if is_in_ma else None,
        "measured_ma": result.measured_ma.get(result.main_led)
        if is_in_ma or result.evidence is Evidence.METER
        else None,
        "tolerance": result.tolerance.share,
        "evidence": result.evidence.value if result.evidence else None,
        "result": result.verdict,
        "detail": result.detail,
    }


def _assumptions(diagnoses: dict[LightTest, Diagnosis]) -> list[dict[str, str]]:
    """Of the lights on one chip, one is enough to refute an assumption, or else to confirm it."""
    verdicts: dict[tuple[str, str, str], set[str]] = {}
    for test, diagnosis in diagnoses.items():
        for each in test.checks.assumptions(test.subject):
            verdicts.setdefault((test.chip["Name"], each.text, each.to_settle), set()).add(
                diagnosis.verdict_on(each)
            )
    return [
        {
            "chip": chip,
            "assumption": text,
            "result": next(each for each in (REFUTED, CONFIRMED, OPEN) if each in found),
            "to_settle": to_settle,
        }
        for (chip, text, to_settle), found in verdicts.items()
    ]


def _report(tests: list[LightTest], buttons: list[dict[str, str]], objects: Objects) -> dict[str, Any]:
    diagnoses = {test: Diagnosis(test) for test in tests}
    steps = [_step_report(test, result) for test in tests for result in test.results]
    causes = [
        {"name": test.light.state.name, "cause": each} for test in tests for each in diagnoses[test].causes()
    ]
    causes += [{"name": each["pin"], "cause": each["detail"]} for each in buttons if each["result"] == FAIL]
    unverified = [
        test.light.state.name for test in tests if all(each.verdict == UNVERIFIED for each in test.results)
    ]
    has_failed = any(each["result"] == FAIL for each in (*steps, *buttons))
    return {
        "result": FAIL if has_failed else UNVERIFIED if unverified else PASS,
        "emulated": any(names.EMULATOR in each for each in objects.values()),
        "steps": steps,
        "buttons": buttons,
        "causes": causes,
        "unverified_lights": unverified,
        "hiding_limits": sorted({limit for test in tests for limit in test.hiding_limits}),
        "assumptions": _assumptions(diagnoses),
    }


def _print_summary(report: dict[str, Any]) -> None:
    chip = None
    for each in report["assumptions"]:
        if each["chip"] != chip:
            chip = each["chip"]
            print(styled(f"What the driver assumes about {chip}:", BOLD))
        advice = f"; {each['to_settle']}" if each["result"] == OPEN else ""
        print(f"  {each['result']:10} {each['assumption']}{advice}")
    if chip and report["emulated"]:
        print("The emulated chips make the same assumptions, so only a real board settles them.")
    for each in report["causes"]:
        print(styled(f"Likely cause for {each['name']}: {each['cause']}", RED))
    if limits := ", ".join(report["hiding_limits"]):
        remedy = "to test those, clear each limit or pause its policy, as in: backlightctl pause power"
        print(styled(f"Steps were hidden by: {limits}; {remedy}", YELLOW))
    if report["unverified_lights"]:
        print(styled(f"No step was verified for: {', '.join(report['unverified_lights'])}", YELLOW))
    count = [each["result"] for each in (*report["steps"], *report["buttons"])].count
    print(f"{count(PASS)} as expected, {count(FAIL)} not, {count(UNVERIFIED)} unverified")


async def run(options: Namespace) -> int:
    def say(line: str) -> None:
        if not options.json:
            print(line, flush=True)

    settings = _settings(options)
    end_cleanly_on_signals()
    async with connect(options.bus, options.is_interactive) as client:
        lights, objects = await matching_lights(client, options), await client.objects()
        # A display comes first, and then stays lit for the questions about the rest.
        lights.sort(key=lambda light: light.state.kind != "display")
        tests = [LightTest(light, await light.curve(), objects, settings) for light in lights]
        for test in tests:
            await _test_light(test, say)
        is_whole_board = not (options.device or options.device_class)
        buttons = await _test_buttons(client, objects, settings, say) if is_whole_board else []
        for test in tests:
            if test.stays_readable:
                await test.end()
    report = _report(tests, buttons, objects)
    (print_json if options.json else _print_summary)(report)
    return EXIT_STATUSES[report["result"]]
