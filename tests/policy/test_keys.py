"""backlight-idle's brightness keys. tests/arm has them on the kernel's own input devices."""

import logging

import pytest
from pytest import approx

from tests.support.boards import THREE_CHIPS
from tests.support.fake_input import (
    EV_KEY,
    EV_SYN,
    KEY_BRIGHTNESSDOWN,
    KEY_BRIGHTNESSUP,
    KEY_KBDILLUMDOWN,
    KEY_KBDILLUMTOGGLE,
    KEY_KBDILLUMUP,
    LIGHT_KEYS,
    SYN_DROPPED,
)
from tests.support.kiosk import on_virtual_bus

UP, DOWN = KEY_BRIGHTNESSUP, KEY_BRIGHTNESSDOWN
NEVER = "dim_after: never\noff_after: never\n"


async def start(kiosk, settings=NEVER, step="10%"):
    await kiosk.start(THREE_CHIPS)
    await kiosk.ctl("set 50%")
    kiosk.keys = kiosk.evdev.plug(LIGHT_KEYS)
    (kiosk.folder / "idle.yaml").write_text(settings + (f"brightness_keys: {step}\n" if step else ""))
    await kiosk.start_policy("idle")


async def press(kiosk, key, down_s=0.05):
    kiosk.keys.send(EV_KEY, key, 1)
    await kiosk.wait(down_s)
    kiosk.keys.send(EV_KEY, key, 0)
    await kiosk.wait(0.6)


def percent(kiosk, light="display"):
    return round(kiosk.board.lights[light].brightness * 100)


@pytest.mark.parametrize("is_paused", [False, True])
@on_virtual_bus
async def test_a_press_is_one_step_with_a_fade_and_the_application_sees_it_too(kiosk, is_paused, caplog):
    await start(kiosk)
    if is_paused:
        await kiosk.ctl("pause idle")
    before_ma = kiosk.currents()[0]
    kiosk.signals.clear()
    await press(kiosk, UP)
    assert (percent(kiosk), kiosk.currents()[0] > before_ma, kiosk.keys.seen) == (60, True, [1, 0])
    assert len(set(kiosk.signals["panel", "led0_ma"])) > 1
    await press(kiosk, DOWN, down_s=0)
    assert (percent(kiosk), kiosk.currents()[0]) == (50, before_ma)
    assert "nothing to do" not in caplog.text


@on_virtual_bus
async def test_they_are_off_until_a_reload_turns_them_on(kiosk):
    await start(kiosk, step=None)
    await press(kiosk, UP)
    assert percent(kiosk) == 50
    (kiosk.folder / "idle.yaml").write_text("brightness_keys: 20%")
    await kiosk.reload_policy("idle")
    await press(kiosk, UP)
    assert percent(kiosk) == 70


@pytest.mark.parametrize("kernel_repeats", [False, True])
@on_virtual_bus
async def test_a_held_key_repeats_at_one_rate_whatever_the_kernel_does(kiosk, kernel_repeats):
    await start(kiosk)
    kiosk.keys.send(EV_KEY, UP, 1)
    for _ in range(19):
        await kiosk.wait(0.03)
        if kernel_repeats:
            kiosk.keys.send(EV_KEY, UP, 2)
    kiosk.keys.send(EV_KEY, UP, 0)
    await kiosk.wait(2)
    assert percent(kiosk) == 80


@pytest.mark.parametrize("end", ["unplugged", "dropped", "unseen release", "off", "restart"])
@on_virtual_bus
async def test_the_repeats_end(kiosk, end):
    await start(kiosk)
    kiosk.keys.send(EV_KEY, UP, 1)
    await kiosk.wait(0.42)
    match end:
        case "unplugged":
            kiosk.keys.unplug()
        case "dropped":
            kiosk.keys.send(EV_SYN, SYN_DROPPED, 0)
        case "unseen release":
            kiosk.keys.down.clear()
        case "off":
            await kiosk.ctl("off")
        case "restart":
            await kiosk.restart_daemon()
    await kiosk.wait(3)
    assert percent(kiosk) == 70


