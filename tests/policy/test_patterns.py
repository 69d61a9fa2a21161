"""Patterns through backlightctl, a policy and Home Assistant, and through upkeep."""

import itertools
import json

import pytest

from backlightd.client import connect
from backlightd.errors import AlreadyDrivenError, BacklightError
from backlightd.policy import Policy, Wishes
from backlightd.policy.loop import Reconciler
from tests.support.boards import one_light
from tests.support.home import Home
from tests.support.kiosk import on_virtual_bus

BOARD = """\
chips:
  panel: {model: cat3649, adim: {line: A}}
  dimmer: {model: n64l1603, i2c: {bus: 1, address: 0x68}}
lights:
  display: {chip: panel}
  status: {chip: dimmer, rgb: [0, 1, 2], white_balance: [1, 1, 0.5]}
patterns:
  charged: {lights: status, color: green, priority: 10}
  charging: {lights: status, color: red, breathe: 4s, priority: 10}
  message: {lights: status, color: blue, blink: [100ms, 400ms], repeat: 3, priority: 20}
  alarm: {lights: status, color: red, priority: 30, urgent: true}
"""
RED, GREEN, BLUE, DARK = [20, 0, 0], [0, 20, 0], [0, 0, 10], [0, 0, 0]
UPKEEP = {
    "daemon": lambda kiosk: kiosk.restart_daemon(),
    "bus": lambda kiosk: kiosk.restart_bus(5),
    "reload": lambda kiosk: kiosk.reload(BOARD.replace("0.5]", "0.5], min: 3%")),
}


def rgb(kiosk):
    return kiosk.currents("dimmer")[:3]


async def changes(kiosk, duration_s):
    samples = []
    for _ in range(round(duration_s / 0.02)):
        samples.append(rgb(kiosk))
        await kiosk.wait(0.02)
    return [value for value, _ in itertools.groupby(samples)]


class Wisher(Policy):
    NAME = "wisher"

    def __init__(self, *wanted):
        super().__init__()
        self.wanted = wanted

    def wishes(self):
        return Wishes(patterns=dict.fromkeys(self.wanted, "a test"))


async def start_wisher(kiosk, *wanted):
    async def run():
        async with Reconciler(kiosk.bus, policy).running():
            await kiosk.wait(1e9)

    policy = Wisher(*wanted)
    await kiosk.run("wisher", run())
    return policy


@on_virtual_bus
async def test_the_command_lists_switches_and_says_what_hides_a_pattern(kiosk, capsys):
    await kiosk.start(BOARD)
    await kiosk.ctl("pattern alarm on --lease 5s")
    await kiosk.ctl("pattern charged ON")
    assert "charged is on, but status shows alarm" in capsys.readouterr().err
    await kiosk.ctl("pattern")
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("alarm (priority 30, urgent, for status): on, by ")
    assert (lines[0].endswith("it shows on status"), lines[1]) == (
        True,
        "message (priority 20, for status): off",
    )
    assert rgb(kiosk) == RED
    await kiosk.wait(5)
    assert rgb(kiosk) == GREEN
    await kiosk.ctl("--json pattern charged")
    assert json.loads(capsys.readouterr().out)[0]["shown_on"] == ["status"]
    for command in ("set 50%", "color blue"):
        await kiosk.ctl(f"-d status {command}")
        assert "shows the pattern charged" in capsys.readouterr().err
        assert rgb(kiosk) == GREEN
    await kiosk.ctl("-d status status")
    assert "pattern charged" in capsys.readouterr().out
    await kiosk.ctl("-d status toggle")
    await kiosk.ctl("pattern charged")
    assert (rgb(kiosk), "status is blanked" in capsys.readouterr().out) == (DARK, True)
    await kiosk.ctl("-d status on")
    await kiosk.ctl("pattern charged off")
    assert (rgb(kiosk)[:2], rgb(kiosk)[2] > 0) == ([0, 0], True)
    told = [each.change for each in await kiosk.client.history()]
    assert {"pattern alarm ended", "pattern charged ended"} <= set(told)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("pattern chargin on", "did you mean charging?"),
        ("pattern on charging", "the name comes first"),
        ("pattern charging start", "neither on nor off"),
        ("pattern charging on --lease 60", "write 60s"),
        ("pattern charging --lease 60s", "--lease goes with on"),
        ("-d status flash --brightness 0", "would not show"),
    ],
)
@on_virtual_bus
async def test_a_bad_command_changes_nothing_and_gives_the_remedy(kiosk, command, message):
    await kiosk.start(BOARD)
    with pytest.raises(BacklightError, match=message):
        await kiosk.ctl(command)
    assert await changes(kiosk, 1) == [DARK]


