"""The policy on a virtual clock, down to the emulated LED."""

import asyncio
import itertools
import os
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from backlightd.dbus.calls import no_answer
from backlightd.errors import BacklightError
from backlightd.hw import worker
from backlightd.policy.ambient.curve import DEFAULT, Point, bent, brightness_at, nudged, parse_curve
from backlightd.policy.ambient.lessons import LearntStore
from backlightd.policy.ambient.sensors import IioSensor, ProxySensor, open_sensor
from tests.support.boards import THREE_CHIPS
from tests.support.kiosk import on_virtual_bus

CURVE = parse_curve(DEFAULT)


class Room:
    """backlight-ambient on a kiosk's display and keyboard."""

    def __init__(self, kiosk):
        self.kiosk = kiosk
        self.currents = kiosk.currents

    async def start(self, lux, config=THREE_CHIPS, settings="{}"):
        (self.kiosk.folder / "ambient.yaml").write_text(f"lights: {{display: {settings}, keyboard: {{}}}}")
        await self.kiosk.start(config)
        return await self.restart_policy(lux)

    async def restart_policy(self, lux):
        if "ambient" in self.kiosk.programs:
            await self.kiosk.stop("ambient")
        self.kiosk.room.lux = lux
        await self.kiosk.start_policy("ambient")
        await self.kiosk.wait(0.1)
        return self

    async def play(self, readings):
        """One reading a second. Returns the currents that the display took."""
        self.kiosk.signals.clear()
        for self.kiosk.room.lux in readings:
            await self.kiosk.wait(1)
        return self.kiosk.signals["panel", "led0_ma"]

    async def set_brightness(self, brightness, light="display"):
        await (await self.kiosk.client.light(light)).set_brightness(brightness)

    @property
    def brightness(self):
        return self.kiosk.board.lights["display"].brightness

    @property
    def lessons(self):
        return LearntStore(self.kiosk.folder).all()


@pytest.mark.parametrize(("lux", "display_ma", "keyboard_ma"), [(0, 1.2, 31), (100, 4.3, 0), (50_000, 25, 0)])
@on_virtual_bus
async def test_the_first_reading_applies_at_once_and_darkness_leaves_the_display_lit(
    kiosk, lux, display_ma, keyboard_ma
):
    room = await Room(kiosk).start(lux)
    assert (room.currents("panel")[0], room.currents("keys")[0]) == (display_ma, keyboard_ma)


@on_virtual_bus
async def test_the_lights_own_floor_holds(kiosk):
    room = await Room(kiosk).start(0, THREE_CHIPS.replace("kind: display", "min: 0.3"))
    assert room.brightness == 0.3


@pytest.mark.parametrize("first", [33, 66])
@on_virtual_bus
async def test_jitter_and_a_passing_hand_change_nothing(kiosk, first):
    room, choose = await Room(kiosk).start(first), random.Random(6)
    assert await room.play(choose.choice([33, 66]) for _ in range(3600)) == []
    assert await room.play([0] * 6 + [first] * 5 + [5000] * 2 + [first] * 5) == []


@on_virtual_bus
async def test_a_lasting_change_is_followed_and_brightening_comes_sooner(kiosk):
    room = await Room(kiosk).start(100)
    for lux, still_s, brightness in ((1000, 3, 0.7), (100, 8, 0.4), (150, 30, 0.452), (100, 60, 0.4)):
        before = room.brightness
        await room.play([lux] * still_s)
        assert room.brightness == before
        await room.play([lux] * 2)
        assert room.brightness == approx(brightness, abs=0.001)


@on_virtual_bus
async def test_a_manual_change_stays_and_is_learnt_for_this_light_only(kiosk):
    room = await Room(kiosk).start(100)
    await room.play([1000] * 2)  # The user does not wait for the policy.
    await room.set_brightness(0.55)
    assert await room.play([1000] * 600) == []
    await room.play([10] * 20)
    assert room.brightness == approx(0.2)
    await room.play([1000] * 20)
    assert room.brightness == approx(0.55)
    assert (await room.restart_policy(1000)).brightness == approx(0.55)


