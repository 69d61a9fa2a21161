"""The core, the driver and the real hardware layer, on trees of plain files."""

import asyncio
import contextlib
import errno
import itertools
import os
import random
import threading
from unittest.mock import AsyncMock

import pytest
from pytest import approx

from backlightd.errors import HardwareError
from backlightd.hw import worker
from tests.support.boards import parse
from tests.support.processes import eventually
from tests.support.sys_tree import BRIDGE
from tests.support.tree_board import board_of
from tests.support.virtual import BY_TEST, set_gain

RGB = {"multi_index": "blue red white green", "multi_intensity": "0 0 0 0"}


@pytest.mark.parametrize("maximum", [1, 9, 31, 255, 1024])
async def test_each_value_of_a_small_range_is_a_level(tree, start, maximum):
    panel = tree.backlight(maximum=maximum)
    running = await start()
    assert running.light.curve.max_level == maximum
    for level in (*range(min(maximum, 32)), maximum):
        await running.set_level(level)
        assert (panel["brightness"], panel["bl_power"]) == (str(level), "0" if level else "4")


@pytest.mark.parametrize("scale", ["linear", "non-linear"])
@pytest.mark.parametrize("maximum", [1025, 7500, 120_000])
async def test_a_large_range_has_1024_levels_that_rise_to_the_top(tree, start, maximum, scale):
    panel = tree.backlight(maximum=maximum, scale=scale)
    running = await start()
    currents = running.light.curve.currents_ma
    assert len(currents) == 1025
    assert all(lower < higher for lower, higher in itertools.pairwise(currents))
    values = []
    for level in (1, 2, 1023, 1024):
        await running.set_level(level)
        values.append(int(panel["brightness"]))
    assert 0 < values[0] < values[1] < values[2] < values[3] == maximum


# Half the lightness is 18.4 % of the light.
@pytest.mark.parametrize(
    ("device", "key", "half"),
    [
        ("linear", "auto", 0.184),
        ("unknown", "auto", 0.184),
        ("non-linear", "auto", 0.5),
        ("non-linear", "linear", 0.184),
        ("unknown", "non-linear", 0.5),
    ],
)
async def test_the_curve_is_applied_once_whatever_the_scale(tree, start, device, key, half):
    panel = tree.backlight(maximum=120_000, scale=device)
    running = await start(board_of(f"scale: {key}"))
    running.light.set_brightness(0.5, 0, BY_TEST)
    await running.written()
    assert int(panel["brightness"]) / 120_000 == approx(half, abs=0.002)
    running.light.set_brightness(1, 0, BY_TEST)
    set_gain(running.light, "film", 0.184, 0)
    await running.written()
    assert int(panel["brightness"]) / 120_000 == approx(half, abs=0.002)


async def test_an_inverted_device_is_read_and_written_upside_down(tree, start):
    panel = tree.backlight(value=55)
    running = await start(board_of("inverted: true"))
    assert running.light.level == 200
    await running.set_level(running.light.curve.max_level)
    assert (panel["brightness"], panel["bl_power"]) == ("1", "0")
    await running.set_level(0)
    assert (panel["brightness"], panel["bl_power"]) == ("255", "0")
    panel["brightness"] = 250
    await eventually(lambda: running.light.level == 5)


@pytest.mark.parametrize(
    ("device", "maximum", "brightest"),
    [
        ("backlight", 1, 0),
        ("backlight", 2, 1),
        ("backlight", 1025, 1),
        ("backlight", 120_000, 1),
        ("leds", 255, 0),
    ],
)
async def test_row_84_only_a_led_or_an_on_off_panel_is_lit_by_0(
    tree, start, writes, device, maximum, brightest
):
    (tree.backlight if device == "backlight" else tree.led)("it", maximum, maximum)
    running = await start(board_of(f"class: {device}, device: it, inverted: true", "default: 100%"))
    await running.set_level(0)
    assert writes == [("it", "brightness", str(brightest)), ("it", "brightness", str(maximum))]


