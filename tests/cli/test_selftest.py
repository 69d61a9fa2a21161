"""Faults are planted in the emulated board, and the selftest must find them. Rows 107 to 109 of the field cases."""

import asyncio
import json
import os
import pty
import re
import signal
import threading
from pathlib import Path

import pytest

from backlightd import names
from backlightd.chips.checks import Subject
from backlightd.chips.registry import MODELS
from backlightd.cli.selftest.buttons import ButtonTest
from backlightd.cli.selftest.lights import Settings
from backlightd.curve import Curve
from tests.chips.wirings import WIRINGS
from tests.policy.test_holds_programs import write_night
from tests.support.boards import ADIM, I2C, SWIRE, one_light
from tests.support.mosquitto import Mosquitto
from tests.support.processes import BIN, PROJECT, eventually, run, wait_for
from tests.support.terminal import Terminal

RGB = one_light(I2C, "rgb: [4, 5, 6]")
BUTTON = one_light(I2C) + (
    "pins:\n"
    "  button: {chip: chip, channel: 14, direction: input}\n"
    "  relay: {chip: chip, channel: 15, direction: output, default: low}\n"
)
EVERY_MODEL = f"""
chips:
  panel: {{{ADIM}}}
  keys: {{model: ncp5612, cntl: {{line: B}}}}
  dimmer: {{{I2C}}}
  boost: {{model: pwm, pwm: {{chip: 0}}, full_current_ma: 20}}
  pump: {{{WIRINGS["counter-uart"]}}}
  act: {{model: kernel, class: leds, device: ACT}}
lights:
  display: {{chip: panel}}
  keyboard: {{chip: keys, kind: keyboard}}
  status: {{chip: dimmer, rgb: [0, 1, 2]}}
  second: {{chip: boost}}
  third: {{chip: pump}}
  activity: {{chip: act}}
pins:
  button: {{chip: dimmer, channel: 14, direction: input}}
patterns:
  charging: {{lights: [status, keyboard], breathe: 1s, urgent: true}}
"""
CHIPS = ("panel", "keys", "dimmer", "lamp")


def selftest(daemon, *words):
    result = daemon.ctl("--json", "selftest", *words, check=False)
    assert result.stdout, result.stderr
    report = json.loads(result.stdout)
    assert result.returncode == {"pass": 0, "fail": 1, "unverified": 3}[report["result"]]
    return report


def causes(report):
    return [each["cause"] for each in report["causes"]]


def verdicts(report):
    return {each["step"]: each["result"] for each in report["steps"]}


def assumptions(report, result):
    return [each["assumption"] for each in report["assumptions"] if each["result"] == result]


@pytest.fixture
def meter(folder):
    """Makes a command for --meter, which prints what a function of the step and the LED returns."""
    os.mkfifo(requests := folder / "requests")
    os.mkfifo(replies := folder / "replies")
    inbox, outbox = os.open(requests, os.O_RDWR), os.open(replies, os.O_RDWR)
    functions = []

    def serve():
        while words := os.read(inbox, 100).decode().split():
            os.write(outbox, f"{functions[-1](*words)}\n".encode())

    def command(function):
        functions.append(function)
        return f'echo $BACKLIGHTD_STEP $BACKLIGHTD_LED >{requests}; read -r line <{replies}; echo "$line"'

    (thread := threading.Thread(target=serve)).start()
    yield command
    os.write(inbox, b"\n")
    thread.join()
    os.close(inbox)
    os.close(outbox)


def led_ma(daemon, led):
    return daemon.currents("chip")[int({"red": 4, "green": 5, "blue": 6}.get(led, led))]


@pytest.fixture(params=["emulator", "meter"])
def readings(request, meter):
    """Makes the arguments with which the readings come from the emulator, or from a meter that shows 0.01 mA."""
    if request.param == "emulator":
        return lambda daemon: ()
    return lambda daemon: ("--meter", meter(lambda step, led: f"{led_ma(daemon, led):.2f}"))


