"""`devices:`, which makes one light of several LEDs, on trees of plain files."""

import errno
import os
import threading
import time

import pytest
from pytest import approx

from backlightd.errors import HardwareError
from backlightd.hw import worker
from tests.support.boards import parse
from tests.support.processes import eventually
from tests.support.tree_board import board_of
from tests.support.virtual import BY_TEST, set_gain

STATUS = ("red:status", "green:status", "blue:status")
WITH_A_PANEL = """
chips: {set: {model: kernel, class: leds, devices: [a, b]}, panel: {model: kernel}}
lights: {set: {chip: set}, light: {chip: panel}}
"""


def set_of(*patterns, keys="", light=""):
    return board_of(f"class: leds, devices: {list(patterns)}, {keys}", light)


def values(leds):
    return [int(led["brightness"] or -1) for led in leds]


@pytest.mark.parametrize("patterns", [STATUS, ["*:status"], ["*:status", "red:*"]])
async def test_row_95_red_green_and_blue_are_one_rgb_light(tree, start, writes, patterns):
    leds = [tree.led(name, 255) for name in STATUS]
    running = await start(set_of(*patterns))
    assert (running.chip.device_name, writes) == ("blue:status, green:status, red:status", [])
    running.light.set_color((1, 0.5, 0), 0)
    await running.set_level(255)
    assert values(leds) == [255, 55, 0]
    writes.clear()
    set_gain(running.light, "night", 0.5, 0)
    await running.written()
    assert (values(leds), len(writes)) == ([128, 27, 0], 2)
    await running.board.stop()
    assert values(leds) == [255, 55, 0]


async def test_row_95_an_rgb_set_has_a_white_balance_and_keeps_a_further_colour_dark(tree, start):
    leds = [tree.led(name, 100, 9) for name in (*STATUS, "white:status")]
    await start(set_of("*:status", light="white_balance: [1, 50%, 25%], default: 100%"))
    assert values(leds) == [100, 50, 25, 0]


async def test_row_95_another_programs_write_to_one_colour_changes_the_colour(tree, start, writes):
    leds = [tree.led(name, 255, value) for name, value in zip(STATUS, (200, 0, 0), strict=True)]
    running = await start(set_of(*STATUS))
    assert (running.light.level, running.light.mixer.color) == (200, (1, 0, 0))
    leds[2]["brightness"] = 200
    await eventually(lambda: running.light.mixer.color == approx((1, 0, 1)))
    await running.written()
    assert writes == []


@pytest.mark.parametrize("names", [("red:a", "green:a"), ("infrared", "greenish", "bluetooth")])
async def test_row_95_other_names_dim_together(tree, start, names):
    leds = [tree.led(name, 255) for name in names]
    running = await start(set_of("*"))
    await running.set_level(9)
    assert (running.light.mixer, set(values(leds))) == (None, {9})


@pytest.mark.parametrize(
    ("keys", "by_level"),
    [
        ("", {1: [1, 1, 1], 170: [170, 2, 1], 255: [255, 3, 1], 0: [0, 0, 0]}),
        ("inverted: true", {1: [254, 2, 0], 255: [0, 0, 0], 0: [255, 3, 1]}),
        ("max_value: 170", {170: [170, 2, 1]}),
    ],
)
async def test_row_95_members_with_other_ranges_get_the_same_share_and_stay_lit(tree, start, keys, by_level):
    leds = [tree.led(name, maximum) for name, maximum in zip("abc", (255, 3, 1), strict=True)]
    running = await start(set_of("*", keys=keys))
    for level, wanted in by_level.items():
        await running.set_level(level)
        assert values(leds) == wanted


async def test_row_95_a_keyboard_of_120_multicolor_leds_is_one_light_with_few_descriptors(
    tree, start, folder
):
    rgb = {"multi_index": "green red blue", "multi_intensity": "0 0 0"}
    leds = [tree.led(f"rgb:kbd_backlight_{n}", 255, **rgb) for n in range(120)]
    fd_count = len(os.listdir("/proc/self/fd"))
    running = await start(set_of("*kbd_backlight*"))
    running.light.set_color((1, 0, 0), 0)
    await running.set_level(200)
    assert {(led["brightness"], led["multi_intensity"]) for led in leds} == {("255", "0 200 0")}
    assert (running.light.config.kind, running.chip.device_name.endswith("116 more")) == ("keyboard", True)
    assert len(os.listdir(folder / "state/claimed")) == 120
    assert len(os.listdir("/proc/self/fd")) < fd_count + 10