@pytest.mark.parametrize(("lux", "choice"), [(8000, 0.05), (0, 1.0)])
@on_virtual_bus
async def test_a_wild_choice_holds_where_it_was_made_and_spoils_no_other_room(kiosk, lux, choice):
    room = await Room(kiosk).start(lux)
    for step in range(10, -1, -1):  # A slider on its way there is still one choice.
        await room.set_brightness(choice + (0.5 - choice) * step / 10)
        await room.play([lux])
    assert await room.play([lux] * 600) == []
    assert (await room.restart_policy(lux)).brightness == choice
    assert (await room.restart_policy(100)).brightness == approx(0.4, abs=0.15)
    assert abs((await room.restart_policy(lux)).brightness - brightness_at(CURVE, lux)) < 0.1501


@on_virtual_bus
async def test_in_a_week_it_learns_a_user_who_wants_twenty_points_less(kiosk):
    room, choose, corrections = await Room(kiosk).start(5), random.Random(7), []
    for _ in range(7):
        corrections.append(0)
        for usual_lux in (30, 300, 5000, 400, 1500, 150, 40, 5):
            await room.play([lux := usual_lux * choose.uniform(0.6, 1.6)] * 65)
            if abs(room.brightness - (wanted := max(0.05, brightness_at(CURVE, lux) - 0.2))) > 0.03:
                corrections[-1] += 1
                await room.set_brightness(wanted)
    assert corrections[0] >= 4
    assert corrections[-1] <= 1, corrections


@pytest.mark.parametrize("dim", [0.1, 0])
@pytest.mark.parametrize(("later_lux", "brightness"), [(5, 0.175), (1000, 0.7)])
@on_virtual_bus
async def test_a_dim_that_is_undone_teaches_nothing(kiosk, dim, later_lux, brightness):
    room = await Room(kiosk).start(1000)
    saved = room.brightness
    await room.set_brightness(dim)
    await room.play([later_lux] * 60)
    await room.set_brightness(saved)
    await room.play([later_lux] * 2)
    assert (room.brightness, room.lessons) == (approx(brightness, abs=0.001), {})


@on_virtual_bus
async def test_a_keyboard_that_its_user_turned_off_stays_off_until_it_is_lit(kiosk):
    room = await Room(kiosk).start(10)
    await room.set_brightness(0, light="keyboard")
    await room.play([0] * 100)
    room = await room.restart_policy(0)
    assert room.currents("keys") == [0, 0]
    await room.set_brightness(1, light="keyboard")
    await room.play([500] * 10)
    assert room.currents("keys") == [0, 0]
    await room.play([0] * 20)
    assert room.currents("keys") == [31, 31]


@on_virtual_bus
async def test_while_it_is_paused_nothing_moves_and_nothing_is_learnt(kiosk):
    room = await Room(kiosk).start(100)
    await kiosk.ctl("auto off")
    await room.set_brightness(0.9)
    assert await room.play([1000] * 100) == []
    await kiosk.ctl("auto on")
    await room.play([1000] * 2)
    assert (room.brightness, room.lessons) == (approx(0.7), {})


@on_virtual_bus
async def test_limits_hold_and_other_policies_teach_nothing(kiosk):
    room = await Room(kiosk).start(0, settings="{min: 0.3, max: 0.6}")
    assert room.brightness == 0.3
    await kiosk.ctl("gain idle 0")
    assert await room.play([50_000] * 10) == []
    assert (room.brightness, room.lessons) == (0.6, {})


@pytest.mark.parametrize(("later_lux", "brightness"), [(5, 0.175), (100, 0.4)])
@on_virtual_bus
async def test_a_brightening_that_is_undone_teaches_nothing(kiosk, later_lux, brightness):
    room = await Room(kiosk).start(100)
    saved = room.brightness
    await room.set_brightness(1)
    await room.play([later_lux] * 60)
    await room.set_brightness(saved)
    await room.play([later_lux] * 2)
    assert (room.brightness, room.lessons) == (approx(brightness, abs=0.001), {})


