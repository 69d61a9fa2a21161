"""The policy on a virtual clock, down to the emulated LED."""

import asyncio
import itertools
import os
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from backlightd.errors import BacklightError
from backlightd.hw import worker
from backlightd.policy.ambient.curve import DEFAULT, Point, bent, brightness_at, parse_curve
from backlightd.policy.ambient.lessons import Lessons
from backlightd.policy.ambient.policy import Ambient
from backlightd.policy.ambient.sensors import IioSensor, open_sensor
from tests.support.boards import THREE_CHIPS
from tests.support.policy import RigLink
from tests.support.virtual import on_virtual_clock, rig_of

CURVE = parse_curve(DEFAULT)


class Room:
    name = "the sensor"

    async def start(self, folder, lux, config=THREE_CHIPS):
        self.rig, self.lux = await rig_of(config), lux
        links = (RigLink(self.rig, name) for name in ("display", "keyboard"))
        self._task = asyncio.create_task(Ambient(self, CURVE, Lessons(folder), *links).run(self.rig.clock))
        await self.rig.pass_ms(100)
        return self

    async def read(self):
        if isinstance(self.lux, Exception):
            raise self.lux
        return self.lux

    async def play(self, readings):
        """One reading a second. Returns the currents that the display took."""
        self.rig.signals.clear()
        for self.lux in readings:
            await self.rig.pass_ms(1000)
        return [current_ma for _, current_ma in self.rig.signals["panel", "led0_ma"]]

    @property
    def brightness(self):
        return self.rig.light.brightness


@pytest.mark.parametrize(
    ("lux", "display_ma", "keyboard_ma"), [(0, 1.2, 31), (100, 4.3, 14), (50_000, 25, 0)]
)
@on_virtual_clock
async def test_the_first_reading_applies_at_once_and_darkness_leaves_the_display_lit(
    tmp_path, lux, display_ma, keyboard_ma
):
    room = await Room().start(tmp_path, lux)
    assert (room.rig.currents("panel")[0], room.rig.currents("keys")[0]) == (display_ma, keyboard_ma)


@on_virtual_clock
async def test_the_lights_own_floor_holds(tmp_path):
    room = await Room().start(tmp_path, 0, THREE_CHIPS.replace("kind: display", "min: 0.3"))
    assert room.brightness == 0.3


@pytest.mark.parametrize("first", [33, 66])
@on_virtual_clock
async def test_jitter_and_a_passing_hand_change_nothing(tmp_path, first):
    room, choose = await Room().start(tmp_path, first), random.Random(6)
    assert await room.play(choose.choice([33, 66]) for _ in range(3600)) == []
    assert await room.play([0] * 6 + [first] * 5 + [5000] * 2 + [first] * 5) == []


@on_virtual_clock
async def test_a_lasting_change_is_followed_and_brightening_comes_sooner(tmp_path):
    room = await Room().start(tmp_path, 100)
    for lux, still_s, brightness in ((1000, 3, 0.7), (100, 8, 0.4), (150, 30, 0.452), (100, 60, 0.4)):
        before = room.brightness
        await room.play([lux] * still_s)
        assert room.brightness == before
        await room.play([lux] * 2)
        assert room.brightness == approx(brightness, abs=0.001)


@on_virtual_clock
async def test_a_manual_change_stays_and_is_learnt_for_this_light_only(tmp_path):
    room = await Room().start(tmp_path, 100)
    await room.play([1000] * 2)  # The user does not wait for the policy.
    await room.rig.set_brightness(0.55)
    assert await room.play([1000] * 600) == []
    await room.play([10] * 20)
    assert room.brightness == approx(0.2)
    await room.play([1000] * 20)
    assert room.brightness == 0.55
    assert (await Room().start(tmp_path, 1000)).brightness == 0.55


@on_virtual_clock
async def test_a_display_that_its_user_turned_dark_stays_so_and_teaches_nothing(tmp_path):
    room = await Room().start(tmp_path, 100)
    await room.rig.set_brightness(0)
    assert await room.play([5000] * 60) == []
    assert Lessons(tmp_path).all() == {}


@on_virtual_clock
async def test_while_the_sensor_restarts_the_level_holds_with_one_warning(tmp_path, caplog):
    room = await Room().start(tmp_path, 1000)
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


@pytest.mark.parametrize(
    "text", ["", "0:10%", "0:50%,10:40%", "10:10%,5:20%", "0:0,10:1", "a:b,c:d", "0:10,1:20"]
)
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