async def test_row_95_the_others_follow_a_write_to_one_member_and_end_at_the_last(tree, start):
    leds = [tree.led(name, 255, value) for name, value in zip("abc", (0, 70, 5), strict=True)]
    running = await start(set_of("*"))
    assert values(leds) == [70] * 3
    for value in (200, 0, 31):
        leds[1]["brightness"] = 99
        await eventually(lambda: running.light.curve.level(running.light.brightness) == 99)
        leds[1]["brightness"] = value
        await eventually(lambda value=value: (running.light.level, *values(leds)) == (value,) * 4)


async def test_row_95_a_member_that_appears_late_joins_and_one_that_goes_leaves(tree, start):
    first = tree.led("key_1", 255, 40)
    running = await start(set_of("key_*"))
    second = tree.led("key_2", 255, trigger="none [mmc0]")
    await eventually(lambda: (second["brightness"], second["trigger"]) == ("40", "none"))
    first.remove()
    await eventually(lambda: running.chip.device_name == "key_2" and running.chip.available)
    await running.board.stop()
    assert second["trigger"] == "mmc0"


async def test_row_95_an_rgb_set_that_loses_a_colour_does_not_turn_white(tree, start):
    red, green, blue = (tree.led(name, 255, 255 if name == "red:status" else 0) for name in STATUS)
    running = await start(set_of("*:status"))
    blue.remove()
    await eventually(lambda: "blue" not in running.chip.device_name)
    await running.set_level(9)
    assert values([red, green]) == [9, 0]


async def test_row_95_a_missing_member_is_named_and_holds_back_neither_the_rest_nor_another_light(
    tree, start
):
    panel, first = tree.backlight(), tree.led("a", 255)
    running = await start(WITH_A_PANEL)
    light = running.board.lights["set"]
    light.set_level(7, BY_TEST)
    with pytest.raises(
        HardwareError, match='no LED matches "b"; enable its driver, or take it out of devices'
    ):
        await light.when_settled()
    await running.set_level(3)
    assert values([panel, first]) == [3, 7]
    second = tree.led("b", 255)
    await eventually(lambda: light.chip.available)
    assert values([first, second]) == [7, 7]


async def test_row_95_a_member_that_hangs_delays_no_other_light(tree, start, writes, monkeypatch):
    monkeypatch.setattr(worker, "TIMEOUT_S", 60)
    panel, leds = tree.backlight(), [tree.led(name, 255) for name in "ab"]
    running = await start(WITH_A_PANEL)
    is_inside, may_end = threading.Event(), threading.Event()
    writes.before = lambda device: device == "a" and (is_inside.set(), may_end.wait(60))
    running.board.lights["set"].set_level(7, BY_TEST)
    await eventually(is_inside.is_set)
    await running.set_level(3)
    assert values([panel, *leds]) == [3, 0, 0]
    may_end.set()
    await eventually(lambda: values(leds) == [7, 7])


async def test_row_95_the_time_limit_is_for_each_member_and_not_for_all(tree, start, writes, monkeypatch):
    monkeypatch.setattr(worker, "TIMEOUT_S", 1)
    leds = [tree.led(f"key_{n}", 255) for n in range(30)]
    running = await start(set_of("key_*"))
    writes.before = lambda device: time.sleep(0.08)
    await running.set_level(7)
    assert set(values(leds)) == {7}


async def test_row_95_a_member_that_fails_is_named_and_the_others_are_written_and_given_back(
    tree, start, writes
):
    _, second = (tree.led(name, 255, trigger="none [mmc0]") for name in "ab")
    running = await start(set_of("a", "b"))

    def refuse(device):
        if device == "a":
            raise OSError(errno.EBUSY, "")

    writes.before = refuse
    with pytest.raises(HardwareError, match="leds/a: device or resource busy"):
        await running.set_level(7)
    assert second["brightness"] == "7"
    await running.board.stop()
    assert second["trigger"] == "mmc0"


async def test_a_set_cannot_take_another_chips_led(tree, start, writes):
    tree.led("a"), tree.led("b")
    one = "chips:\n  one: {model: kernel, class: leds, device: b}\nlights:\n  one: {chip: one}\n"
    running = await start(one)
    both = one.replace("lights:", "  all: {model: kernel, class: leds, devices: ['*']}\nlights:")
    await running.board.configure(parse(both + "  light: {chip: all, default: 100%}"))
    assert ("the chip one already drives" in running.chip.last_error, writes) == (True, [])


async def test_a_glob_in_device_that_matches_several_leds_points_to_devices(tree, start):
    tree.led("a"), tree.led("b")
    assert 'write devices: ["*"]' in (await start(board_of("class: leds, device: '*'"))).chip.last_error


def test_the_order_of_the_names_is_no_part_of_a_sets_identity():
    def identity(*names):
        return parse(set_of(*names)).chips["panel"].hardware_identity

    assert identity("a", "b") == identity("b", "a") != identity("a", "c")