@pytest.mark.parametrize(
    "config",
    [
        *(pytest.param(one_light(chip), id=name) for name, chip in WIRINGS.items()),
        one_light(f"{ADIM}, leds: 1", "min_current_ma: 5, max_current_ma: 7"),
        one_light(f"{ADIM}, pwm: {{chip: 0}}", "min_current_ma: 1"),
        one_light(f"{SWIRE}, leds: 1, rbias_ohms: 47k"),
        one_light(SWIRE, "max_current_ma: 1"),
        one_light(I2C, "rgb: [6, 2, 9], white_balance: [1, 0.5, 0.2], max_current_ma: 10"),
        one_light("model: kernel, class: leds, devices: ['blue:a', 'red:a', 'green:a']"),
        one_light("model: kernel, class: leds, devices: [one, two]"),
        one_light("model: kernel, class: leds, device: rgb"),
    ],
)
def test_a_sound_board_passes_every_step(start_daemon, config):
    report = selftest(start_daemon(config))
    assert [each for each in report["steps"] if each["result"] != "pass"] == []
    assert (report["result"], report["causes"], assumptions(report, "refuted")) == ("pass", [], [])


@pytest.mark.parametrize(
    ("config", "faults", "cause"),
    [
        (one_light(ADIM), [("open", 3)], "the LED on output 3 is open"),
        (one_light(SWIRE), [("open", 0)], "the LED on output 0 is open"),
        (one_light(SWIRE), [("open", 1)], "the LED on output 1 is open"),
        (one_light(I2C, "channels: [1, 2]"), [("open", 2)], "the LED on output 2 is open"),
        (one_light(I2C), [("open", 0)], "no LED lights; a LED is open"),
        (one_light(I2C, "channels: [1, 2]"), [("short", 2)], "only the LED on output 2 has a wrong current"),
        (RGB, [("open", 5)], "the green LED is open"),
        (RGB, [("swap", 0x50)], "blue lights red; in the config, write rgb: [6, 5, 4]"),
        (RGB, [("swap", 0x30), ("swap", 0x60)], "write rgb: [5, 6, 4]"),
        (
            one_light(SWIRE),
            [("rbias", 22_000)],
            "not the config's 10 kΩ; change the resistor, or write rbias_ohms: 22000",
        ),
        (
            one_light(f"{SWIRE}, rbias_ohms: 20k", "min_current_ma: 2"),
            [("rbias", 10_000)],
            "rbias_ohms: 10000",
        ),
        (one_light(SWIRE), [("rbias", 11_000)], "R_bias is about 11 kΩ"),
        (one_light(ADIM), [("lose_pulse", 1)], "a pulse is lost"),
        (one_light(f"{ADIM}, pwm: {{chip: 0}}"), [("lose_pulse", 7)], "a pulse is lost"),
        (one_light(SWIRE), [("lose_pulse", 2)], "a pulse is lost"),
        (one_light(SWIRE), [("lose_pulse", 20)], "a pulse is lost"),
        (one_light(WIRINGS["counter-gpio"]), [("lose_pulse", 1)], "a pulse is lost"),
    ],
    ids=lambda value: "" if "chips:" in value else str(value)[:30],
)
def test_a_planted_fault_fails_and_is_the_only_cause_named(start_daemon, readings, config, faults, cause):
    daemon = start_daemon(config)
    for fault in faults:
        daemon.inject("chip", *fault)
    report = selftest(daemon, *readings(daemon))
    [named] = causes(report)
    assert (report["result"], cause in named) == ("fail", True), named
    assert assumptions(report, "refuted") == []
    if advice := re.search(r"rgb: \[.*\]", named):
        # A reload keeps the emulated chip, with its fault.
        daemon.config.write_text(config.replace("rgb: [4, 5, 6]", advice[0]))
        daemon.ctl("reload")
        daemon.ctl("-d", "light", "color", "red")
        daemon.ctl("-d", "light", "set", "100%")
        assert daemon.currents("chip")[4:7] == [20, 0, 0]