@pytest.mark.parametrize(
    "steps",
    [
        [0.1, "dark", 60],
        [0.1, "dark", 5],
        [0.1, "dark", 60, 0],
        [0.1, "restart", "dark", 60],
        [0.6, 0.5, 0.4, 0.3, "dark", 60],
    ],
    ids=[
        "a dim",
        "restored before the room is followed",
        "then a blank",
        "across a restart",
        "a script's own fade",
    ],
)
@pytest.mark.parametrize("earlier_choice", [None, 0.85])
@on_virtual_bus
async def test_row_31_whatever_came_before_and_between(kiosk, steps, earlier_choice):
    if earlier_choice and "restart" in steps:
        # Only the last choice of a room is stored, so a restart forgets the one that it replaced.
        steps = [step for step in steps if step != "restart"]
    room = await Room(kiosk).start(1000)
    if earlier_choice:
        await room.set_brightness(earlier_choice)
        await room.play([1000] * 10)
    saved, lessons = room.brightness, room.lessons
    for step in steps:
        if step == "restart":
            await room.restart_policy(1000)
        elif step == "dark":
            kiosk.room.lux = 5
        else:
            await (room.play([5] * step) if step > 1 else room.set_brightness(step))
    await room.set_brightness(saved)
    await room.play([5] * 2)
    assert (room.brightness, room.lessons) == (approx(0.175, abs=0.001), lessons)


@on_virtual_bus
async def test_a_choice_right_after_the_lamp_goes_off_leaves_the_lit_rooms_choice_alone(kiosk):
    room = await Room(kiosk).start(1000)
    await room.set_brightness(0.85)
    await room.play([1000] * 10 + [5] * 4)
    await room.set_brightness(0.25)
    await room.play([5] * 10)
    assert room.lessons["display"].choices == (Point(1000, 0.85), Point(5, 0.25))


@on_virtual_bus
async def test_hours_later_in_another_room_an_old_value_is_a_new_choice(kiosk):
    room = await Room(kiosk).start(20_000)
    await room.set_brightness(0.8)
    await room.play([5] * 10)
    await kiosk.ctl("--all off")
    await kiosk.wait(3700)
    await kiosk.ctl("on")
    await room.set_brightness(1)
    await room.play([5] * 10)
    assert (room.brightness, len(room.lessons["display"].choices)) == (1, 2)


@on_virtual_bus
async def test_a_dark_keyboard_that_is_lit_and_put_back_still_follows_the_room(kiosk):
    room = await Room(kiosk).start(500)
    for brightness in (1, 0):
        await room.set_brightness(brightness, "keyboard")
    await room.play([0] * 20)
    assert (room.currents("keys"), room.lessons) == ([31, 31], {})


@on_virtual_bus
async def test_row_47_it_ends_no_flash(kiosk):
    room = await Room(kiosk).start(100)
    for name in ("keyboard", "display"):
        await (await kiosk.client.light(name)).flash(20)
    await room.play([5000] * 6)
    assert [light.state.flashing for light in await kiosk.client.lights()][:2] == [True, True]
    await room.play([5000] * 6)
    assert (room.currents()[0] > 18, room.currents("keys")) == (True, [0, 0])


@on_virtual_bus
async def test_row_48_a_group_stands_for_its_lights_after_each_reload(kiosk):
    board = THREE_CHIPS + "groups: {front: [display, logo]}\n"
    (kiosk.folder / "ambient.yaml").write_text("lights: {front: {max: 30%}, display: {}}")
    await kiosk.start(board)
    await kiosk.start_policy("ambient")
    await kiosk.reload(board.replace("logo", "badge"))
    await kiosk.wait(2)
    assert [light.state.brightness for light in await kiosk.client.lights()] == [approx(0.4), 0, 0.3]


@on_virtual_bus
async def test_row_49_a_curve_from_zero_leaves_a_display_at_its_lowest_level(kiosk):
    room = await Room(kiosk).start(0, settings="{curve: [[0, 0%], [100, 100%]]}")
    assert room.currents()[0] == (await (await kiosk.client.light()).curve()).currents_ma[1] > 0
    assert parse_curve("0:0%,10:100%")[0] == (0, 0)