@pytest.mark.parametrize(
    ("keys", "unusable", "top"),
    [("inverted: true", 0, 1), ("max_value: 250", 255, 250)],
    ids=["row_84", "row_97"],
)
async def test_a_value_that_must_not_be_used_is_replaced_whoever_wrote_it(tree, start, keys, unusable, top):
    panel = tree.backlight(value=unusable)
    running = await start(board_of(keys))
    assert (panel["brightness"], running.light.brightness) == (str(top), 1)
    panel["brightness"] = unusable
    await eventually(lambda: panel["brightness"] == str(top))
    await running.board.stop()
    assert panel["brightness"] == str(top)


@pytest.mark.parametrize(
    ("maximum", "key", "top"), [(255, 250, 250), (96_000, 90_000, 90_000), (31, 250, 31)]
)
async def test_row_97_max_value_is_the_top_of_a_fade(tree, start, writes, maximum, key, top):
    tree.backlight(maximum=maximum, value=1)
    running = await start(board_of(f"max_value: {key}"))
    running.light.set_brightness(1, 100, BY_TEST)
    await running.written()
    assert max(int(text) for *_, text in writes) == int(writes[-1][2]) == top


async def leave_without_release(running):
    """As a killed daemon does, or one that hands its device over."""
    running.chip.driver.release = AsyncMock(side_effect=running.chip.driver.close)
    await running.board.stop()


async def test_row_84_a_bl_power_from_before_inverted_was_set_is_cleared_in_the_dark(tree, start):
    panel = tree.backlight()
    running = await start(board_of(light="kind: indicator"))
    await running.set_level(0)
    await leave_without_release(running)
    assert panel["bl_power"] == "4"
    await start(board_of("inverted: true", "kind: indicator"))
    assert (panel["brightness"], panel["bl_power"]) == ("255", "0")


@pytest.mark.parametrize(
    ("keys", "dark"), [("", "0"), ("inverted: true", "255"), ("class: leds, devices: [a, b]", "0")]
)
async def test_a_dark_device_that_is_closed_and_taken_over_never_lights(
    tree, start, writes, folder, keys, dark
):
    devices = [tree.led(name, 255, 99) for name in "ab"] if "leds" in keys else [tree.backlight(value=99)]
    running = await start(board_of(keys))
    set_gain(running.light, "night", 0, 0)
    await running.written()
    writes.clear()
    running.chip.driver.release = AsyncMock(side_effect=running.chip.driver.close)
    await running.board.configure(parse(board_of(f"max_rate_hz: 500, {keys}")))
    assert {text for _, attribute, text in writes if attribute == "brightness"} <= {dark}
    assert ("bl_power", "0") not in [write[1:] for write in writes]
    await running.board.stop()
    assert {device["brightness"] for device in devices} == {"99"}


@pytest.mark.parametrize("is_off_at_the_reset", [False, True])
async def test_row_86_reset_clears_a_bl_power_that_no_note_tells_of(tree, start, is_off_at_the_reset):
    panel = tree.backlight(value=0, bl_power=4)
    running = await start(board_of(light="default: 100%"))
    assert (panel["brightness"], panel["bl_power"]) == ("255", "4")
    running.light.set_power(not is_off_at_the_reset)
    await running.chip.reset()
    assert panel["bl_power"] == ("4" if is_off_at_the_reset else "0")
    running.light.set_power(True)
    await running.written()
    assert (panel["brightness"], panel["bl_power"]) == ("255", "0")
    # The reset gives no right to a later blank by the compositor.
    panel["bl_power"] = 4
    await running.set_level(9)
    assert panel["bl_power"] == "4"


@pytest.mark.parametrize(("first", "second"), [("eDP-1", "eDP-2"), ("DSI-2", "DSI-10")])
async def test_row_90_auto_takes_the_panel_on_the_first_connector(tree, start, first, second):
    tree.backlight("intel_backlight", parent=tree.connector(f"card1-{first}", "connected"))
    tree.backlight(f"card1-{second}-backlight", parent=tree.connector(f"card1-{second}", "connected"))
    assert (await start()).chip.device_name == "intel_backlight"


