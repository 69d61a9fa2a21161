"""A year of the schedule, from alarm to alarm, against a calculation that shares nothing with it.

The policy has its time zone from the C library and its sun from astral. These tests have the zone from zoneinfo,
and the sun from sidereal time and the Astronomical Almanac's short formulas, which are good to 0.01 degrees.
"""

import asyncio
import bisect
import random
import sys
import time
from datetime import date, datetime, timedelta
from math import asin, atan2, cos, degrees, radians, sin
from zoneinfo import ZoneInfo

import pytest

from backlightd import names
from backlightd.policy.loop import View
from backlightd.policy.schedule.policy import Schedule
from backlightd.policy.schedule.settings import read_settings
from tests.support.virtual import on_virtual_clock
from tests.support.wall_clock import VirtualWallClock

PLACES = {
    "Berlin": ("Europe/Berlin", 52.52, 13.40),
    "Sydney": ("Australia/Sydney", -33.87, 151.21),
    "Tromsø": ("Europe/Oslo", 69.65, 18.96),
    # Its calendar is a day ahead of its longitude.
    "Kiritimati": ("Pacific/Kiritimati", 1.87, -157.43),
}
DAYS = [date(2027, 1, 1) + timedelta(count) for count in range(365)]
HORIZON, DOUBT = -0.833, 0.03  # In degrees.
DOUBT_S = 30
VIEW = View(
    ":1.1",
    {
        "/chip": {names.CHIP: {}},
        "/light": {
            names.LIGHT: {"Name": "display", "Kind": "display", "Chip": "/chip"},
            names.HOLDS: {"Holds": []},
        },
    },
)


class Place:
    def __init__(self, name, folder):
        self.zone, self.latitude, self.longitude = PLACES[name]
        self._file = folder / "schedule.yaml"

    def time_s(self, day, hour, minute=0):
        return datetime(day.year, day.month, day.day, hour, minute, tzinfo=ZoneInfo(self.zone)).timestamp()

    def sun_height(self, time_s):
        days = time_s / 86400 - 10957.5  # Since noon on 1 January 2000.
        anomaly, tilt = radians(357.528 + 0.9856003 * days), radians(23.439 - 4e-7 * days)
        ecliptic = radians(280.460 + 0.9856474 * days + 1.915 * sin(anomaly) + 0.020 * sin(2 * anomaly))
        ascension, declination = (
            atan2(cos(tilt) * sin(ecliptic), cos(ecliptic)),
            asin(sin(tilt) * sin(ecliptic)),
        )
        hour_angle = radians(280.46061837 + 360.98564736629 * days + self.longitude) - ascension
        latitude = radians(self.latitude)
        return degrees(
            asin(sin(latitude) * sin(declination) + cos(latitude) * cos(declination) * cos(hour_angle))
        )

    def noon_s(self, day):
        morning_s = self.time_s(day, 11)
        return max((morning_s + 60 * minute for minute in range(150)), key=self.sun_height)

    def sunset_between_s(self, day):
        """The earliest and the latest that it can be. The sun is followed down from its highest point, by minutes."""
        time_s, bounds_s = self.noon_s(day), []
        for height in (HORIZON + DOUBT, HORIZON - DOUBT):
            while self.sun_height(time_s) > max(height, self.sun_height(time_s + 60)):
                time_s += 60
            bounds_s.append(time_s)
        # A crossing is in the minute before the step that found it, and the lowest point within half a minute.
        return bounds_s[0] - 60 - DOUBT_S, bounds_s[1] + 30 + DOUBT_S

    def read(self, entries):
        location = f"location: {{latitude: {self.latitude}, longitude: {self.longitude}}}"
        self._file.write_text(f"{location}\nlights:\n  display: [{entries}]\n")
        return read_settings(self._file)

    @on_virtual_clock
    async def simulate(self, entries, days=DAYS):
        """The gain at the start, and the time and the gain of each change. No alarm may be needless for a day."""
        start_s, end_s = self.time_s(days[0], 0), self.time_s(days[-1] + timedelta(1), 0)
        schedule = Schedule(self.read(entries), clock := VirtualWallClock(start_s))
        schedule.set_view(VIEW)
        changes, alarm_times_s = [], []

        def record():
            gain = schedule.wishes().gains["display", "schedule"].value
            if not changes or gain != changes[-1][1]:
                changes.append((round(clock.now_s()), gain))
            else:
                assert clock.now_s() - alarm_times_s[-1] > 86400
            alarm_times_s.append(clock.now_s())

        failures = []
        asyncio.get_running_loop().set_exception_handler(lambda _, context: failures.append(context))
        schedule.reconsider = record
        record()
        await asyncio.sleep(end_s - start_s - 1)
        assert failures == []
        return changes


