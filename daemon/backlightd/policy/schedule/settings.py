"""schedule.yaml."""

import argparse
import re
import time
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from backlightd.config.document import Node, Problems, child_path, read_file
from backlightd.config.tables import Key, LightNames, Table
from backlightd.config.values import BadValueError, Bounded, Fraction, Schema, Timeout, ValueType
from backlightd.errors import shown
from backlightd.parsing.clock import HOUR_S
from backlightd.parsing.numbers import plain_text
from backlightd.policy.schedule.entries import EVERY_DAY, Days, Entry, TimeOfDay
from backlightd.policy.schedule.sun import Sun
from backlightd.policy.schedule.timetable import FADE_S, Timetable

DEFAULT_FILE = Path("/etc/backlightd/schedule.yaml")
AWAKE_FOR_S = 60.0
MAX_ENTRIES = 200
LONGEST_FADE_S = 12 * HOUR_S
# No town's solar noon is further than this from 12:00 in the town's own time zone.
MAX_NOON_SHIFT_HOURS = 3.5
_ENTRY_EXAMPLE = "- {at: 23:00, gain: 0}"


class Settings(NamedTuple):
    lights: dict[str, Timetable]  # By the name of a light or a group.
    awake_for_s: float  # How long a wake or an input keeps a light lit during a dark period.


class _Degrees(Bounded):
    def __init__(self, highest: float, positive: str, negative: str) -> None:
        super().__init__(-highest, highest)
        self._letters = positive + negative

    def parse(self, text: str) -> float:
        form = rf"([+-]?)([0-9]+(?:[.,][0-9]+)?) ?°? ?([{self._letters}]?)"
        found = re.fullmatch(form, plain_text(text).upper())
        if not found or (found[1] and found[3]):
            raise BadValueError(
                f"{shown(text)} is not in decimal degrees; write 52.5, -33.9 or 33.9{self._letters[1]}"
            )
        degrees = float(found[2].replace(",", "."))
        self.check_range(
            degrees := -degrees if found[1] == "-" or found[3] == self._letters[1] else degrees, text
        )
        return degrees

    def schema(self) -> Schema:
        return self.number_or_text("number", "^[0-9+-]")


class _AwakeFor(Timeout):
    in_words = "a time such as 30s or 5min"

    def parse(self, text: str) -> float:
        if (seconds := super().parse(text)) is None or seconds < 1:
            raise BadValueError(f"a woken display must stay lit for at least 1s; write {self.in_words}")
        return seconds


class _Fade(Timeout):
    in_words = "a time such as 10s or 30min"

    def parse(self, text: str) -> float:
        if (seconds := super().parse(text) or 0.0) > LONGEST_FADE_S:
            raise BadValueError(f"{shown(text)} is longer than 12h; write {self.in_words}")
        return seconds


# The entries in the order of the file, each with the length of its fade in seconds.
Entries = list[tuple[Entry, float]]
ENTRY = Table(
    (
        Key("at", TimeOfDay(), "When the entry starts, as in 23:00"),
        Key("gain", Fraction(), "The share of its current that the light gets, as in 40%"),
        Key("days", Days(), "The days on which the entry starts", EVERY_DAY),
        Key("fade", _Fade(), "How long the change takes, from that time on", FADE_S),
    )
)