@pytest.mark.parametrize(
    "config", [one_light(ADIM), one_light(f"{ADIM}, pwm: {{chip: 0}}"), one_light(SWIRE), RGB]
)
@pytest.mark.parametrize("limit", ["100%", "1%"])
def test_a_dead_board_passes_no_step(start_daemon, config, limit):
    daemon = start_daemon(config)
    daemon.ctl("limit", "hot", limit)
    report = selftest(daemon, "--meter", "echo 0", "--tolerance", "99%")
    assert (report["result"] != "pass", "pass" in verdicts(report).values()) == (True, False)
    assert assumptions(report, "confirmed") == assumptions(report, "refuted") == []


def test_a_lost_pulse_does_not_leave_the_display_too_dim_to_read_the_result(start_daemon):
    daemon = start_daemon(one_light(ADIM, "default: 1"))
    daemon.inject("chip", "lose_pulse", 1)
    assert selftest(daemon)["result"] == "fail"
    wait_for(lambda: daemon.currents("chip")[0] == 25)


def test_a_meter_that_prints_amperes_is_not_taken_for_a_dead_board(start_daemon, meter):
    daemon = start_daemon(one_light(ADIM))
    [cause] = causes(selftest(daemon, "--meter", meter(lambda step, led: led_ma(daemon, led) / 1000)))
    assert "seem to be in amperes" in cause


def test_a_chip_that_is_missing_hot_or_deaf_is_named(start_daemon):
    daemon = start_daemon(None)
    daemon.inject("dimmer", "unplug", 1)
    daemon.inject("panel", "temperature", 170)
    found = {each["name"]: each["cause"] for each in selftest(daemon)["causes"]}
    assert ("thermal" in found["display"], "0x68" in found["logo"], "0x68" in found["button"]) == (True,) * 3
    assert (
        "stays at 25 mA at every level" in causes(selftest(daemon, "-d", "keyboard", "--meter", "echo 25"))[0]
    )


@pytest.mark.parametrize(
    ("chip", "wrong", "refuted"),
    [
        (
            ADIM,
            lambda step, ma: {0.4: 0.78, 1.2: 1.56}.get(ma, ma),
            ["The currents are those of Table 6, down to 0.4 mA"],
        ),
        (
            ADIM,
            lambda step, ma: 1.2 if step == "wake" else ma,
            ["The first pulse may come 40 µs after the chip wakes"],
        ),
        (
            ADIM,
            lambda step, ma: 7.5 if step == "shutdowns" else ma,
            ["A low of 31 ms always shuts the chip down"],
        ),
        (
            SWIRE,
            lambda step, ma: 2 if step == "wake" else ma,
            ["When the chip is off, a short high wakes it and is not counted"],
        ),
        (
            f"{SWIRE}, rbias_ohms: 20k",
            lambda step, ma: ma / 2 if "icon" in step else ma,
            ["R_bias scales the 16 levels, but not the ICON currents"],
        ),
    ],
)
def test_a_part_that_differs_refutes_just_that_assumption(start_daemon, meter, chip, wrong, refuted):
    daemon = start_daemon(one_light(chip))
    assert set(refuted) <= set(assumptions(selftest(daemon), "confirmed"))
    report = selftest(daemon, "--meter", meter(lambda step, led: wrong(step, led_ma(daemon, led))))
    assert assumptions(report, "refuted") == refuted


@pytest.mark.parametrize("model", ["cat3649", "ncp5612", "n64l1603"])
def test_the_assumptions_are_as_many_as_the_chips_page_lists(model):
    [page] = (PROJECT / "docs").rglob(f"{model}.md")
    rows = re.search(r"\| The driver assumes.*\n.*\n((?:\|.*\n)+)", page.read_text())[1].splitlines()
    subject = Subject(Curve((0, 1), False), "gpio+pwm", 1)
    assert len(list(MODELS[model].checks.assumptions(subject))) == len(rows)