@pytest.fixture
def go_to(tmp_path):
    with pytest.MonkeyPatch.context() as patch:

        def go_to(name):
            patch.setenv("TZ", PLACES[name][0])
            time.tzset()
            return Place(name, tmp_path)

        yield go_to
    time.tzset()


@pytest.fixture(params=["pip", pytest.param("debian", marks=pytest.mark.needs("debian-astral"))])
def _each_astral(request, monkeypatch):
    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] in ("astral", "pytz")]:
            del sys.modules[name]

    forget()
    folder = "/usr/lib/python3/dist-packages"
    monkeypatch.setattr(sys, "path", [folder] * (request.param == "debian") + sys.path)
    yield
    assert sys.modules["astral"].__file__.startswith(folder) == (request.param == "debian")
    forget()


@pytest.mark.usefixtures("_each_astral")
@pytest.mark.parametrize("name", ["Berlin", "Sydney", "Tromsø"])
def test_a_year_of_the_manuals_example(go_to, name):
    place = go_to(name)
    changes = place.simulate(
        "{at: 7:00, gain: 100%}, {at: sunset+30min, gain: 40%}, "
        "{at: 23:00, gain: 0, days: [sun, mon, tue, wed, thu]}"
    )
    assert changes[0][1] == 0  # The year starts in a Thursday's night.
    for day in DAYS[:-1]:
        morning_s, night_s = place.time_s(day, 7), place.time_s(day, 23)
        next_morning_s = place.time_s(day + timedelta(1), 7)
        times_s = {gain: time_s for time_s, gain in changes if morning_s <= time_s < next_morning_s}
        assert sum(morning_s <= time_s < next_morning_s for time_s, _ in changes) == len(times_s), day
        has_dark = day.strftime("%a") not in ("Fri", "Sat")
        assert (times_s[1], times_s.get(0)) == (morning_s, night_s if has_dark else None), day
        earliest_s, latest_s = (time_s + 1800 for time_s in place.sunset_between_s(day))
        if 0.4 in times_s:
            assert earliest_s <= times_s[0.4] <= latest_s, day
            assert not has_dark or times_s[0.4] < night_s, f"a late sunset has undone the dark on {day}"
        else:
            assert has_dark, day
            assert latest_s >= night_s, day


@pytest.mark.usefixtures("_each_astral")
@pytest.mark.parametrize("name", PLACES)
def test_a_year_of_sunrise_and_sunset_alone_is_lit_just_while_the_sun_is_up(go_to, name):
    place = go_to(name)
    changes = place.simulate("{at: sunset, gain: 20%}, {at: sunrise, gain: 100%}")
    times_s = [time_s for time_s, _ in changes]
    for time_s in times_s[1:]:
        assert place.sun_height(time_s) == pytest.approx(HORIZON, abs=DOUBT)
    for time_s in range(times_s[0], times_s[0] + 365 * 86400, 1800):
        if abs(height := place.sun_height(time_s) - HORIZON) > DOUBT:
            assert changes[bisect.bisect_right(times_s, time_s) - 1][1] == (1 if height > 0 else 0.2)
    if name == "Tromsø":
        months = [time.localtime(time_s).tm_mon for time_s in times_s[1:]]
        assert set(range(1, 13)) - set(months) == {6, 12}


def by_clock(changes):
    return [(time.strftime("%d %H:%M %Z", time.localtime(time_s)), gain) for time_s, gain in changes[1:]]


def test_in_the_polar_night_a_display_that_waits_for_sunrise_still_lights(go_to):
    place, day = go_to("Tromsø"), date(2027, 12, 21)
    changes = place.simulate("{at: sunrise, gain: 1}, {at: 23:00, gain: 0}", [day])
    assert changes[1:] == [(pytest.approx(place.noon_s(day), abs=60), 1), (place.time_s(day, 23), 0)]


