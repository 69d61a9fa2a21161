"""backlight-idle beside reloads, commands and other clients, judged by the LED's current and by the grab."""

import json
import logging
import os

import pytest

from backlightd import names
from backlightd.client import connect
from backlightd.errors import BacklightError, InvalidRequestError
from tests.support.boards import THREE_CHIPS
from tests.support.fake_input import BTN_TOUCH, EV_ABS, EV_KEY, EV_REL, KEY_ENTER
from tests.support.kiosk import on_virtual_bus

BOARD = THREE_CHIPS.replace("kind: display", "default: 1").replace(
    "kind: keyboard", "kind: keyboard, default: 1"
)
BOARD += "groups:\n  all: [display, keyboard]\n"
TIMES = "--dim-after 10s --off-after 20s"
LIT, DIM, DARK = 25, 7.5, 0
UNTIL_DARK_S = 22


async def dark(kiosk, options="", board=BOARD):
    await kiosk.start(board)
    await kiosk.start_policy("idle", f"{TIMES} {options}")
    await kiosk.wait(UNTIL_DARK_S)
    assert state(kiosk) == (DARK, True)


def state(kiosk):
    """The display's current, and whether the touchscreen is held back."""
    return round(kiosk.currents()[0], 1), kiosk.screen.is_grabbed


async def assert_lit_free_and_idling_again(kiosk):
    await kiosk.wait(0.3)
    assert state(kiosk) == (LIT, False)
    await kiosk.wait(9)
    assert state(kiosk) == (LIT, False)
    await kiosk.wait(3)
    assert state(kiosk) == (DIM, False)
    await kiosk.wait(10)
    assert state(kiosk) == (DARK, True)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("led_current_ma: 20", "led_current_ma: 10"),
        ("{chip: panel,", "{chip: panel, min: 5%,"),
        ("groups:", "  extra: {chip: dimmer, channels: [9]}\ngroups:"),
    ],
)
@on_virtual_bus
async def test_row_36_after_a_reload_the_first_touch_lights_it(kiosk, old, new):
    await dark(kiosk)
    await kiosk.reload(BOARD.replace(old, new))
    await kiosk.wait(1)
    assert state(kiosk) == (DARK, True)
    assert not await kiosk.tap()
    await assert_lit_free_and_idling_again(kiosk)


@on_virtual_bus
async def test_a_renamed_default_display_is_lit_free_and_driven(kiosk):
    await dark(kiosk)
    await kiosk.reload(BOARD.replace("display", "screen"))
    await assert_lit_free_and_idling_again(kiosk)


@on_virtual_bus
async def test_a_light_that_leaves_its_group_gets_its_light_back_and_one_that_returns_is_driven(
    kiosk, caplog
):
    await dark(kiosk, "-d all,logo")
    assert kiosk.currents("keys") == [0, 0]
    await kiosk.reload(BOARD.replace("[display, keyboard]", "[display]").replace("logo:", "badge:"))
    await kiosk.wait(1)
    assert (kiosk.currents("keys"), state(kiosk)) == ([31, 31], (DARK, True))
    assert caplog.text.count("no light or group is named 'logo'") == 1
    await kiosk.reload(BOARD)
    await kiosk.wait(2)
    assert kiosk.currents("keys") == [0, 0]
    assert (await kiosk.report_of("idle"))["Lights"] == ["display", "keyboard", "logo"]


@pytest.mark.parametrize("command", ["toggle", "on", "gain idle clear", "gain clear", "--all on"])
@on_virtual_bus
async def test_rows_37_and_38_a_command_lights_it_frees_input_and_it_idles_again(kiosk, command):
    await dark(kiosk)
    await kiosk.ctl(command)
    await assert_lit_free_and_idling_again(kiosk)


@on_virtual_bus
async def test_a_wake_keeps_its_fade_restarts_the_count_and_causes_no_second_wake(kiosk):
    await dark(kiosk)
    wakes = []
    await kiosk.client.on_woken(wakes.append)
    await kiosk.ctl("--fade 2s on")
    await kiosk.wait(1)
    assert DARK < state(kiosk)[0] < LIT
    await kiosk.wait(7)
    await kiosk.ctl("on")
    await kiosk.tap()
    await assert_lit_free_and_idling_again(kiosk)
    assert len(wakes) == 2