@pytest.mark.parametrize(
    ("chip", "factor", "words", "result"),
    [
        (ADIM, 1.09, (), "pass"),
        (ADIM, 1.12, (), "fail"),
        (SWIRE, 0.96, (), "pass"),
        (SWIRE, 0.93, (), "fail"),
        (SWIRE, 0.93, ("--tolerance", "10%"), "pass"),
    ],
)
def test_the_tolerance_is_the_datasheets_unless_one_is_given(
    start_daemon, meter, chip, factor, words, result
):
    daemon = start_daemon(one_light(chip))
    command = meter(lambda step, led: f"{factor * led_ma(daemon, led) / 1000:+E} A")
    assert selftest(daemon, "--meter", command, *words)["result"] == result


@pytest.mark.parametrize(
    ("config", "current", "unverified"),
    [
        (one_light(SWIRE), lambda all_ma: all_ma[0], {"icon-1", "icon-2", "icon-3", "icon-4"}),
        (one_light(SWIRE), lambda all_ma: all_ma[1], set()),
        (RGB, max, {"red", "green", "blue"}),
    ],
)
def test_a_meter_that_cannot_choose_a_led_fails_no_sound_board(
    start_daemon, meter, config, current, unverified
):
    daemon = start_daemon(config)
    report = selftest(daemon, "--meter", meter(lambda step, led: current(daemon.currents("chip"))))
    assert {step: each for step, each in verdicts(report).items() if each != "pass"} == dict.fromkeys(
        unverified, "unverified"
    )


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("echo 20; echo no probe >&2; exit 4", "failed with status 4, and said 'no probe'"),
        ("no-such-meter", "not found"),
        ("kill -9 $$", "killed by signal 9"),
        ("true", "printed nothing"),
        ("echo nan", "printed 'nan'"),
        ("echo 20 V", "printed '20 V'"),
        ("echo 20; echo 000", r"printed '20\n000'"),
        (r"printf '\033[2J\377'", r"printed '\x1b[2J"),
    ],
)
def test_a_bad_meter_fails_each_step_with_its_cause(start_daemon, command, cause):
    report = selftest(start_daemon(one_light(I2C)), "--meter", command)
    assert {(each["result"], each["measured_ma"], cause in each["detail"]) for each in report["steps"]} == {
        ("fail", None, True)
    }


@pytest.mark.parametrize("rest", ["wait", "yes", "echo 1"])
def test_a_meter_leaves_no_process_even_if_it_hangs(start_daemon, folder, rest):
    command = f"trap '' TERM; sleep 600 & echo $! $$ >>{folder}/pids; {rest}"
    hangs = rest != "echo 1"
    report = selftest(start_daemon(one_light(I2C)), "--meter", command, "--timeout", "1s" if hangs else "30s")
    assert ("did not end within 1 s" in report["steps"][0]["detail"]) == hangs
    assert ("keeps hanging" in report["steps"][-1]["detail"]) == hangs
    wait_for(lambda: not any(map(is_running, (folder / "pids").read_text().split())), "the meter to end")


def everything(daemon):
    return daemon.ctl("-l", "--json").stdout, daemon.ctl("pin").stdout, [*map(daemon.currents, CHIPS)]


@pytest.fixture
def busy_daemon(start_daemon):
    daemon = start_daemon(None)
    for line in (
        "gain film 0",
        "-d keyboard off",
        "-d keyboard icon 2",
        "-d status color teal",
        "-d status set 30%",
        "-d alarm set 100%",
        "-d alarm blink 500",
        "pin relay low",
    ):
        daemon.ctl(*line.split())
    return daemon


