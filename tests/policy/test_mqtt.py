"""What Home Assistant's commands do to the chips, and what it is told. test_mqtt_broker.py has the network."""

import pytest
from pytest import approx

from backlightd.policy.ambient.lessons import Learnt, LearntStore
from backlightd.policy.mqtt.commands import MAX_WARNINGS
from backlightd.policy.mqtt.discovery import CLEARING_DELAY_S, POLICY_GRACE_S
from backlightd.policy.mqtt.policy import OUTAGE_S
from tests.support.home import Home
from tests.support.kiosk import on_virtual_bus

BOARD = """\
chips:
  panel: {model: cat3649, adim: {line: A}}
  keys: {model: ncp5612, cntl: {line: B}}
  dimmer: {model: n64l1603, i2c: {bus: 1, address: 0x68}}
pins:
  relay: {chip: dimmer, channel: 15, direction: output}
lights:
  display: {chip: panel, kind: display, default: 1}
  status: {chip: dimmer, rgb: [0, 1, 2], default: 0}
  keyboard: {chip: keys, kind: keyboard, default: 1}
"""
WITHOUT_KEYBOARD = BOARD.partition("  keyboard:")[0]
ON, OFF = {"state": "ON"}, {"state": "OFF"}
IDLE = "--dim-after 10s --off-after 20s"
FULL_MA = 25


async def start(kiosk, *lights):
    await kiosk.start(BOARD)
    return await Home(kiosk).start(lights)


def display_ma(kiosk):
    return kiosk.currents()[0]


@on_virtual_bus
async def test_every_brightness_comes_back_as_set_and_is_lit(kiosk):
    home, currents_ma = await start(kiosk), []
    for brightness in range(1, 256):
        await home.send("light/display", ON | {"brightness": brightness})
        assert home.state("light/display") == ON | {"brightness": brightness, "color_mode": "brightness"}
        currents_ma.append(display_ma(kiosk))
    assert currents_ma == sorted(currents_ma)
    assert (currents_ma[0] > 0, currents_ma[-1]) == (True, FULL_MA)


@on_virtual_bus
async def test_transitions_fade_and_a_dark_display_never_shows_its_old_brightness(kiosk):
    home = await start(kiosk)
    await home.send("light/display", OFF | {"transition": 2}, wait_s=1)
    assert 0 < display_ma(kiosk) < FULL_MA
    assert home.state("light/display")["state"] == "OFF"
    await kiosk.wait(1.1)
    assert not display_ma(kiosk)
    kiosk.signals.clear()
    await home.send("light/display", ON | {"brightness": 128, "transition": 2}, wait_s=1)
    halfway_ma = display_ma(kiosk)
    await kiosk.wait(1.1)
    assert 0 < halfway_ma < display_ma(kiosk) < FULL_MA / 4


@on_virtual_bus
async def test_colour_and_on_from_a_brightness_of_0_or_from_black(kiosk):
    home = await start(kiosk)
    await home.send("light/status", ON | {"color": {"r": 0, "g": 255, "b": 0}})
    assert kiosk.currents("dimmer")[:3] == [0, 20, 0]
    assert home.state("light/status")["color"] == {"r": 0, "g": 255, "b": 0}
    for command in ("color black", "set 40%", "set 0"):
        await kiosk.ctl(f"-d status {command}")
    assert home.state("light/status")["state"] == "OFF"
    await home.send("light/status", ON)
    assert home.state("light/status")["brightness"] == 102
    assert all(kiosk.currents("dimmer")[:3])


@on_virtual_bus
async def test_a_flash_leaves_the_light_as_it_was_and_off_ends_one(kiosk):
    home = await start(kiosk)
    before, reds_ma = home.state("light/status"), []
    await home.send("light/status", ON | {"flash": 2, "color": {"r": 255, "g": 0, "b": 0}})
    for _ in range(12):
        reds_ma.append(kiosk.currents("dimmer")[0])
        await kiosk.wait(0.25)
    assert reds_ma == [20, 0] * 4 + [0] * 4
    assert home.state("light/status") == before
    await home.send("light/display", ON | {"flash": 10})
    await home.send("light/display", OFF)
    for _ in range(4):
        await kiosk.wait(0.2)
        assert not display_ma(kiosk)