@pytest.mark.parametrize(("darken", "wake"), [("off", "on"), ("gain idle 0", "on")])
@on_virtual_bus
async def test_it_does_not_poll_in_the_dark_and_the_wake_takes_one_reading(kiosk, darken, wake):
    room = await Room(kiosk).start(10)
    lit_ma = room.currents()[0]
    await kiosk.ctl(f"-d display,keyboard {darken}")
    readings = kiosk.room.readings
    await room.play([1000] * 100)
    assert (kiosk.room.readings, (await kiosk.report_of("ambient"))["State"]) == (readings, "asleep")
    kiosk.signals.clear()
    await kiosk.ctl(wake)
    assert (kiosk.room.readings, room.brightness) == (readings + 1, approx(0.7))
    assert lit_ma in kiosk.signals["panel", "led0_ma"]
    await kiosk.wait(0.3)
    assert room.currents()[0] == approx(11.7, abs=0.5)


@on_virtual_bus
async def test_a_choice_made_in_the_dark_is_learnt_for_the_room_as_it_is(kiosk):
    room = await Room(kiosk).start(10)
    await kiosk.ctl("--all off")
    await room.play([1000] * 10)
    await room.set_brightness(0.9)
    await kiosk.ctl("on")
    await room.play([1000] * 10)
    assert (room.brightness, room.lessons["display"].choices) == (0.9, (Point(1000, 0.9),))


@on_virtual_bus
async def test_a_choice_outlasts_a_reload_and_a_restart_of_the_daemon(kiosk):
    room = await Room(kiosk).start(100)
    await room.set_brightness(0.9)
    await kiosk.reload(THREE_CHIPS.replace("kind: display", "min: 5%"))
    await kiosk.stop("daemon")
    await room.play([100] * 10)
    await kiosk.start_daemon()
    await room.play([100] * 10)
    assert room.brightness == 0.9


CHOICES = st.lists(st.builds(Point, st.floats(0, 200_000), st.floats(0.001, 1)), min_size=1, max_size=8)


@given(CHOICES, st.sampled_from([CURVE, parse_curve("0:60%,30:0%")]))
def test_a_choice_moves_the_curve_by_fifteen_points_at_most_and_never_turns_it(choices, base):
    luxes = [10 ** (step / 20) - 1 for step in range(106)]
    old, new = (
        [brightness_at(curve, lux) for lux in luxes]
        for curve in (nudged(base, choices[:-1]), nudged(base, choices))
    )
    assert new == approx(old, abs=0.1501)
    assert new == approx(sorted(new, reverse=base is not CURVE))


@given(st.floats(0, 200_000), st.floats(0.01, 1))
def test_the_same_choice_again_and_again_is_learnt_in_full(lux, brightness):
    assert brightness_at(nudged(CURVE, [Point(lux, brightness)] * 12), lux) == approx(brightness, abs=0.005)


@on_virtual_bus
async def test_a_display_that_its_user_turned_dark_stays_so_and_teaches_nothing(kiosk):
    room = await Room(kiosk).start(100)
    await room.set_brightness(0)
    assert await room.play([5000] * 60) == []
    assert room.lessons["display"].choices == ()


@on_virtual_bus
async def test_while_the_sensor_restarts_the_level_holds_with_one_warning(kiosk, caplog):
    room = await Room(kiosk).start(1000)
    assert await room.play([BacklightError("gone")] * 60 + [None, 0, 1000, BacklightError("gone")] * 20) == []
    assert caplog.text.count("gone; the light holds") == 1
    await room.play([100] * 10)
    assert room.brightness == approx(0.4)


@given(st.lists(st.builds(Point, st.floats(0, 200_000), st.floats(0.001, 1)), min_size=1, max_size=8))
def test_a_bent_curve_passes_through_the_last_lesson_and_never_falls(lessons):
    curve = bent(CURVE, lessons)
    values = [brightness_at(curve, 10 ** (step / 20) - 1) for step in range(110)]
    assert all(0 < low <= high + 1e-12 for low, high in itertools.pairwise(values))
    assert brightness_at(curve, lessons[-1].lux) == approx(lessons[-1].brightness)


@pytest.mark.parametrize("text", ["", "0:10%", "0:50%,10:40%,20:45%", "10:10%,5:20%", "a:b,c:d", "0:10,1:20"])
def test_a_bad_curve_is_refused(text):
    with pytest.raises(BacklightError):
        parse_curve(text)


def iio(folder, **attributes):
    folder.mkdir(exist_ok=True)
    for name, value in attributes.items():
        (folder / f"in_{name}").write_text(f"{value}\n")
    return folder