def test_offsets_that_cross_on_a_short_day_do_not_light_the_night(go_to):
    entries = "{at: sunrise+1h, gain: 1}, {at: sunset-1h, gain: 20%}"
    assert [gain for _, gain in go_to("Tromsø").simulate(entries, DAYS[:7])] == [0.2]


@pytest.mark.parametrize(
    ("entries", "wanted"),
    [
        # The sun rises at 4:43 and sets at 21:33.
        ("{at: 6:30, gain: 0.3}, {at: sunrise, gain: 1}, {at: 23:00, gain: 0}", [("06:30", 1), ("23:00", 0)]),
        ("{at: 7:00, gain: 1}, {at: sunset, gain: 0.4}, {at: 21:00, gain: 0}", [("07:00", 1), ("21:00", 0)]),
        ("{at: sunrise, gain: 1}, {at: 1:00, gain: 0}", [("01:00", 0), ("04:43", 1)]),
        (
            "{at: 7:00, gain: 1}, {at: 23:00, gain: 0}, {at: sunset, gain: 0.4}",
            [("07:00", 1), ("21:33", 0.4), ("23:00", 0)],
        ),
    ],
)
def test_an_entry_that_follows_the_sun_keeps_its_place(go_to, entries, wanted):
    changes = go_to("Berlin").simulate(entries, [date(2027, 6, 21)])
    assert by_clock(changes) == [(f"21 {clock} CEST", gain) for clock, gain in wanted]


@pytest.mark.parametrize(
    ("name", "day", "wanted"),
    [
        ("Berlin", date(2027, 3, 28), [("28 03:00 CEST", 0), ("28 03:15 CEST", 1)]),
        ("Berlin", date(2027, 10, 31), [("31 02:30 CEST", 0), ("31 03:15 CET", 1)]),
        ("Sydney", date(2027, 10, 3), [("03 03:00 AEDT", 0), ("03 03:15 AEDT", 1)]),
        ("Sydney", date(2027, 4, 4), [("04 02:30 AEDT", 0), ("04 03:15 AEST", 1)]),
    ],
)
def test_a_time_that_daylight_saving_skips_or_repeats_happens_once(go_to, name, day, wanted):
    assert by_clock(go_to(name).simulate("{at: 2:30, gain: 0}, {at: 3:15, gain: 1}", [day])) == wanted


def test_an_entry_of_one_day_holds_for_the_week(go_to):
    entries = "{at: 24:00, gain: 0, days: fri}, {at: 6:00, gain: 1, days: mon}"
    changes = go_to("Berlin").simulate(entries, DAYS[6:15])
    assert (changes[0][1], by_clock(changes)) == (1, [("09 00:00 CET", 0), ("11 06:00 CET", 1)])


def test_with_random_entries_a_start_at_any_time_agrees_with_a_program_that_ran_all_along(go_to):
    place, dice = go_to("Tromsø"), random.Random(1)
    times = (
        "0:00",
        "2:30",
        "6:30",
        "12:00",
        "20:00",
        "24:00",
        "sunrise",
        "sunset",
        "sunrise-12h",
        "sunset+12h",
    )
    for _ in range(25):
        entries = [
            f"{{at: {at}, gain: {dice.choice((0, 0.5, 1))}, days: {dice.choice(('daily', 'mon-fri', 'sun'))}}}"
            for at in dice.sample(times, dice.randint(1, 5))
        ]
        first = dice.randrange(350)
        timetable = place.read(", ".join(entries)).lights["display"]
        start_s, end_s = place.time_s(DAYS[first], 0), place.time_s(DAYS[first + 14], 0)
        before = timetable.at(start_s).gain
        for time_s, entry in timetable.changes(start_s, end_s):
            assert (timetable.at(time_s - 1).gain, timetable.at(time_s - 1).ends_at_s) == (before, time_s), (
                entries
            )
            assert timetable.at(time_s).gain == entry.gain != before, entries
            before = entry.gain
        assert timetable.at(end_s).gain == before, entries