@pytest.mark.parametrize("after_s", [1, 15, 25], ids=["awake", "dim", "dark"])
@on_virtual_bus
async def test_a_touch_ends_off_and_presses_nothing_and_idle_goes_on(kiosk, after_s):
    home = await start(kiosk)
    await kiosk.start_policy("idle", IDLE)
    await kiosk.wait(after_s)
    await home.send("light/display", OFF)
    for _ in range(30):
        await kiosk.wait(1)
        assert not display_ma(kiosk)
    assert not await kiosk.tap()
    await kiosk.wait(5)
    assert (display_ma(kiosk), home.state("light/display")["state"]) == (FULL_MA, "ON")
    await kiosk.wait(20)
    assert (display_ma(kiosk), home.state("light/display")["state"]) == (0, "OFF")
    await home.send("light/display", ON, wait_s=5)
    assert display_ma(kiosk) == FULL_MA


@on_virtual_bus
async def test_off_and_the_gain_outlast_a_reload_a_restart_and_another_idle_timer(kiosk):
    home = await start(kiosk)
    await home.send("gain/display", "50")
    await home.send("light/display", OFF)
    await kiosk.reload(BOARD.replace("kind: display", "kind: display, min: 5%"))
    await kiosk.ctl("gain idle 30%")
    await kiosk.wait(1)
    assert not display_ma(kiosk)
    await kiosk.stop("daemon")
    await kiosk.wait(1)
    assert not home.is_available("light/display")
    await kiosk.start_daemon()
    await kiosk.wait(1)
    assert not display_ma(kiosk)
    await kiosk.ctl("on")
    await kiosk.wait(1)
    assert display_ma(kiosk) == approx(FULL_MA / 2, rel=0.05)
    await kiosk.ctl("gain home-assistant clear")
    await kiosk.wait(1)
    assert (display_ma(kiosk), home.state("gain/display")) == (FULL_MA, "100")


@on_virtual_bus
async def test_a_restart_of_the_daemon_does_not_bring_back_what_was_ended(kiosk):
    home = await start(kiosk)
    await home.send("gain/display", "50")
    await kiosk.ctl("gain home-assistant clear")
    await home.send("light/display", OFF, wait_s=10)
    await kiosk.ctl("on")
    await kiosk.stop("daemon")
    await kiosk.start_daemon()
    await kiosk.wait(1)
    assert display_ma(kiosk) == FULL_MA


@on_virtual_bus
async def test_its_end_lights_a_display_and_leaves_other_lights_off(kiosk):
    home = await start(kiosk)
    for name in ("display", "keyboard"):
        await home.send(f"light/{name}", OFF)
    await kiosk.stop("mqtt")
    await kiosk.wait(1)
    assert (display_ma(kiosk), kiosk.currents("keys")[0]) == (FULL_MA, 0)


@pytest.mark.parametrize("has_idle", [False, True])
@on_virtual_bus
async def test_a_long_outage_ends_what_no_touch_could(kiosk, has_idle):
    home = await start(kiosk)
    if has_idle:
        await kiosk.start_policy("idle", "--dim-after never --off-after never")
    await home.send("gain/display", "1")
    await home.send("light/display", OFF)
    home.policy.set_connected(False)
    await kiosk.wait(OUTAGE_S - 1)
    assert not display_ma(kiosk)
    await kiosk.wait(2)
    assert display_ma(kiosk) == (0 if has_idle else FULL_MA)
    await kiosk.tap()
    home.policy.set_connected(True)
    await kiosk.wait(1)
    assert display_ma(kiosk) == FULL_MA