@on_virtual_bus
async def test_row_104_a_blink_on_a_dark_led_resumes_after_a_flash(kiosk):
    await kiosk.start(BOARD.replace("[1, 1, 0.5]", "[1, 0, 0]"))
    await kiosk.ctl("-d status blink 200ms 2s")
    await kiosk.wait(0.5)
    await kiosk.ctl("-d status flash 2 --time 100ms --brightness 50%")
    *flashes, lit, dark = await changes(kiosk, 2)
    assert (len(flashes), lit, dark) == (4, RED, DARK)
    await kiosk.ctl("-d status blink stop")
    assert await changes(kiosk, 3) == [DARK]


@on_virtual_bus
async def test_row_105_a_flash_can_be_dim(kiosk):
    await kiosk.start(BOARD)
    await kiosk.ctl("-d status set 20%")
    dim = rgb(kiosk)
    await kiosk.ctl("-d status flash 2 --brightness 20%")
    assert await changes(kiosk, 2) == [dim, DARK, dim, DARK, dim]


@pytest.mark.parametrize("upkeep", UPKEEP)
@pytest.mark.parametrize("by_policy", [False, True])
@on_virtual_bus
async def test_patterns_outlast_upkeep_in_their_order(kiosk, upkeep, by_policy):
    await kiosk.start(BOARD)
    await kiosk.ctl("pattern charging on")
    await (start_wisher(kiosk, "charged") if by_policy else kiosk.ctl("pattern charged on"))
    kiosk.currents("dimmer")
    kiosk.signals.clear()
    await UPKEEP[upkeep](kiosk)
    await kiosk.wait(40)
    assert (rgb(kiosk), kiosk.signals["dimmer", "led0_ma"]) == (GREEN, [])
    await kiosk.ctl("pause wisher" if by_policy else "pattern charged off")
    assert len(await changes(kiosk, 2)) > 20


@on_virtual_bus
async def test_a_count_goes_on_through_a_restart_and_a_stop_ends_every_pattern(kiosk):
    await kiosk.start(BOARD)
    await kiosk.ctl("pattern message on")
    await kiosk.restart_daemon(0.5)
    assert await changes(kiosk, 3) == [BLUE, DARK, BLUE, DARK]
    await kiosk.ctl("pattern alarm on")
    await kiosk.stop("daemon")
    assert rgb(kiosk) == DARK


@on_virtual_bus
async def test_a_policys_pattern_waits_30_s_for_it_and_a_counted_one_runs_once(kiosk):
    await kiosk.start(BOARD)
    await start_wisher(kiosk, "charged", "message", "absent")
    assert await changes(kiosk, 5) == [*[BLUE, DARK] * 3, GREEN]
    assert "no pattern is named 'absent'" in (await kiosk.report_of("wisher"))["Problems"][0].replace(
        '"', "'"
    )
    with pytest.raises(BacklightError, match="backlightctl pause wisher"):
        await kiosk.ctl("pattern charged off")
    await kiosk.stop("wisher")
    await kiosk.wait(20)
    policy = await start_wisher(kiosk, "charged")
    assert await changes(kiosk, 15) == [GREEN]
    policy.wanted = ("alarm",)
    policy.reconsider()
    await kiosk.wait(0.1)
    await kiosk.stop("wisher")
    assert await changes(kiosk, 31) == [RED, DARK]