@on_virtual_bus
async def test_row_39_a_touch_ends_a_blank_and_presses_nothing_but_the_key_that_ran_off_does_not(kiosk):
    await kiosk.start(BOARD)
    keyboard = kiosk.evdev.plug([KEY_ENTER])
    await kiosk.start_policy("idle", f"{TIMES} --wake-from-off")
    keyboard.press()
    await kiosk.ctl("off")
    keyboard.send(EV_KEY, KEY_ENTER, 2)
    keyboard.send(EV_REL, 0, 5)
    keyboard.release()
    await kiosk.wait(5)
    assert (state(kiosk), keyboard.seen, keyboard.is_grabbed) == ((DARK, True), [1, 2, 0], True)
    assert not await kiosk.tap()
    await assert_lit_free_and_idling_again(kiosk)


@pytest.mark.parametrize("command", ["off", "set 0", "gain film 0"])
@on_virtual_bus
async def test_input_is_not_held_back_if_a_touch_would_not_light_the_display(kiosk, command):
    await dark(kiosk)
    await kiosk.ctl(command)
    await kiosk.wait(0.3)
    assert await kiosk.tap()
    await kiosk.wait(1)
    assert (state(kiosk), bool(kiosk.board.lights["display"].holds.get(("gain", "idle")))) == (
        (DARK, False),
        False,
    )


@on_virtual_bus
async def test_a_flash_frees_input_and_goes_on_through_a_touch(kiosk):
    await dark(kiosk)
    await (await kiosk.client.light()).flash(20)
    await kiosk.wait(1)
    assert await kiosk.tap()
    await kiosk.wait(1)
    assert (await (await kiosk.client.light()).refresh()).flashing


@pytest.mark.parametrize("pause", ["", "idle off", "inhibit"])
@on_virtual_bus
async def test_another_clients_idle_gain_stays_until_input_even_while_paused_or_inhibited(kiosk, pause):
    await kiosk.start(BOARD)
    await kiosk.start_policy("idle", TIMES)
    kiosk.logind.inhibit(pause == "inhibit")
    await kiosk.ctl(pause if pause == "idle off" else "idle")
    async with connect(kiosk.bus) as other:
        await (await other.light()).set_gain("idle", 0)
        await kiosk.wait(100)
        assert state(kiosk) == (DARK, True)
        assert (await kiosk.report_of("idle"))["State"] == ("paused" if pause == "idle off" else "dark")
        assert not await kiosk.tap()
        await kiosk.wait(0.3)
        assert state(kiosk) == (LIT, False)


@on_virtual_bus
async def test_row_44_a_bounce_is_held_back_and_a_later_tap_is_not(kiosk):
    await dark(kiosk)
    assert not await kiosk.tap()
    await kiosk.wait(0.08)
    assert not await kiosk.tap()
    await kiosk.wait(0.21)
    assert await kiosk.tap()


@pytest.mark.parametrize(
    ("key", "bound_s"), [(KEY_ENTER, 2.1), (0x140, 0.3)], ids=["latching key", "hovering pen"]
)
@on_virtual_bus
async def test_row_45_no_grab_outlasts_a_wake_for_long(kiosk, key, bound_s):
    device = kiosk.evdev.plug([key])
    await dark(kiosk)
    device.press()
    await kiosk.wait(0.1)
    assert (state(kiosk)[0], device.is_grabbed) == (LIT, True)
    await kiosk.wait(bound_s - 0.1)
    assert (device.is_grabbed, kiosk.screen.is_grabbed) == (False, False)


@pytest.mark.parametrize("is_grabbed", [False, True])
@on_virtual_bus
async def test_row_45_a_device_that_goes_during_an_ioctl_does_not_end_it(kiosk, is_grabbed):
    device = kiosk.evdev.plug([KEY_ENTER])
    device.has_failing_ioctls = not is_grabbed
    await dark(kiosk)
    assert device.is_grabbed == is_grabbed
    device.has_failing_ioctls = True
    await kiosk.tap()
    await assert_lit_free_and_idling_again(kiosk)