@on_virtual_bus
async def test_the_gain_moves_no_slider_and_neither_it_nor_a_scene_teaches_ambient(kiosk):
    home = await start(kiosk)
    await kiosk.start_policy("ambient")
    await kiosk.wait(10)
    before = home.state("light/display")
    await home.send("gain/display", "0", wait_s=30)
    assert (home.state("gain/display"), home.state("light/display")) == ("1", before)
    assert display_ma(kiosk)
    await home.send("gain/display", "100", wait_s=1)
    await home.send("light/display", ON | {"brightness": before["brightness"]}, wait_s=120)
    assert LearntStore(kiosk.folder).of("display") == Learnt()
    await home.send("light/display", ON | {"brightness": 200}, wait_s=120)
    assert LearntStore(kiosk.folder).of("display") != Learnt()


@on_virtual_bus
async def test_automatic_brightness_and_the_lux(kiosk):
    home = await start(kiosk)
    await kiosk.start_policy("ambient")
    await kiosk.wait(10)
    assert (home.state("ambient/lux"), home.state("automatic/display")) == ("100", "ON")
    assert "_automatic_keyboard" not in home.components()
    await home.send("automatic/display", "OFF")
    before_ma, kiosk.room.lux = display_ma(kiosk), 3000
    await kiosk.wait(30)
    assert (display_ma(kiosk), home.state("ambient/lux")) == (before_ma, "3000")
    await home.send("automatic/display", "ON", wait_s=30)
    assert display_ma(kiosk) > before_ma
    await home.send("light/display", OFF, wait_s=5)
    assert home.state("ambient/lux") == "None"


@on_virtual_bus
async def test_idles_settings_its_pause_and_the_wake_button(kiosk):
    home = await start(kiosk)
    await kiosk.start_policy("idle", IDLE)
    for name, value in {"dim_after": "2", "dim": "50", "off_after": "0"}.items():
        await home.send(f"idle/{name}", value)
        assert home.state(f"idle/{name}") == value
    assert home.state("idle/in_use") == "ON"
    await kiosk.wait(60)
    assert (display_ma(kiosk), home.state("idle/in_use")) == (approx(FULL_MA / 2, rel=0.05), "OFF")
    await home.send("light/keyboard", OFF)
    await home.send("board/wake", "PRESS")
    assert (display_ma(kiosk), kiosk.currents("keys")[0], home.state("idle/in_use")) == (FULL_MA, 0, "ON")
    await home.send("idle/stay_awake", "ON", wait_s=60)
    assert (display_ma(kiosk), home.state("idle/stay_awake")) == (FULL_MA, "ON")


@on_virtual_bus
async def test_a_policys_entities_outlast_its_restart_but_not_its_end(kiosk):
    home = await start(kiosk)
    assert "_idle_dim" not in home.components()
    await kiosk.start_policy("idle", IDLE)
    assert home.is_available("idle/dim")
    await kiosk.stop("idle")
    await kiosk.wait(1)
    assert ("unique_id" in home.components()["_idle_dim"], home.is_available("idle/dim")) == (True, False)
    await kiosk.stop("mqtt")
    await home.start()
    # Home Assistant keeps an entity that the message leaves out.
    assert ("_idle_dim" in home.components(), home.is_available("idle/dim")) == (False, False)
    await kiosk.wait(POLICY_GRACE_S)
    assert home.components()["_idle_dim"] == {"platform": "number"}


@pytest.mark.parametrize("is_stopped", [False, True])
@on_virtual_bus
async def test_a_removed_light_is_removed_there_and_can_come_back(kiosk, is_stopped):
    home = await start(kiosk)
    before = home.components()
    if is_stopped:
        await kiosk.stop("mqtt")
    await kiosk.reload(WITHOUT_KEYBOARD)
    await (home.start() if is_stopped else kiosk.wait(0.1))
    removals = {"keyboard": {"platform": "light"}, "_gain_keyboard": {"platform": "number"}}
    assert home.components() == before | removals
    await kiosk.wait(CLEARING_DELAY_S)
    assert home.messages()["backlightd/hall/light/keyboard/state"] == ""
    await kiosk.reload(BOARD)
    await kiosk.wait(0.1)
    assert home.components() == before