@on_virtual_bus
async def test_a_lights_patterns_are_its_effects_in_home_assistant(kiosk):
    await kiosk.start(BOARD)
    home = await Home(kiosk).start(())
    assert "effect" not in home.state("light/display")

    async def send(**keys):
        await home.send("light/status", {"state": "ON"} | keys)
        state = home.state("light/status")
        return rgb(kiosk), state["state"], state["effect"]

    assert await send(effect="alarm") == (RED, "ON", "alarm")
    assert await send(effect="charged") == (GREEN, "ON", "charged")
    assert await send(effect="absent") == (GREEN, "ON", "charged")
    assert await send(effect="off") == (DARK, "OFF", "off")
    assert await send(effect="alarm") == (RED, "ON", "alarm")
    assert await send(state="OFF") == (DARK, "OFF", "off")
    await kiosk.ctl("pattern charged on")
    assert await send(effect="message") == (BLUE, "ON", "message")
    await kiosk.wait(2)
    assert (rgb(kiosk), home.state("light/status")["effect"]) == (GREEN, "charged")
    assert await send(state="OFF") == (DARK, "OFF", "off")
    assert await send() == (GREEN, "ON", "charged")
    await kiosk.ctl("pattern charged off")
    assert rgb(kiosk) == DARK
    assert await send() == ([20, 20, 10], "ON", "off")


@on_virtual_bus
async def test_the_selftests_hold_hides_all_but_a_limit_and_ends_with_its_caller(kiosk):
    await kiosk.start(BOARD)
    for command in ("pattern alarm on", "-d status off", "-d status limit hot 75%"):
        await kiosk.ctl(command)
    async with connect(kiosk.bus) as client:
        light = await client.light("status")
        assert (await light.test(128, (0, 0, 1)), rgb(kiosk)) == (128, [0, 0, 10])
        assert (await light.test(256), rgb(kiosk)) == (192, [15, 15, 15])
        with pytest.raises(AlreadyDrivenError):
            await (await kiosk.client.light("status")).test(1)
    await kiosk.wait(0.1)
    assert rgb(kiosk) == [15, 0, 0]


@pytest.mark.parametrize(
    "chip", ["model: ncp5612, cntl: {line: A}", "model: kernel, class: leds, device: ACT"]
)
@pytest.mark.parametrize("shape", ["breathe: 2s", "blink: 300ms"])
@on_virtual_bus
async def test_a_running_pattern_sends_no_signal(kiosk, chip, shape):
    await kiosk.start(one_light(chip, "kind: indicator") + f"patterns: {{p: {{lights: light, {shape}}}}}")
    await kiosk.ctl("pattern p on")
    await kiosk.wait(0.5)
    signals = []
    await kiosk.client.on_properties(lambda *signal: signals.append(signal))
    kiosk.signals.clear()
    await kiosk.wait(5)
    kiosk.currents("chip")
    assert (len(kiosk.signals["chip", "led0_ma"]) > 10, signals) == (True, [])


@pytest.mark.parametrize("commands", [("off", "on"), ("toggle", "toggle"), ("on",)], ids="-".join)
@on_virtual_bus
async def test_on_brings_back_the_patterns_and_leaves_nothing_lit_beneath(kiosk, commands):
    await kiosk.start(BOARD)
    await kiosk.ctl("pattern charged on")
    for command in commands:
        await kiosk.ctl(f"-d status {command}")
    assert rgb(kiosk) == GREEN
    await kiosk.ctl("pattern charged off")
    assert rgb(kiosk) == DARK
    await kiosk.ctl("-d status on")
    assert rgb(kiosk) == [20, 20, 10]
