"""Row 85: another program saves the device's value, dims the device, and writes the saved value back."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from backlightd import names
from backlightd.core.hold import Hold
from backlightd.policy.ambient.lessons import LearntStore
from tests.support.boards import one_light
from tests.support.kiosk import on_virtual_bus
from tests.support.processes import eventually, wait_for
from tests.support.tree_board import board_of
from tests.support.virtual import BY_TEST, clear_gain, on_virtual_clock, rig_of, set_gain

KIOSK = "chips: {panel: {model: kernel}}\nlights: {display: {chip: panel, default: 80%}}"
NIGHT = "awake_for: 1min\nlights: {display: [{at: 7:00, gain: 0}, {at: 23:00, gain: 100%}]}"


async def panel(chip=""):
    return await rig_of(one_light(f"model: kernel, {chip}", "default: 80%"))


async def write(rig, value, pause_ms=2000):
    rig.inject("write", value)
    await rig.pass_ms(pause_ms)


holds = st.dictionaries(
    st.sampled_from([names.GAIN, names.LIMIT, "power"]), st.sampled_from([0, 0.01, 0.4, 0.9]), max_size=2
)


async def change_holds(rig, wanted):
    for kind in (names.GAIN, names.LIMIT):
        rig.light.holds.put(Hold(kind, "night", wanted.get(kind, 1)))
    rig.light.set_power("power" not in wanted)
    await rig.pass_ms(1000)


@settings(max_examples=300)
@given(
    rounds=st.lists(
        st.tuples(holds, st.lists(st.integers(0, 60), min_size=1, max_size=3, unique=True), holds),
        min_size=1,
        max_size=4,
    ),
    chip=st.sampled_from(["", "inverted: true", "class: leds, device: kbd_backlight"]),
)
@on_virtual_clock
async def test_row_85_whatever_the_holds_and_the_dims_each_round_restores_the_brightness(rounds, chip):
    rig = await panel(chip)
    full_ma = rig.currents()
    for at_the_save, dims, at_the_restore in rounds:
        await change_holds(rig, at_the_save)
        saved = rig.chip.brightness
        for value in [255 - each for each in dims] if "inverted" in chip else dims:
            # A later stage that brings the saved value back would be the restore itself.
            if value != saved or value == rig.chip.brightness:
                await write(rig, value)
        await change_holds(rig, at_the_restore)
        await write(rig, saved)
        # With no hold, the saved value is the Brightness, to within a level.
        assert rig.light.curve.level(rig.light.brightness) == rig.light.curve.level(0.8)
    await change_holds(rig, {})
    assert rig.currents() == full_ma


@on_virtual_clock
async def test_row_85_a_restore_counts_although_a_gain_has_brought_the_device_to_that_value():
    rig = await rig_of(one_light("model: kernel", "default: 0.2, curve: linear"))
    saved = rig.chip.brightness
    await write(rig, 2 * saved)
    set_gain(rig.light, "cabc", 0.5)
    await rig.written()
    assert rig.chip.brightness == saved
    await write(rig, saved)
    clear_gain(rig.light, "cabc")
    await rig.written()
    assert rig.chip.brightness == saved


@on_virtual_clock
async def test_row_85_a_value_is_restored_once_and_is_then_an_ordinary_one():
    rig = await panel()
    set_gain(rig.light, "night", 0)
    await rig.written()
    await write(rig, 10)
    clear_gain(rig.light, "night")
    await rig.pass_ms(1000)
    await write(rig, 0)
    assert rig.chip.brightness == 148
    await write(rig, 0)
    assert (rig.light.brightness, rig.currents()) == (0, [0])


@pytest.mark.parametrize("is_a_request", [False, True])
@on_virtual_clock
async def test_row_85_a_dim_that_was_never_restored_does_not_spoil_a_later_round(is_a_request):
    rig = await panel()
    set_gain(rig.light, "night", 0)
    await rig.written()
    await write(rig, 100)
    await (rig.set_level(100) if is_a_request else rig.pass_ms(24 * 3600_000))
    await write(rig, 10), await write(rig, 0)
    clear_gain(rig.light, "night")
    await rig.written()
    assert rig.chip.brightness == 100


@on_virtual_clock
async def test_row_85_a_value_that_was_saved_during_a_gains_fade_is_restored():
    rig = await panel()
    set_gain(rig.light, "idle", 0.1, 1000)
    await rig.pass_ms(400)
    saved = rig.chip.brightness
    await rig.pass_ms(100)
    assert rig.chip.brightness < saved
    await write(rig, 5), await write(rig, saved)
    assert rig.light.brightness == 0.8


@pytest.mark.parametrize("seed", range(12))
@on_virtual_clock
async def test_row_85_a_round_in_the_middle_of_fades_leaves_nothing_that_spoils_a_later_one(seed):
    """The device has few levels, so the same value soon comes up again, with another meaning."""
    rig, choose = await panel(), random.Random(seed).choice
    rig.inject("max", 31)
    await rig.pass_ms(5000)
    [rig.light] = rig.board.lights.values()

    async def let_policies_work():
        if choose((True, False)):
            rig.light.adjust_brightness(choose((0.3, 0.5, 0.7, 1)), choose((0, 1000)), BY_TEST)
        if choose((True, True, False)):
            set_gain(rig.light, "idle", choose((0, 0.3, 0.9, 1)), choose((0, 300, 1000)))
        if choose((True, False, False)):
            rig.light.holds.put(Hold(names.LIMIT, "hot", choose((0.1, 0.35, 1))), choose((0, 1000)))
            rig.light.set_power(choose((True, True, False)), choose((0, 1000)), BY_TEST)
        await rig.pass_ms(choose((100, 200, 400, 900, 3000)))

    for _ in range(100):
        await let_policies_work()
        saved, level = rig.chip.brightness, rig.light.curve.level(rig.light.brightness)
        await write(rig, choose([each for each in (1, 3, 10) if each != saved]), choose((200, 3000)))
        if choose((True, False)):
            await let_policies_work()
        await write(rig, saved, 100)
        assert rig.light.curve.level(rig.light.brightness) == level
        await rig.pass_ms(1000)


@on_virtual_clock
async def test_row_85_a_slider_under_a_gain_ends_where_it_is_let_go():
    rig = await panel()
    set_gain(rig.light, "night", 0.4)
    await rig.written()
    for value in range(146, 49, -2):
        await write(rig, value, 50)
    assert (rig.light.curve.level(rig.light.brightness), rig.chip.brightness) == (50, 20)


async def test_row_85_an_rgb_led_gets_its_colour_back_too(tree, start):
    led = tree.led("rgb:status", 255, multi_index="red green blue", multi_intensity="0 0 0")
    running = await start(board_of("class: leds, device: 'rgb:status'"))
    running.light.set_color((1, 0.5, 0), 0)
    await running.set_level(200)
    set_gain(running.light, "night", 0.1)
    await running.written()
    saved = led["multi_intensity"]
    led["multi_intensity"] = "0 0 90"
    await eventually(lambda: led["multi_intensity"] == "0 0 9")
    await running.written()
    led["multi_intensity"] = saved
    await eventually(lambda: running.light.mixer.color == (1, 0.5, 0))
    assert running.light.curve.level(running.light.brightness) == 200


async def test_row_85_a_restore_is_seen_though_the_device_already_has_that_value(tree, start):
    device = tree.backlight(value=200)
    running = await start()
    running.light.set_power(False, 0, BY_TEST)
    await running.written()
    device["brightness"] = 10
    await eventually(lambda: device["brightness"] == "0")
    await running.written()
    assert running.light.curve.level(running.light.brightness) == 10
    device["brightness"] = 0
    await eventually(lambda: running.light.curve.level(running.light.brightness) == 200)


@pytest.mark.parametrize("note", [None, '{"version": 1, "values": [[[1], 2]]}'], ids=["whole", "damaged"])
def test_row_85_the_saved_value_outlasts_a_killed_daemon(start_daemon, tree, folder, note):
    device = tree.backlight(value=200)
    daemon = start_daemon(KIOSK.replace(", default: 80%", ""), "--state-dir", folder / "state", emulate=False)
    daemon.light("display", "SetGain", "sduu", "night", 0.4, 0, 600)
    device["brightness"] = 10
    wait_for(lambda: device["brightness"] == "4")
    daemon.process.kill(), daemon.process.wait()
    if note:
        (folder / "state/displaced-panel").write_text(note)
    daemon.start()
    device["brightness"] = 80
    wait_for(lambda: daemon.get("display", "TargetLevel") == (80 if note else 200))


@pytest.mark.parametrize("event", ["nothing", "a touch", "a restart"])
@pytest.mark.parametrize("dark", ["idle", "schedule"])
@on_virtual_bus
async def test_row_85_after_a_save_in_the_dark_a_touch_lights_it_and_ambient_has_learnt_nothing(
    kiosk, dark, event
):
    await kiosk.start(KIOSK)
    await kiosk.start_policy("ambient")
    await kiosk.start_policy(
        "idle", "--dim-after 20s --off-after 30s" if dark == "idle" else "--dim-after 1h"
    )
    await kiosk.wait(10)
    [lit_ma] = kiosk.currents()
    if dark == "schedule":
        await kiosk.start_schedule(NIGHT)
    await kiosk.wait(25)
    assert kiosk.currents() == [0]
    for value in (10, 5):
        kiosk.inject("panel", "write", value)
        await kiosk.wait(3)
    assert LearntStore(kiosk.folder).of("display").choices
    if event == "a touch":
        await kiosk.tap()
    elif event == "a restart":
        await kiosk.restart_daemon()
    await kiosk.wait(3)
    kiosk.inject("panel", "write", 0)
    await kiosk.wait(3)
    await kiosk.tap()
    await kiosk.wait(5)
    assert kiosk.currents() == [approx(lit_ma)]
    await kiosk.stop("ambient")
    learnt = LearntStore(kiosk.folder).of("display")
    assert (learnt.choices, learnt.is_off) == ((), False)