@pytest.mark.parametrize(
    "attributes",
    [
        {"illuminance_input": 50, "illuminance_raw": 1},
        {"illuminance0_input": "50.000"},
        {"illuminance0_raw": 90, "illuminance_offset": 10, "illuminance0_scale": 0.5},
        {"intensity_both_raw": 50},
        {"intensity_clear_raw": 100, "intensity_red_raw": 1, "intensity_scale": 0.5},
        {"intensity_raw": 50},
    ],
)
async def test_each_kind_of_iio_channel_is_found_and_read(tmp_path, attributes, client):
    iio(tmp_path / "iio:device0", accel_x_raw=1)
    iio(tmp_path / "iio:device1", **attributes)
    assert await (await open_sensor(None, lambda: client.connection, tmp_path)).read() == 50


@pytest.mark.parametrize("value", ["-3", "nan", "", "12 lux\x1b[2J", "1e30", None])
async def test_a_garbled_or_missing_reading_is_no_reading(tmp_path, value):
    sensor = IioSensor(iio(tmp_path, **({} if value is None else {"illuminance_input": value})))
    with pytest.raises(BacklightError, match=r"^[ -~]+$"):
        await sensor.read()


async def test_a_read_that_never_ends_is_no_reading(tmp_path, monkeypatch):
    monkeypatch.setattr(worker, "TIMEOUT_S", 0.05)
    os.mkfifo(tmp_path / "in_illuminance_input")
    with pytest.raises(BacklightError, match="has not answered"):
        await IioSensor(tmp_path).read()


async def test_a_sensor_is_found_by_name_whatever_its_number_and_a_gain_divides(tmp_path):
    (iio(tmp_path / "iio:device0", illuminance_input=1) / "name").write_text("opt3001\n")
    (iio(tmp_path / "iio:device1", intensity_clear_raw=200, intensity_scale=4) / "name").write_text(
        "apds9960\n"
    )
    sensor = await open_sensor("apds9960", None, tmp_path)
    assert await sensor.read() == 50
    (tmp_path / "iio:device1").rename(tmp_path / "iio:device7")
    assert await sensor.read() == 50
    with pytest.raises(BacklightError, match="there are: apds9960, opt3001"):
        await (await open_sensor("opt3002", None, tmp_path)).read()


async def test_row_103_the_sensor_is_looked_for_under_backlightd_sys(tree, client):
    tree.sensor("iio:device0", "veml6070", "in_intensity_uv_raw")
    tree.sensor("iio:device1", "bh1750", "in_illuminance_raw")
    for choice in (None, "bh1750"):
        sensor = await open_sensor(choice, lambda: client.connection)
        assert (sensor.name, await sensor.read()) == ("bh1750", 12)


class SilentProxy:
    """A connection to iio-sensor-proxy 3.7, which holds a client's first claim until the sensor delivers."""

    def __init__(self):
        self.level, self.is_claimed = 0.0, False

    async def ask_bus(self, *_):
        return ":1.7"

    async def call(self, destination, path, method, *_, timeout_s):
        if method.endswith(".GetAll"):
            return [{"HasAmbientLight": True, "LightLevelUnit": "lux", "LightLevel": self.level}]
        was_claimed, self.is_claimed = self.is_claimed, True
        if not was_claimed:
            await asyncio.sleep(timeout_s)
            raise no_answer(destination, "ClaimLight", timeout_s)
        return []


@on_virtual_bus
async def test_row_99_the_light_holds_until_the_proxys_sensor_has_delivered(kiosk, caplog):
    proxy = SilentProxy()
    kiosk.room.read = ProxySensor(lambda: proxy).read
    await kiosk.start(THREE_CHIPS)
    before_ma = kiosk.currents()[0]
    await kiosk.start_policy("ambient")
    await kiosk.wait(120)
    assert (kiosk.currents()[0], caplog.text.count("the light holds")) == (before_ma, 1)
    proxy.level = 10_000.0
    await kiosk.wait(30)
    assert kiosk.currents()[0] == approx(25)
    proxy.level = 0.0
    await kiosk.wait(60)
    assert 0 < kiosk.currents()[0] < before_ma