@pytest.mark.parametrize("moment", ["pressed just before a grab", "released just after a grab"])
@on_virtual_bus
async def test_a_key_that_moves_as_the_display_goes_dark_does_not_get_stuck(kiosk, moment):
    keyboard = kiosk.evdev.plug([KEY_ENTER])
    await kiosk.start(BOARD)
    await kiosk.start_policy("idle", TIMES)
    if moment == "pressed just before a grab":
        keyboard.just_before_grab = lambda: keyboard.seen or keyboard.press()
    else:
        keyboard.press()
        keyboard.just_after_grab = lambda: keyboard.down and keyboard.release()
    await kiosk.wait(UNTIL_DARK_S)
    if keyboard.down:
        keyboard.release()
    assert keyboard.seen == [1, 0]


@on_virtual_bus
async def test_row_46_an_inhibitor_keeps_only_displays_lit(kiosk):
    await kiosk.start(BOARD)
    kiosk.logind.inhibit(True)
    await kiosk.start_policy("idle", f"{TIMES} -d display -d keyboard")
    await kiosk.wait(100)
    assert (state(kiosk), kiosk.currents("keys")) == ((LIT, False), [0, 0])
    kiosk.logind.inhibit(False)
    await assert_lit_free_and_idling_again(kiosk)


@pytest.mark.parametrize("lights", ["-d all", "-d display,keyboard", "-d 'display, keyboard'"])
@on_virtual_bus
async def test_rows_48_and_69_a_group_or_a_list_drives_all_its_lights(kiosk, lights):
    await dark(kiosk, lights)
    assert kiosk.currents("keys") == [0, 0]
    await kiosk.tap()
    await kiosk.wait(0.1)
    assert (kiosk.currents("keys"), state(kiosk)[0]) == ([31, 31], LIT)


@on_virtual_bus
async def test_a_wrong_name_is_an_error_at_the_start(kiosk):
    await kiosk.start(BOARD)
    with pytest.raises(
        InvalidRequestError, match="the lights are: display, keyboard, logo; the groups are: all"
    ):
        await kiosk.start_policy("idle", "-d screen")


@on_virtual_bus
async def test_row_43_a_sensor_and_a_resting_stick_are_no_activity_but_a_moved_stick_is(kiosk):
    sensor = kiosk.evdev.plug([], dict.fromkeys((0, 1, 2), (0, -512, 511, 0, 0)))
    stick = kiosk.evdev.plug([0x130], {0: (128, 0, 255, 0, 15)})
    await kiosk.start(BOARD)
    await kiosk.start_policy("idle", TIMES)
    for step in range(UNTIL_DARK_S):
        sensor.send(EV_ABS, 2, step % 2 * 400)
        stick.send(EV_ABS, 0, 128 + step % 2)
        await kiosk.wait(1)
    assert state(kiosk) == (DARK, True)
    stick.send(EV_ABS, 0, 255)
    await assert_lit_free_and_idling_again(kiosk)


@pytest.mark.parametrize(
    "times", [TIMES, "--dim-after 10s --off-after never", "--dim-after never --off-after 20s"]
)
@on_virtual_bus
async def test_it_stays_lit_if_another_program_has_the_touchscreen_to_itself(kiosk, caplog, times):
    await kiosk.start(BOARD)
    kiosk.evdev.plug([KEY_ENTER])
    kiosk.screen.grabber = "the application"
    await kiosk.start_policy("idle", times)
    await kiosk.wait(100)
    assert (state(kiosk)[0], "another program has grabbed" in caplog.text) == (LIT, True)
    kiosk.screen.grabber = None
    await kiosk.tap()
    await kiosk.wait(UNTIL_DARK_S)
    assert state(kiosk)[0] < LIT


def plug_a_pis_own_devices(kiosk):
    """Returns vc4-hdmi-0 and pwr_button, by name. The touchscreen has failed."""
    kiosk.screen.unplug()
    cec = kiosk.evdev.plug([KEY_ENTER, 103, 108, 116])
    cec.bus = 0x1E
    return {"cec": cec, "power": kiosk.evdev.plug([116])}