def test_row_107_it_tests_the_light_itself_and_leaves_all_as_it_was(busy_daemon):
    before = everything(busy_daemon)
    said = busy_daemon.ctl("selftest").stdout
    assert "Level 32 of 32. Expect 25 mA in each LED.\n    ok: 25 mA" in said
    assert said.endswith(" as expected, 0 not, 0 unverified\n")
    wait_for(lambda: everything(busy_daemon) == before)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_selftest_leaves_all_as_it_was_and_no_meter(busy_daemon, spawn, folder, number):
    before, pids = everything(busy_daemon), folder / "pids"
    words = ["selftest", "--timeout", "10m", "--meter", f"sleep 600 & echo $! $$ >{pids}; wait"]
    process = spawn([BIN / "backlightctl", "--bus", busy_daemon.address, *words], folder / "selftest.log")
    wait_for(lambda: pids.exists() and pids.read_text())
    assert busy_daemon.currents("panel") == [25] * 6
    status = busy_daemon.ctl("-d", "display", "status").stdout
    assert ("in a selftest" in status, "dark because" in status) == (True, False)
    assert "a step of the selftest" in busy_daemon.ctl("doctor", check=False).stdout
    second = busy_daemon.ctl("selftest", check=False)
    assert (second.returncode, "ok" in second.stdout, second.stderr.count("\n")) == (1, False, 1)
    process.send_signal(number)
    wait_for(lambda: everything(busy_daemon) == before and not any(map(is_running, pids.read_text().split())))


@pytest.mark.needs("mosquitto")
def test_it_passes_with_every_policy_running_and_ambient_learns_nothing(tree, start_daemon, spawn, folder):
    daemon = start_daemon(EVERY_MODEL)
    (folder / "in_illuminance_input").write_text("100")
    os.mkfifo(folder / "touches")
    tree.thermal_zone("thermal_zone0", "soc", 80000)
    (folder / "power.yaml").write_text("hot: {sensor: soc, above: 70, gain: 50%}")
    policies = {
        "ambient": ["--sensor", folder, "--state-dir", folder],
        "idle": ["--input", folder / "touches", "--off-after", "1s"],
        "schedule": ["--config", write_night(folder)],
        "power": ["--config", folder / "power.yaml"],
    }
    for name, words in policies.items():
        spawn([BIN / f"backlight-{name}", "--bus", daemon.address, *words], folder / f"{name}.log")
        # Ambient leaves a dark display alone, so it has to set the brightness before the others start.
        wait_for(lambda: daemon.get("display", "Brightness") != 0.5, "ambient's first change")
    with Mosquitto(folder, spawn) as broker:
        watcher = broker.start().watch()
        broker.start_client(daemon.address)
        wait_for(lambda: all(name in daemon.ctl("status").stdout for name in (*policies, "mqtt")))
        wait_for(
            lambda: daemon.get("display", "Gains").items() >= {"idle": 0, "schedule": 0, "hot": 0.5}.items()
        )
        wait_for(lambda: watcher.light("display"))
        wait_for(lambda: not any(daemon.currents("panel")))
        daemon.ctl("-d", "status", "flash", "1000")
        daemon.ctl("pattern", "charging", "on")
        brightness = daemon.get("display", "Brightness")
        report = selftest(daemon)
        assert {each["result"] for each in (*report["steps"], *report["buttons"])} == {"pass"}
        assert (daemon.get("display", "Brightness"), any(daemon.currents("panel"))) == (brightness, False)
        assert daemon.get("status", "Flashing")
    shown = run(BIN / "backlight-ambient", "--bus", daemon.address, *policies["ambient"], "--show").stdout
    assert ("learnt:" in shown, (folder / "ambient.json").exists()) == (False, False)


def test_steps_that_a_limit_hides_are_unverified(start_daemon, meter):
    daemon, seen_ma = start_daemon(one_light(SWIRE)), []
    daemon.ctl("limit", "hot", "50%")

    def read(step, led):
        seen_ma.append(led_ma(daemon, led))
        if step == "level-4":
            daemon.ctl("limit", "hot", "7%")
        return led_ma(daemon, led)

    report = selftest(daemon, "--meter", meter(read))
    hidden = {each["step"] for each in report["steps"] if each["detail"] == "the limit hot hides this step"}
    assert hidden == {"level-16", "level-12", "level-4", "changes"}
    assert {verdicts(report)[step] for step in hidden} == {"unverified"}
    assert (report["result"], report["hiding_limits"], max(seen_ma)) == ("pass", ["hot"], 10)