def _read_entries(node: Node, path: str, problems: Problems) -> Entries:
    if not isinstance(node.value, list) or not node.value:
        raise BadValueError(f"needs a list of entries, each on a line like {_ENTRY_EXAMPLE}")
    if len(node.value) > MAX_ENTRIES:
        raise BadValueError(f"has {len(node.value)} entries; the most is {MAX_ENTRIES}")
    read: list[tuple[int, Entry]] = []
    entries: Entries = []
    for item in node.value:
        # Inside braces, YAML reads `days: sat, sun` as one day and then a key "sun" that has no value.
        if isinstance(item.value, dict) and item.has("days") and list(item.value.values())[-1].value is None:
            problems.error(item.line, path, "a key has no value; if these are several days, write [sat, sun]")
            continue
        if len(values := ENTRY.read_keys(item, path, problems)) < len(ENTRY.keys):
            continue
        entry = Entry(values["at"], values["gain"], values["days"])
        entries.append((entry, values["fade"]))
        for line, earlier in read:
            if earlier.at == entry.at and earlier.days <= entry.days:
                remedy = "remove one, or put the one with fewer days last"
                problems.warn(line, path, f"line {item.line} has the same time and always wins; {remedy}")
        read.append((item.line, entry))
    if not any(entry.gain for _, entry in read):
        remedy = "add one such as {at: 7:00, gain: 100%}"
        problems.warn(node.line, path, f"no entry ends the dark, so it lasts all day; {remedy}")
    return entries


class _Lights(ValueType):
    in_words = "for each light or group, a list of entries"

    def read(self, node: Node, path: str, problems: Problems) -> dict[str, Entries]:
        if not isinstance(node.value, dict) or not node.value:
            raise BadValueError(
                f"needs the name of a light, such as display:, and under it entries like {_ENTRY_EXAMPLE}"
            )
        lights: dict[str, Entries] = {}
        for key, value in node.value.items():
            where = child_path(path, key)
            try:
                entries = _read_entries(value, where, problems)
                for name in LightNames().read(Node(value.line, key), where, problems):
                    if name in lights:
                        raise BadValueError(f"{name} has a list already; put its entries into one")
                    lights[name] = entries
            except BadValueError as error:
                problems.error(value.line, where, str(error))
        return lights

    def schema(self) -> Schema:
        return {"type": "object", "additionalProperties": {"type": "array", "items": ENTRY.schema()}}


LOCATION = Table(
    (
        Key("latitude", _Degrees(90, "N", "S"), "Degrees north of the equator; south is negative"),
        Key("longitude", _Degrees(180, "E", "W"), "Degrees east of Greenwich; west is negative"),
    )
)
FILE = Table(
    (
        Key("lights", _Lights(), "Each light's entries"),
        Key("location", LOCATION, "Where the board is, for sunrise and sunset", None),
        Key("awake_for", _AwakeFor(), "How long a wake or an input keeps a scheduled dark away", AWAKE_FOR_S),
    )
)


def _sun_at(location: dict[str, float], line: int, problems: Problems) -> Sun | None:
    try:
        sun = Sun(**location)
    except ImportError:
        remedy = "install python3-astral, or the extra: EXTRAS=schedule contrib/install"
        problems.error(line, "location", f"sunrise and sunset need the library astral; {remedy}")
        return None
    noon = datetime.fromtimestamp(sun.noon_s(date.today()))
    if abs(noon.hour + noon.minute / 60 - 12) > MAX_NOON_SHIFT_HOURS:
        remedy = "check the longitude's sign, and set the time zone with timedatectl set-timezone"
        problems.warn(
            line, "location", f"the sun is highest there at {noon:%H:%M} {time.strftime('%Z')}; {remedy}"
        )
    return sun


def read_settings(path: Path) -> Settings:
    root, problems = read_file(path, if_missing="write one; man backlight-schedule has an example")
    values = FILE.read_keys(Node(root.line, {}) if root.value is None else root, "", problems)
    lights: dict[str, Entries] = values.get("lights", {})
    sun = None
    if any(entry.at.event for entries in lights.values() for entry, _ in entries):
        if values.get("location"):
            sun = _sun_at(values["location"], root.line_of("location"), problems)
        elif not root.has("location"):
            remedy = "add a line like location: {latitude: 52.5, longitude: 13.4}"
            problems.error(
                root.line_of("lights"), "lights", f"sunrise and sunset depend on the place; {remedy}"
            )
    problems.finish()
    timetables = {
        name: Timetable([entry for entry, _ in entries], sun, dict(entries))
        for name, entries in lights.items()
    }
    return Settings(timetables, values["awake_for"])


def settings_of(options: argparse.Namespace) -> Settings:
    return read_settings(options.config)
