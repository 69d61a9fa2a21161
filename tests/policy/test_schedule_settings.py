"""schedule.yaml, as people type and save it."""

import sys
import time

import pytest

from backlightd.errors import ConfigError
from backlightd.policy.schedule.entries import At
from backlightd.policy.schedule.settings import read_settings
from backlightd.policy.schedule.show import coming_week
from generate.examples import SCHEDULE_EXAMPLE
from tests.support.processes import PROJECT
from tests.support.wall_clock import local_s

HOUR = 3600
LOCATION = "location: {latitude: 52.5, longitude: 13.4}\n"


@pytest.fixture(autouse=True)
def _in_berlin():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "Europe/Berlin")
        time.tzset()
        yield
    time.tzset()


@pytest.fixture
def read(tmp_path):
    def read(text):
        (path := tmp_path / "schedule.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_settings(path)

    return read


def with_entry(keys):
    return f"{LOCATION}lights:\n  display:\n    - {{{keys}}}\n"


def week(settings):
    return list(coming_week(settings, local_s("2027-01-14 12:00")))


@pytest.mark.parametrize(
    ("texts", "wanted"),
    [
        (
            ["23:00", "'23:00'", "23:00:00", "23.00", "23h", "23h00", "11pm", "11:00 PM", "11 p.m."],
            At(None, 23 * HOUR),
        ),
        (["7:30", "07:30", "7.30", "7:30am", "7h30"], At(None, 7.5 * HOUR)),
        (["0:00", "00:00", "12am"], At(None, 0)),
        (["12:00", "12pm", "Noon"], At(None, 12 * HOUR)),
        (["24:00", "midnight"], At(None, 24 * HOUR)),
        (["sunrise", "Sunrise", "sunrise+0min"], At("sunrise", 0)),
        (["sunset+30min", "sunset + 30 minutes", "sunset+0.5h", "30min after sunset"], At("sunset", 1800)),
        (["sunrise-1h30min", "sunrise – 90m", "1h 30min before sunrise"], At("sunrise", -5400)),
    ],
)
def test_times(read, texts, wanted):
    for text in texts:
        assert read(with_entry(f"at: {text}, gain: 1")).lights["display"].entries[0].at == wanted, text


@pytest.mark.parametrize(
    ("texts", "wanted"),
    [
        (
            ["mon-fri", "weekdays", "[Mon - Fri]", "Monday to Friday", "[mo, tues, wed, thurs, fri.]"],
            {0, 1, 2, 3, 4},
        ),
        (["weekend", "[sat, sun]", "'sat, sun'", "sat sun", "[Saturdays, Sundays]", "sat..sun"], {5, 6}),
        (["sun-thu", "[sun, mon-thu]"], {6, 0, 1, 2, 3}),
    ],
)
def test_days(read, texts, wanted):
    for text in texts:
        assert (
            read(with_entry(f"at: 7:00, gain: 1, days: {text}")).lights["display"].entries[0].days == wanted
        )


@pytest.mark.parametrize(
    "text",
    [
        SCHEDULE_EXAMPLE.replace("\n", "\r\n").encode("utf-8-sig"),
        SCHEDULE_EXAMPLE.encode("utf-16"),
        SCHEDULE_EXAMPLE.replace("52.5", "52.500° N").replace("13.4", "'13,4 e'"),
        SCHEDULE_EXAMPLE.replace("- {at: 7:00, gain: 100%}", "- gain: 1\n      at: 07:00"),
        SCHEDULE_EXAMPLE.replace("1min", "60 seconds").replace("40%", "0.4"),
    ],
)
def test_other_forms_of_the_example_mean_the_same(read, text):
    assert week(read(text)) == week(read(SCHEDULE_EXAMPLE))


def test_south_and_west_are_negative(read):
    letters, signs = (
        SCHEDULE_EXAMPLE.replace("52.5", south).replace("13.4", west)
        for south, west in (("33.9S", "3 W"), ("-33.9", "−3"))
    )
    assert week(read(letters)) == week(read(signs)) != week(read(SCHEDULE_EXAMPLE))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_entry("at: 7, gain: 1"), ":4: lights.display.at: 7 has no minutes; write 7:00"),
        # A program that follows YAML 1.1 saves 23:00 as this number.
        (with_entry("at: 1380, gain: 1"), ":4: .*not a time of day; write a time such as 23:00"),
        (with_entry("at: 7.5, gain: 1"), ":4: .*not a time of day"),
        (with_entry("at: 24:01, gain: 1"), ":4: .*write 0:00 to 24:00"),
        (with_entry("at: 7:60, gain: 1"), ":4: .*write 0:00 to 24:00"),
        (with_entry("at: 23:00 pm, gain: 1"), ":4: .*leave out pm"),
        (with_entry("at: sunset+30, gain: 1"), ":4: .*write 30s or 30min"),
        (with_entry("at: sunset+1:30, gain: 1"), ":4: .*or 1h 30min"),
        (with_entry("at: sunset+13h, gain: 1"), ":4: .*the most is 12h"),
        (with_entry("at: 7:00, gain: 40"), ":4: .*did you mean 40%"),
        (with_entry("at: 7:00, gain: 0,4"), ":4: .*write 0.4"),
        (with_entry("at: 7:00"), ":4: lights.display.gain: is missing"),
        (with_entry("at: 7:00, gain: 1, days: [1, 2]"), ":4: .*is not a day"),
        (with_entry("at: 7:00, gain: 1, days: [frday]"), ":4: .*did you mean fri"),
        (with_entry("at: 7:00, gain: 1, days: []"), ":4: .*names no day"),
        (with_entry("at: 7:00, gain: 1, days: sat, sun"), r":4: .*write \[sat, sun\]"),
        (SCHEDULE_EXAMPLE.replace(LOCATION, ""), ":2: .*add a line like location:"),
        (SCHEDULE_EXAMPLE.replace("52.5", "152.5"), ":1: .*above the maximum of 90"),
        (SCHEDULE_EXAMPLE.replace("52.5", "52°31'N"), ":1: .*not in decimal degrees"),
        (SCHEDULE_EXAMPLE.replace("52.5", "-52.5S"), ":1: .*not in decimal degrees"),
        (SCHEDULE_EXAMPLE.replace("1min", "60"), ":2: awake_for: 60 has no unit"),
        (SCHEDULE_EXAMPLE.replace("1min", "never"), ":2: awake_for: .*at least 1s"),
        (SCHEDULE_EXAMPLE + "  keys, display: [{at: 1:00, gain: 1}]", ":8: .*display has a list already"),
        ("lights: [display]", ":1: lights: needs the name of a light"),
        ("lights:\n  display: {at: 7:00, gain: 1}", ":2: lights.display: needs a list"),
        ("# Nothing yet.\n", ":1: lights: is missing"),
    ],
)
def test_a_mistake_gets_its_line_and_a_remedy(read, text, message):
    with pytest.raises(ConfigError, match=f"schedule.yaml{message}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_entry("at: 23:00, gain: 0"), ":3: lights.display: no entry ends the dark"),
        (SCHEDULE_EXAMPLE + "    - {at: 23:00, gain: 10%}", ":7: lights.display: line 8 has the same time"),
        (SCHEDULE_EXAMPLE.replace("13.4", "-74"), ":1: location: the sun is highest there at"),
    ],
)
def test_what_was_hardly_meant_gets_a_warning(read, caplog, text, message):
    read(SCHEDULE_EXAMPLE)
    assert not caplog.text
    read(text)
    assert f"schedule.yaml{message}" in caplog.text


def test_only_the_sun_needs_astral(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "astral", None)
    assert read(with_entry("at: 7:00, gain: 1")).lights
    with pytest.raises(ConfigError, match=r":1: location: .* install python3-astral"):
        read(SCHEDULE_EXAMPLE)


def test_the_manual_shows_the_example_and_its_week(read):
    page, lines = (PROJECT / "docs/schedule.md").read_text(), week(read(SCHEDULE_EXAMPLE))
    assert "\n".join(lines[:10]) in page
    assert (len(lines), lines[-4]) == (26, "  Thu 2027-01-21 07:00   100%")