@pytest.mark.parametrize(
    ("colors", "found", "lit"),
    [("red", "0", "511"), ("white amber", "0 0", "511 511"), ("white amber", "9 0", "9 0")],
)
@pytest.mark.parametrize("brightness", [0, 511])
async def test_row_94_a_multicolor_led_with_no_intensity_lights_and_one_with_a_mix_keeps_it(
    tree, start, writes, colors, found, lit, brightness
):
    led = tree.led("it", 511, brightness, multi_index=colors, multi_intensity=found)
    running = await start(board_of("class: leds, device: it"))
    assert (running.light.level, writes) == (brightness if found == lit else 0, [])
    await running.set_level(5)
    assert (writes[0], led["multi_intensity"]) == (("it", "brightness", "5"), lit)
    assert running.hardware.warnings.lines() == []


@pytest.mark.parametrize(("maximum", "value"), [(1, 1), (31, 1), (255, 77), (120_000, 12_345)])
async def test_the_first_start_keeps_what_it_finds_and_writes_nothing(tree, start, writes, maximum, value):
    tree.backlight(maximum=maximum, value=value)
    running = await start()
    await running.written()
    assert running.light.curve.currents_ma[running.light.level] == approx(value / maximum, rel=0.003)
    assert writes == []


async def test_the_first_start_lights_a_dark_display_but_not_a_dark_led_and_obeys_a_default(tree, start):
    panel, led, other = tree.backlight(value=0), tree.led(), tree.backlight("other", value=9)
    await start(
        """
        chips:
          a: {model: kernel, device: 10-0045}
          b: {model: kernel, class: leds, device: ACT}
          c: {model: kernel, device: other}
        lights: {a: {chip: a}, b: {chip: b}, c: {chip: c, default: 100%}}
        """
    )
    assert (panel["brightness"], led["brightness"], other["brightness"]) == ("51", "0", "255")


async def test_the_level_follows_the_light_to_a_device_with_another_name_and_range(tree, start, folder):
    old = tree.backlight("10-0045", 255)
    running = await start()
    running.light.set_brightness(0.5, 0, BY_TEST)
    await running.board.stop()
    old.remove()
    new = tree.backlight("panel_backlight@1", 31)
    running = await start()
    # Half-way in lightness between level 1 and the top.
    assert (running.light.brightness, new["brightness"]) == (0.5, "9")
    assert os.listdir(folder / "state/claimed") == ["backlight:panel_backlight@1"]


async def test_a_late_device_gets_its_own_levels_and_keeps_its_own_value(tree, start):
    running = await start()
    assert "has no device; enable its driver" in running.chip.last_error
    tree.backlight(maximum=31, value=9)
    await eventually(lambda: running.chip.available)
    assert (running.light.curve.max_level, running.light.level) == (31, 9)


async def test_what_was_asked_while_the_device_was_missing_is_applied_gain_and_all(tree, start):
    running = await start()
    set_gain(running.light, "night", 0.5, 0)
    with pytest.raises(HardwareError):
        await running.set_level(255)
    panel = tree.backlight(maximum=9, value=1)
    await eventually(lambda: running.chip.available)
    assert panel["brightness"] in ("4", "5")


async def test_a_device_that_goes_at_rest_is_missed_and_its_successor_is_restored_and_watched(tree, start):
    panel = tree.backlight(value=255)
    running = await start()
    panel.remove()
    await eventually(lambda: not running.chip.available)
    panel = tree.backlight(maximum=31, value=3)
    await eventually(lambda: running.chip.available)
    assert panel["brightness"] == "31"
    panel["brightness"] = 5
    await eventually(lambda: running.light.level == 5)


@pytest.mark.parametrize(
    ("devices", "best"),
    [
        ({"a": {}, "b": {"type": "platform"}, "c": {"type": "firmware"}}, "c"),
        ({"a": {"on": "connected"}, "b": {"type": "platform", "maximum": 1}}, "b"),
        ({"a": {"on": "disconnected"}, "b": {}, "c": {"on": "connected"}}, "c"),
        ({"a": {"maximum": 1}, "b": {}}, "b"),
        ({"a": {"maximum": 0}, "b": {"maximum": 1}}, "b"),
        ({"a": {"type": "firmware", "parent": BRIDGE}, "b": {}}, "b"),
        ({"a": {"type": "platform", "on": "connected", "scale": "non-linear"}, "b": {}}, "b"),
        ({"a": {"maximum": 1000, "on": "connected", "scale": "non-linear"}, "b": {}}, "b"),
        ({"a": {}, "b": {"maximum": 62451, "on": "connected", "scale": "non-linear"}}, "b"),
    ],
)
async def test_auto_takes_the_best_and_touches_no_other(tree, start, writes, devices, best):
    for name, facts in devices.items():
        place = {"parent": tree.connector(f"card0-DSI-{name}", facts["on"])} if "on" in facts else {}
        tree.backlight(name, **{key: value for key, value in facts.items() if key != "on"}, **place)
    running = await start()
    await running.set_level(0)
    assert {device for device, *_ in writes} == {best}