@pytest.mark.parametrize("upkeep", ["restart", "reload"])
def test_a_step_does_not_pass_through_a_restart_or_a_change_of_its_light(start_daemon, meter, upkeep):
    daemon = start_daemon(one_light(SWIRE))

    def read(step, led):
        current_ma = led_ma(daemon, led)
        if step == "level-8" and upkeep == "restart":
            daemon.stop()
            daemon.start()
        elif step == "level-8":
            daemon.config.write_text(one_light(SWIRE, "min: 5%"))
            daemon.ctl("reload")
        return current_ma

    found = verdicts(selftest(daemon, "--timeout", "1m", "--meter", meter(read)))
    assert found.pop("level-8") == "unverified"
    assert set(found.values()) == {"pass"}


@pytest.mark.parametrize(
    ("fault", "detail"),
    [
        (("mend", 14), "pressed and released"),
        (("open", 14), "the button is dead: output 14"),
        (("inputs", 0xBFFF), "is stuck"),
    ],
)
def test_row_109_a_dead_button_fails(start_daemon, readings, fault, detail):
    daemon = start_daemon(BUTTON)
    daemon.inject("chip", *fault)
    is_sound = fault[0] == "mend"
    wait_for(lambda: daemon.ctl("pin", "button").stdout == ("0\n" if fault[0] == "inputs" else "1\n"))
    report = selftest(daemon, "--timeout", "10s" if is_sound else "2s", *readings(daemon))
    [button] = report["buttons"]
    assert (button["pin"], detail in button["detail"]) == ("button", True)
    assert (report["result"], causes(report)) == (("pass", []) if is_sound else ("fail", [button["detail"]]))
    assert daemon.currents("chip")[15] == 20


def test_a_fixture_can_press_the_buttons(start_daemon):
    daemon = start_daemon(BUTTON)
    inject = f'{BIN}/backlightctl --bus "{daemon.address}" emulator'
    press = f"[ $BACKLIGHTD_PIN = button ] && {inject} chip $BACKLIGHTD_STEP 14"
    assert selftest(daemon, "--press", press)["buttons"][0]["result"] == "pass"
    assert "--press failed with status 1" in causes(selftest(daemon, "--press", "false"))[0]


@pytest.mark.parametrize("releases", [True, False])
async def test_a_person_is_asked_to_press_and_to_release(start_daemon, client, capsys, releases):
    daemon = start_daemon(BUTTON)
    pin = (await client.each(names.PIN))["button"]
    settings = Settings(None, None, may_ask=True, hold_s=0, tolerance=None, timeout_s=30 if releases else 5)
    assert (await ButtonTest(client, pin, False, settings._replace(may_ask=False)).run())[0] == "unverified"
    test = asyncio.create_task(ButtonTest(client, pin, False, settings).run())
    await eventually(lambda: "Press it" in capsys.readouterr().out)
    daemon.inject("chip", "inputs", 0xBFFF)
    await eventually(lambda: "Release it" in capsys.readouterr().out)
    if releases:
        daemon.inject("chip", "inputs", 0xFFFF)
    assert (await test)[0] == ("pass" if releases else "fail")


@pytest.fixture
def real_daemon(start_daemon):
    """An NCP5612 on a pseudo-terminal, with no emulator behind it."""
    far_end, port = pty.openpty()
    chip = f"model: ncp5612, cntl: {{uart: {os.ttyname(port)}}}"
    yield start_daemon(one_light(chip, "default: 0.3, kind: keyboard"), emulate=False)
    os.close(far_end)
    os.close(port)


def answers(terminal):
    """Makes a function that waits for the next question, types a line, and returns what was printed before."""
    start = 0

    def answer(line, when_asked=lambda: None):
        nonlocal start
        asked = wait_for(lambda: re.search(r"(?s).*?\? \[[^]]*\] ", terminal.output[start:]), "a question")
        start += asked.end()
        when_asked()
        terminal.type(f"{line}\n")
        return asked[0]

    return answer