@on_virtual_bus
async def test_a_stuck_key_stops_at_the_lowest_lit_level_and_then_fights_nobody(kiosk):
    await start(kiosk)
    kiosk.keys.send(EV_KEY, DOWN, 1)
    await kiosk.wait(5)
    assert kiosk.currents()[0] == approx(0.4)
    await kiosk.ctl("set 80%")
    await kiosk.wait(2)
    assert percent(kiosk) == 80


@pytest.mark.parametrize("key", LIGHT_KEYS)
@on_virtual_bus
async def test_on_a_dark_display_a_key_only_wakes_however_long_it_is_held(kiosk, key):
    await start(kiosk, "dim_after: 10s\noff_after: 20s\n")
    await kiosk.ctl("-d keyboard set 50%")
    lit_ma = kiosk.currents()[0]
    await kiosk.wait(22)
    assert kiosk.currents()[0] == 0
    await press(kiosk, key, down_s=1.5)
    assert (kiosk.currents()[0], percent(kiosk, "keyboard"), kiosk.keys.seen) == (lit_ma, 50, [])
    await kiosk.wait(11)
    await press(kiosk, UP)
    assert (percent(kiosk), kiosk.currents()[0] > lit_ma) == (60, True)


@on_virtual_bus
async def test_only_the_up_key_lights_a_display_that_was_set_to_0(kiosk):
    await start(kiosk)
    await kiosk.ctl("set 0")
    await press(kiosk, DOWN)
    assert kiosk.currents()[0] == 0
    await press(kiosk, UP)
    assert kiosk.currents()[0] > 0


@on_virtual_bus
async def test_the_keyboards_keys_step_and_toggle_its_light_alone(kiosk):
    await start(kiosk, step="25%")
    seen = []
    for key in (*[KEY_KBDILLUMUP] * 3, KEY_KBDILLUMDOWN, KEY_KBDILLUMTOGGLE, KEY_KBDILLUMTOGGLE):
        await press(kiosk, key, down_s=1 if key == KEY_KBDILLUMTOGGLE else 0.05)
        seen.append((percent(kiosk, "keyboard"), kiosk.currents("keys")[0] > 0))
    assert seen == [(25, True), (50, True), (75, True), (50, True), (0, False), (50, True)]
    await kiosk.ctl("-d keyboard off")
    await press(kiosk, KEY_KBDILLUMTOGGLE)
    assert (kiosk.currents("keys")[0] > 0, percent(kiosk)) == (True, 50)


@on_virtual_bus
async def test_ambient_takes_it_for_a_choice_and_nothing_tells_which_key_it_was(kiosk, caplog):
    caplog.set_level(logging.DEBUG, "backlightd")
    await start(kiosk)
    await kiosk.start_policy("ambient")
    await kiosk.wait(10)
    before = percent(kiosk)
    caplog.clear()
    await press(kiosk, UP)
    await kiosk.wait(120)
    assert percent(kiosk) == before + 10
    assert "display" in "".join(path.read_text() for path in kiosk.folder.glob("ambient*.json"))
    last = (await kiosk.client.history())[-1]
    assert (last.by, last.reason) == ("idle", "input on Fake event1")
    assert [record for record in caplog.records if ".idle" in record.name] == []


@on_virtual_bus
async def test_ambient_does_not_take_a_held_key_that_passes_an_old_value_for_a_restore(kiosk):
    await start(kiosk)
    await kiosk.start_policy("ambient")
    await kiosk.wait(10)
    await press(kiosk, UP)
    kiosk.room.lux = 30_000
    await kiosk.wait(15)
    assert percent(kiosk) == 100
    await press(kiosk, DOWN, down_s=1.4)
    assert kiosk.currents()[0] == approx(0.4)