async def test_two_chips_never_share_a_device(tree, start):
    tree.backlight("a", type="firmware"), tree.backlight("b")
    running = await start(
        """
        chips: {auto: {model: kernel}, one: {model: kernel, device: a}, two: {model: kernel, device: "a*"}}
        lights: {auto: {chip: auto}, one: {chip: one}, two: {chip: two}}
        """
    )
    auto, *rivals = running.board.chips.values()
    assert auto.device_name == "b"
    [loser] = (chip for chip in rivals if not chip.available)
    assert "already drives" in loser.last_error


@pytest.mark.parametrize(
    ("device", "error"),
    [
        ("6-0045", 'matches "6-0045"; set device to one of: 10-0045, 11-0045$'),
        ("'*-0045'", "matches several devices in .*; set device to one of: 10-0045, 11-0045$"),
        ("'lcd*'", r'matches "lcd\*"; set device to one of: 10-0045, 11-0045$'),
        ("lcd-backlight", "backlightd itself makes; set device to one of: 10-0045, 11-0045$"),
    ],
)
async def test_a_wrong_name_gives_the_devices_that_exist(tree, start, writes, device, error):
    tree.backlight("10-0045"), tree.backlight("11-0045"), tree.backlight("lcd-backlight", parent=BRIDGE)
    running = await start(board_of(f"device: {device}", "sysfs_name: lcd-backlight"))
    with pytest.raises(HardwareError, match=error):
        await running.set_level(3)
    assert writes == []


async def test_another_programs_bridge_device_can_be_taken_by_its_name(tree, start):
    tree.backlight("stand-in", parent=BRIDGE)
    assert (await start(board_of("device: stand-in"))).chip.available


async def test_a_missing_permission_gives_the_path_and_the_remedy_and_heals(tree, start, unprivileged):
    path = tree.backlight().link / "brightness"
    path.chmod(0o444)
    with unprivileged():
        running = await start()
    assert f"cannot use {path}: permission denied; for the installed service, run" in running.chip.last_error
    path.chmod(0o666)
    await eventually(lambda: running.chip.available)


async def test_without_access_to_bl_power_it_still_works_and_warns(tree, start, unprivileged):
    panel = tree.backlight()
    (panel.link / "brightness").chmod(0o666), (panel.link / "bl_power").chmod(0o444)
    with unprivileged():
        running = await start()
        await running.set_level(0)
        await running.set_level(9)
    assert panel["brightness"] == "9"
    assert "may glow when it is dark" in running.hardware.warnings.lines()[0]


async def test_a_write_that_fails_is_reported_and_sent_again_though_the_kernel_has_stored_it(
    tree, start, writes
):
    panel = tree.backlight()
    running = await start()

    def store_and_fail(device):
        panel["brightness"] = 9
        raise OSError(errno.EIO, "")

    writes.before = store_and_fail
    with pytest.raises(HardwareError, match="input/output error; its driver has failed"):
        await running.set_level(9)
    assert not running.chip.available
    del writes.before
    await eventually(lambda: running.chip.available)
    assert writes == [("10-0045", "brightness", "9")]


async def test_a_slow_device_delays_no_other_and_gets_only_the_newest_value(tree, start, writes, monkeypatch):
    monkeypatch.setattr(worker, "TIMEOUT_S", 60)
    tree.backlight("slow")
    quick = tree.backlight("quick")
    running = await start(
        """
        chips: {slow: {model: kernel, device: slow}, quick: {model: kernel, device: quick}}
        lights: {slow: {chip: slow}, light: {chip: quick}}
        """
    )
    is_inside, may_end = threading.Event(), threading.Event()
    writes.before = lambda device: device == "slow" and (is_inside.set(), may_end.wait(60))
    slow = running.board.lights["slow"]
    slow.set_level(1, BY_TEST)
    await eventually(is_inside.is_set)
    for level in range(2, 6):
        slow.set_level(level, BY_TEST)
        await running.set_level(level)
        assert quick["brightness"] == str(level)
    may_end.set()
    await slow.when_settled()
    assert [text for device, _, text in writes if device == "slow"] == ["1", "5"]