def test_with_nobody_to_ask_and_no_meter_nothing_passes(real_daemon):
    report = selftest(real_daemon, "--hold", "0")
    assert (report["result"], set(verdicts(report).values())) == ("unverified", {"unverified"})
    assert real_daemon.ctl("selftest", "--hold", "0", check=False).returncode == 3
    with Terminal(
        BIN / "backlightctl", "--bus", real_daemon.address, "--json", "selftest", "--hold", "0"
    ) as terminal:
        assert terminal.exit_status() == 3


def test_row_108_only_yes_no_and_a_current_are_answers(real_daemon):
    with Terminal(BIN / "backlightctl", "--bus", real_daemon.address, "selftest") as terminal:
        answer = answers(terminal)
        assert "Level 16 of 16. Expect 31 mA in each LED." in answer("fail")
        for word in ("", "nope", "yes please", "3 V", "0"):
            assert not re.search("ok|FAILED|Level", answer(word))
        assert "FAILED: 0 mA" in answer("3.2mA")
        assert "FAILED: 3.2 mA" in answer("10,2 mA")
        assert "ok: 10.2 mA" in answer("No")
        assert "FAILED" in answer("Y")
        assert "ok" in answer("maybe")
        terminal.process.send_signal(signal.SIGINT)
        assert terminal.exit_status() == 130
    wait_for(lambda: real_daemon.get("light", "Level") == real_daemon.get("light", "TargetLevel"))
    assert real_daemon.get("light", "Brightness") == 0.3


def test_one_reading_of_0_does_not_condemn_a_led_that_was_seen_lit(real_daemon):
    with Terminal(BIN / "backlightctl", "--bus", real_daemon.address, "selftest") as terminal:
        terminal.type("yes\n" * 4 + "0\n" + "yes\n" * 7)
        assert terminal.exit_status() == 1
        assert ("11 as expected, 1 not" in terminal.output, "is open" in terminal.output) == (True, False)


def test_a_yes_by_eye_confirms_nothing_that_needs_a_meter(real_daemon):
    with Terminal(BIN / "backlightctl", "--bus", real_daemon.address, "selftest") as terminal:
        terminal.type("yes\n" * 12)
        assert terminal.exit_status() == 0
        assert ("12 as expected" in terminal.output, "confirmed" in terminal.output) == (True, False)


def test_each_question_can_be_read_on_the_display_and_a_person_can_tell_swapped_colours(tree, start_daemon):
    panel = tree.backlight("panel")
    for color in ("red", "green", "blue"):
        tree.led(f"{color}:status", maximum=255)
    config = (
        "chips: {leds: {model: kernel, class: leds, devices: ['*:status']}, panel: {model: kernel}}\n"
        "lights: {status: {chip: leds}, display: {chip: panel}}"
    )
    daemon = start_daemon(config, emulate=False)
    daemon.ctl("gain", "night", "0")

    def is_readable():
        assert (int(panel["brightness"]) > 20, int(panel["bl_power"])) == (True, 0)

    with Terminal(BIN / "backlightctl", "--bus", daemon.address, "selftest", "--hold", "0") as terminal:
        answer = answers(terminal)
        for line in (
            ["yes"] * 5 + [""] + ["yes"] * 11 + ["no", "pink", "blue", "yes", "no", "red"] + ["yes"] * 4
        ):
            answer(line, is_readable)
        assert terminal.exit_status() == 1
        assert "the colours are swapped: red lights blue, blue lights red" in terminal.output
    wait_for(lambda: daemon.get("display", "Level") == 0)


def test_a_panel_that_cannot_go_dark_is_not_asked_to(start_daemon):
    steps = verdicts(selftest(start_daemon(one_light("model: kernel, device: amdgpu_bl0"))))
    assert (steps["level-255"], "level-0" in steps, "top-to-dark" in steps) == ("pass", False, False)


def test_a_panel_that_somebody_else_has_switched_off_is_not_blamed(start_daemon):
    daemon = start_daemon(one_light("model: kernel", "default: 0.5"))
    daemon.inject("chip", "dpms", 1)
    report = selftest(daemon)
    assert (report["result"], "dpms" in report["steps"][0]["detail"]) == ("unverified", True)