@pytest.mark.parametrize(
    "keys", [[BTN_TOUCH], [116, KEY_ENTER], [143]], ids=["touch", "keyboard", "wake-up key"]
)
@on_virtual_bus
async def test_row_89_hdmi_cec_and_a_power_button_are_no_way_to_wake_it(kiosk, caplog, keys):
    await kiosk.start(BOARD)
    plug_a_pis_own_devices(kiosk)
    kiosk.evdev.plug([116, 143])  # ACPI's power button.
    await kiosk.start_policy("idle", TIMES)
    await kiosk.wait(100)
    assert (state(kiosk)[0], "only if you list it under inputs" in caplog.text) == (LIT, True)
    device = kiosk.evdev.plug(keys)
    await kiosk.wait(UNTIL_DARK_S)
    assert state(kiosk)[0] == DARK
    device.unplug()
    await kiosk.wait(100)
    assert state(kiosk)[0] == LIT


@pytest.mark.parametrize("name", ["cec", "power"])
@on_virtual_bus
async def test_row_89_either_counts_if_it_is_listed(kiosk, name):
    await kiosk.start(BOARD)
    device = plug_a_pis_own_devices(kiosk)[name]
    await kiosk.start_policy("idle", f"{TIMES} --input {device.path}")
    await kiosk.wait(UNTIL_DARK_S)
    assert state(kiosk)[0] == DARK
    device.press()
    await kiosk.wait(1)
    assert state(kiosk)[0] == LIT


@on_virtual_bus
async def test_it_stays_lit_while_a_listed_device_is_missing_although_a_fifo_is_there(kiosk, caplog):
    os.mkfifo(motion := kiosk.folder / "motion")
    await kiosk.start(BOARD)
    await kiosk.start_policy("idle", f"{TIMES} --input {motion} --input {kiosk.evdev.folder}/event1")
    await kiosk.wait(100)
    assert (state(kiosk)[0], "event1: No such file" in caplog.text) == (LIT, True)
    kiosk.evdev.plug([BTN_TOUCH])
    await kiosk.wait(UNTIL_DARK_S)
    assert state(kiosk)[0] == DARK


@on_virtual_bus
async def test_an_axis_of_32_bits_does_not_keep_its_device_grabbed(kiosk):
    limits = -(1 << 31), (1 << 31) - 1, 0, 0
    device = kiosk.evdev.plug([KEY_ENTER], {0: (limits[1], *limits)})
    await dark(kiosk)
    device.axes[0] = 5, *limits
    await kiosk.tap()
    await kiosk.wait(0.3)
    assert (state(kiosk), device.is_grabbed) == ((LIT, False), False)


@on_virtual_bus
async def test_a_resume_lights_it_and_going_to_sleep_does_not(kiosk):
    await dark(kiosk)
    kiosk.signals.clear()
    kiosk.logind.prepare_for_sleep(True)
    await kiosk.wait(5)
    assert kiosk.signals["panel", "led0_ma"] == []
    kiosk.logind.prepare_for_sleep(False)
    await assert_lit_free_and_idling_again(kiosk)


@on_virtual_bus
async def test_while_the_daemon_is_away_input_is_free(kiosk):
    await dark(kiosk)
    await kiosk.stop("daemon")
    await kiosk.wait(60)
    assert state(kiosk) == (LIT, False)
    await kiosk.start_daemon()
    await assert_lit_free_and_idling_again(kiosk)


@on_virtual_bus
async def test_if_its_calls_fail_it_gives_the_light_back_and_does_not_spin(kiosk, monkeypatch, caplog):
    await dark(kiosk)
    tries = []

    def refuse(*_):
        tries.append(None)
        raise BacklightError("refused")

    display = kiosk.board.lights["display"]
    with monkeypatch.context() as patch:
        patch.setattr(display, "wake", refuse)
        patch.setattr(display.holds, "put", refuse)
        await kiosk.tap()
        await kiosk.wait(0.5)
        assert state(kiosk) == (LIT, False)
        await kiosk.wait(120)
    assert (len(tries) < 20, caplog.text.count("refused; trying again")) == (True, 1)
    await kiosk.wait(32)
    assert state(kiosk) == (DARK, True)