async def test_a_write_that_hangs_makes_the_chip_unavailable_until_it_ends(tree, start, writes, monkeypatch):
    monkeypatch.setattr(worker, "TIMEOUT_S", 0.5)
    panel = tree.backlight()
    running, may_end = await start(), threading.Event()
    await eventually(lambda: running.chip.available)
    writes.before = lambda device: may_end.wait(60)
    for level in (9, 10):
        with pytest.raises(HardwareError, match="has not answered for 0.5 s; its driver hangs"):  # noqa: RUF043
            await running.set_level(level)
    may_end.set()
    await eventually(lambda: running.chip.available)
    assert panel["brightness"] == "10"


@pytest.mark.parametrize(("maximum", "value"), [(255, 40), (255, 0), (120_000, 12_345), (120_000, 1)])
async def test_another_programs_write_becomes_brightness_and_is_not_echoed(
    tree, start, writes, maximum, value
):
    panel = tree.backlight(maximum=maximum)
    running = await start()
    running.changes.clear()
    panel["brightness"] = value
    await eventually(lambda: running.changes)
    await running.written()
    assert running.light.curve.currents_ma[running.light.level] == approx(value / maximum, abs=3e-4)
    assert (bool(running.light.brightness), running.changes, writes) == (bool(value), ["sysfs"], [])


async def test_a_file_that_is_replaced_and_not_rewritten_is_noticed_too(tree, start):
    panel = tree.backlight()
    running = await start()
    panel["draft"] = 12
    (panel.link / "draft").rename(panel.link / "brightness")
    await eventually(lambda: running.light.level == 12)


async def test_mixed_writes_from_both_sides_end_at_the_last_however_closely_they_follow(tree, start):
    panel, choose = tree.backlight(maximum=3), random.Random(23)
    running = await start()
    # Few values, so that a request often repeats the Brightness that an unnoticed write has just replaced.
    for _ in range(300):
        for _ in range(choose.randint(1, 6)):
            level = choose.randint(0, 3)
            if choose.random() < 0.5:
                panel["brightness"] = level
            else:
                await running.set_level(level)
        await eventually(lambda level=level: running.light.level == level)
        await running.written()
        assert (panel["brightness"], running.light.curve.level(running.light.brightness)) == (
            str(level),
            level,
        )
        assert not level or panel["bl_power"] == "0"


async def test_a_request_for_the_level_last_written_waits_for_a_read_that_is_under_way(tree, start):
    panel = tree.backlight(maximum=3)
    running = await start(board_of("max_rate_hz: 0"))
    await running.set_level(1)
    panel["brightness"] = 3
    # The read of that write begins first, and takes the request as its own to honour.
    running.chip.driver._on_event()
    await running.set_level(1)
    assert panel["brightness"] == "1"


async def test_a_leds_trigger_is_removed_and_a_reload_without_the_led_puts_it_back(
    tree, start, writes, folder
):
    tree.backlight()
    led = tree.led(value=1, trigger=" ".join(["none", *["cpu0"] * 2000, "[mmc0]"]))
    panel_only = "chips:\n  panel: {model: kernel}\nlights:\n  panel: {chip: panel}\n"
    with_chip = panel_only.replace("lights:", "  act: {model: kernel, class: leds, device: ACT}\nlights:")
    running = await start(with_chip)
    assert writes == []
    for without_light in (with_chip, panel_only):
        await running.board.configure(parse(with_chip + "  light: {chip: act}"))
        assert writes[-2:] == [("ACT", "trigger", "none"), ("ACT", "brightness", "1")]
        await running.board.configure(parse(without_light))
        assert (led["trigger"], led["brightness"]) == ("mmc0", "1")
    assert os.listdir(folder / "state/claimed") == ["backlight:10-0045"]