@pytest.mark.parametrize("content", [None, "{", '{"version": 1, "topic": "t", "entities": {"#/x": "light"}}'])
@on_virtual_bus
async def test_a_state_file_that_is_broken_or_another_boards_removes_nothing(kiosk, content):
    home = await start(kiosk)
    assert "keyboard" in home.components()
    await kiosk.stop("mqtt")
    if content:
        (kiosk.folder / "mqtt.json").write_text(content)
    await home.start(["display"], "hall" if content else "kitchen")
    assert list(home.components()) == ["display", "_gain_display", "_board_wake"]


@on_virtual_bus
async def test_a_failing_chip_makes_only_its_lights_unavailable_and_keeps_a_command(kiosk):
    home = await start(kiosk)
    await home.send("light/status", OFF)
    kiosk.inject("dimmer", "unplug", 1)
    await home.send("light/status", ON | {"brightness": 255}, wait_s=5)
    assert (home.is_available("light/status"), home.is_available("light/display")) == (False, True)
    kiosk.inject("dimmer", "unplug", 0)
    await kiosk.wait(5)
    assert (home.is_available("light/status"), kiosk.currents("dimmer")[:3]) == (True, [20] * 3)


@on_virtual_bus
async def test_commands_that_wait_together_end_as_they_would_one_by_one(kiosk):
    home = await start(kiosk)
    for command in (ON | {"color": {"r": 0, "g": 0, "b": 255}}, ON | {"brightness": 255}, OFF, ON):
        home.post("light/status", command)
    for path, payload in (("light/display", OFF), ("board/wake", "PRESS"), ("light/display", OFF)):
        home.post(path, payload)
    await kiosk.wait(1)
    assert (display_ma(kiosk), kiosk.currents("dimmer")[:3]) == (0, [0, 0, 20])


BAD_LIGHT_PAYLOADS = [
    *(
        b"\xff\xfe",
        "OFF",
        "[]",
        "null",
        "{}",
        "[" * 500,
        '{"state": "OFF"' + " " * 600 + "}",
        {"state": "off"},
    ),
    *({"state": ["OFF"]}, OFF | {"effect": "x\nforged line"}, OFF | {"color": {"r": 1, "g": 1, "b": 1}}),
    *(
        OFF | {key: value}
        for key in ("brightness", "transition", "flash")
        for value in (-1, 1e9, "5", True, None)
    ),
    *(OFF | {"brightness": value} for value in (float("nan"), float("inf"), 10**400)),
]


@on_virtual_bus
async def test_bad_or_unlisted_commands_change_nothing_and_log_a_few_lines(kiosk, caplog):
    home = await start(kiosk, "display", "status")
    await kiosk.start_policy("idle", "--dim-after 1h")
    before = await kiosk.client.objects(), home.messages()
    commands = [("light/display", payload) for payload in BAD_LIGHT_PAYLOADS]
    commands += [
        ("light/status", ON | {"color": color}) for color in ([1, 1, 1], {"r": 1}, dict.fromkeys("rgb", 256))
    ]
    commands += [(path, bad) for path in ("gain/display", "idle/dim") for bad in ("nan", "-1", "101", "x")]
    commands += [("light/keyboard", OFF), ("gain/keyboard", "5"), ("pin/relay", "ON"), ("light/relay", ON)]
    commands += [
        ("automatic/display", "OFF"),
        ("idle/in_use", "OFF"),
        ("idle/stay_awake", "1"),
        ("board/x", "PRESS"),
    ]
    caplog.clear()
    for path, payload in commands:
        await home.send(path, payload)
        assert (await kiosk.client.objects(), home.messages()) == before, (path, payload)
    assert len(caplog.text.splitlines()) == MAX_WARNINGS