@on_virtual_bus
async def test_settings_apply_at_once_win_over_the_flags_and_outlast_both_programs(kiosk, capsys, caplog):
    async def shown():
        capsys.readouterr()
        await kiosk.ctl("--json idle")
        return json.loads(capsys.readouterr().out)

    caplog.set_level(logging.INFO)
    await dark(kiosk)
    assert await shown() == {"state": "dark", "dim_after_s": 10, "dim": 0.3, "off_after_s": 20}
    await kiosk.ctl("idle dim 50%")
    await kiosk.ctl("idle off-after Never")
    await kiosk.wait(2)
    assert state(kiosk) == (12.3, False)
    await kiosk.ctl("idle off")
    for name in ("idle", "daemon"):
        await kiosk.stop(name)
    await kiosk.start_daemon()
    with pytest.raises(BacklightError, match="backlight-idle is not running; start it with"):
        await kiosk.ctl("idle")
    await kiosk.start_policy("idle", TIMES)
    assert "dim: 50%; off_after: never" in caplog.text
    await kiosk.wait(100)
    assert state(kiosk) == (LIT, False)
    assert await shown() == {"state": "paused", "dim_after_s": 10, "dim": 0.5, "off_after_s": None}
    await kiosk.ctl("idle reset")
    await kiosk.ctl("idle on")
    await assert_lit_free_and_idling_again(kiosk)


@pytest.mark.parametrize(
    ("name", "value"), [("Dim", 1.5), ("DimAfterSeconds", -1), ("OffAfterSeconds", float("nan"))]
)
@on_virtual_bus
async def test_a_bad_setting_changes_nothing(kiosk, name, value):
    await kiosk.start(BOARD)
    with pytest.raises(InvalidRequestError, match="must be from 0"):
        await kiosk.client.set_property(names.ROOT_PATH, names.IDLE, name, "d", value)
    assert (await kiosk.client.properties(names.ROOT_PATH, names.IDLE))["Overrides"] == {}


@on_virtual_bus
async def test_the_file_applies_and_flags_win_over_it(kiosk):
    os.mkfifo(motion := kiosk.folder / "motion")
    settings = (
        f"lights: all\ndim_after: 10 s\ndim: 30%\noff_after: 1h\nwake_from_off: yes\ninputs: [{motion}]\n"
    )
    (kiosk.folder / "idle.yaml").write_text(settings)
    await kiosk.start(BOARD)
    await kiosk.start_policy("idle", "--off-after 20sec")
    await kiosk.wait(UNTIL_DARK_S)
    await kiosk.ctl("off")
    await kiosk.tap()
    assert (state(kiosk), kiosk.currents("keys")) == ((DARK, False), [0, 0])
    motion.write_text(".")
    await kiosk.wait(0.1)
    assert (state(kiosk), kiosk.currents("keys")) == ((LIT, False), [31, 31])


@pytest.mark.parametrize("never", ["0s", "0", "Never"])
@on_virtual_bus
async def test_row_60_a_time_of_zero_is_never(kiosk, never):
    await kiosk.start(BOARD)
    await kiosk.start_policy("idle", f"--off-after {never}")
    await kiosk.wait(59)
    assert state(kiosk) == (LIT, False)
    await kiosk.wait(1000)
    assert state(kiosk) == (DIM, False)


@on_virtual_bus
async def test_nothing_that_was_typed_is_logged_or_reported(kiosk, caplog):
    caplog.set_level(logging.DEBUG, "backlightd")
    keyboard = kiosk.evdev.plug([KEY_ENTER, BTN_TOUCH - 1])
    await dark(kiosk)
    await kiosk.tap()
    await kiosk.wait(1)
    before = caplog.text, await kiosk.report_of("idle")
    for _ in range(5):
        keyboard.press()
        keyboard.release()
        await kiosk.wait(1)
    assert (caplog.text, await kiosk.report_of("idle")) == before