async def test_a_trigger_that_somebody_has_chosen_since_is_left_at_the_stop(tree, start):
    led = tree.led(trigger="none [mmc0] timer")
    running = await start(board_of("class: leds, device: ACT"))
    led["trigger"] = "none mmc0 [timer]"
    await running.board.stop()
    assert led["trigger"] == "none mmc0 [timer]"


async def test_a_reload_without_the_display_leaves_it_lit_and_unclaimed(tree, start, folder):
    panel = tree.backlight(value=200)
    running = await start()
    set_gain(running.light, "idle", 0, 0)
    await running.written()
    await running.board.configure(
        parse("chips: {a: {model: pwm, pwm: {chip: 99}, full_current_ma: 9}}\nlights: {a: {chip: a}}")
    )
    assert (panel["brightness"], panel["bl_power"]) == ("200", "0")
    assert not (folder / "state/claimed").exists()


@pytest.mark.parametrize(
    ("device", "light", "kind"),
    [("ACT", "", "indicator"), ("'tpacpi*'", "", "keyboard"), ("'tpacpi*'", "kind: indicator", "indicator")],
)
async def test_a_leds_kind_goes_by_the_name_of_its_device(tree, start, device, light, kind):
    tree.led(), tree.led("tpacpi::kbd_backlight", 2)
    running = await start(board_of(f"class: leds, device: {device}", light))
    assert (running.light.config.kind, running.light.config.sysfs_name) == (kind, "")


async def test_a_multicolor_led_is_an_rgb_light_with_its_colours_mapped_by_name(tree, start, writes):
    led = tree.led("status", 255, **RGB)
    running = await start(board_of("class: leds, device: status"))
    running.light.set_color((1, 0.5, 0), 0)
    await running.set_level(255)
    assert (led["brightness"], led["multi_intensity"]) == ("255", "0 255 0 55")
    writes.clear()
    await running.set_level(100)
    assert writes == [("status", "multi_intensity", "0 100 0 21")]
    led["multi_intensity"] = "200 0 0 50"
    await eventually(lambda: running.light.level == 200)
    assert running.light.mixer.color == approx((0, 0.537, 1), abs=0.001)
    led["brightness"] = 51
    await eventually(lambda: running.light.level == 40)
    await running.written()
    assert len(writes) == 1
    await running.set_level(0)
    assert led["brightness"] == "0"


async def test_a_late_multicolor_led_gets_its_saved_colour_and_gives_its_own_back_to_its_trigger(tree, start):
    config = board_of("class: leds, device: status")
    led = tree.led("status", 255, **RGB)
    running = await start(config)
    running.light.set_color((0, 1, 0), 0)
    await running.set_level(255)
    await running.board.stop()
    led.remove()
    await (await start(config)).board.stop()
    running = await start(config)
    led = tree.led("status", 255, **RGB | {"multi_intensity": "9 0 0 0", "trigger": "none [heartbeat]"})
    await eventually(lambda: running.chip.available)
    assert led["multi_intensity"] == "0 0 0 255"
    await running.board.stop()
    assert (led["multi_intensity"], led["trigger"]) == ("9 0 0 0", "heartbeat")


async def test_a_limit_on_current_that_leaves_the_device_no_level_is_an_error(tree, start):
    tree.backlight(maximum=1)
    running = await start(board_of("full_current_ma: 20", "max_current_ma: 10"))
    assert "no lit level from 0 to 10 mA; change max_current_ma" in running.chip.last_error


async def test_reloads_and_failures_leak_no_file_descriptor(tree, start):
    panel = tree.backlight()
    running = await start()

    async def churn():
        for rate_hz in (900, 1000):
            await running.board.configure(parse(board_of(f"max_rate_hz: {rate_hz}")))
        (panel.link / "brightness").unlink()
        with contextlib.suppress(HardwareError):
            await running.set_level(1)
        panel["brightness"] = 5
        await running.set_level(2)
        await asyncio.sleep(0)
        return len(os.listdir("/proc/self/fd"))

    first = await churn()
    for _ in range(5):
        await churn()
        # The thread that saves the state may have a file open just now.
        await eventually(lambda: len(os.listdir("/proc/self/fd")) <= first, "the descriptors to close")
