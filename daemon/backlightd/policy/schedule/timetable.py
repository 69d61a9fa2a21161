"""Works out one light's gain from its entries and the time alone, so no change is missed.

Times are seconds since 1970, and the calendar is that of the system's time zone.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from backlightd.parsing.clock import DAY_S, HOUR_S
from backlightd.policy.schedule.entries import EVERY_DAY, SUNRISE, SUNSET, Entry
from backlightd.policy.schedule.sun import Sun, first_second
from backlightd.support.lightness import to_lightness, to_luminance

FADE_S = 1.0  # For an entry that has no `fade`.

# A sunrise or sunset entry keeps one position in the order of the entries all year. Otherwise a summer sunset after
# the entry for 22:00 would undo that entry for the whole night. The hours here are (earliest, usual, latest), and the
# entry is sorted by the usual hour. But if the entry's neighbour in the file has a clock time between the earliest
# and the latest hour, those two keep the order of the file.
_USUAL_HOURS = {SUNRISE: (4, 6, 12), SUNSET: (12, 18, 21)}
# The sun and an offset together can move an entry this far from its own day.
_MARGIN_DAYS = 2


class Change(NamedTuple):
    time_s: float
    entry: Entry


class ScheduledGain(NamedTuple):
    """What the timetable asks for at one moment."""

    gain: float
    lit_gain: float  # What a woken light gets: in a dark, and in the fade that ends it, the last gain before that dark.
    ends_at_s: float  # Nothing changes before this time, which may be infinite.
    entry: Entry  # The entry that has brought this gain.
    fade_s: float
    # While that entry's fade is running: the gain that it started from, and the time at which it ends.
    fade_from: float | None = None
    fade_end_s: float = 0.0


def _clock_time_s(day: date, seconds: int) -> float:
    """Returns the moment at which the clock shows this time on this day.

    If daylight saving repeats the time, this is the first of the two. If it skips the time, the moment of the skip.
    """
    wanted = datetime.combine(day, time()) + timedelta(seconds=seconds)
    time_s = round(wanted.timestamp())
    if datetime.fromtimestamp(time_s) == wanted:
        return time_s
    return first_second(time_s - DAY_S, time_s, lambda each_s: datetime.fromtimestamp(each_s) >= wanted)


def _in_order(entries: Sequence[Entry]) -> list[Entry]:
    """Returns one day's entries, in the order in which they take over from each other."""

    def place_s(index: int) -> float:
        event, seconds = entries[index].at
        if event is None:
            return seconds
        earliest_s, usual_s, latest_s = (hour * HOUR_S + seconds for hour in _USUAL_HOURS[event])
        for neighbours, bound in ((entries[:index][-1:], max), (entries[index + 1 :][:1], min)):
            for each in neighbours:
                if each.at.event is None and earliest_s < each.at.seconds < latest_s:
                    usual_s = bound(usual_s, each.at.seconds)
        return usual_s

    return [entries[index] for index in sorted(range(len(entries)), key=place_s)]


class Timetable:
    def __init__(
        self, entries: Sequence[Entry], sun: Sun | None, fades_s: Mapping[Entry, float] | None = None
    ) -> None:
        self.entries = entries
        self._fades_s = fades_s or {}
        self.has_dark = not all(entry.gain for entry in entries)
        self._sun = sun
        self._by_weekday = [_in_order([each for each in entries if day in each.days]) for day in range(7)]
        # The timetable repeats after this many days.
        self._period_days = 1 if all(entry.days == EVERY_DAY for entry in entries) else 7

    def fade_s(self, entry: Entry) -> float:
        return self._fades_s.get(entry, FADE_S)

    def at(self, time_s: float) -> ScheduledGain:
        # The extra day allows for a day of 25 hours. In a polar night there may be no change even by then.
        horizon_s = time_s + (self._period_days + 1) * DAY_S
        past = [start for start in self._starts(time_s, horizon_s) if start.time_s <= time_s]
        entry, start_s, start_gain, lit_gain = past[0].entry, -math.inf, past[0].entry.gain, 1.0
        # Of several entries that start at one moment, the last holds.
        for next_s, following in dict(past).items():
            if following.gain != entry.gain:
                # A fade that the next entry cuts short is taken over where it has got to.
                done = min(1.0, (next_s - start_s) / (self.fade_s(entry) or 1e-9))
                start, end = to_lightness(start_gain), to_lightness(entry.gain)
                start_gain = entry.gain if done == 1 else to_luminance(start + (end - start) * done)
                lit_gain = lit_gain if following.gain else entry.gain
                entry, start_s = following, next_s
        fade_s = self.fade_s(entry)
        if all(each.gain == entry.gain for each in self.entries):
            return ScheduledGain(entry.gain, entry.gain or lit_gain, math.inf, past[-1].entry, fade_s)
        until_s = next((change.time_s for change in self.changes(time_s, horizon_s)), horizon_s)
        if fade_s <= FADE_S or time_s >= (end_s := start_s + fade_s):
            return ScheduledGain(entry.gain, entry.gain or lit_gain, until_s, entry, fade_s)
        if entry.gain:
            lit_gain = entry.gain if start_gain else min(entry.gain, lit_gain)
        return ScheduledGain(entry.gain, lit_gain, min(until_s, end_s), entry, fade_s, start_gain, end_s)

    def changes(self, after_s: float, until_s: float) -> Iterator[Change]:
        """Yields each moment in this span at which the gain changes."""
        gain = None
        # Of several entries that start at one moment, the last holds.
        for time_s, entry in dict(self._starts(after_s, until_s)).items():
            if after_s < time_s <= until_s and entry.gain != gain:
                yield Change(time_s, entry)
            gain = entry.gain

    def _starts(self, from_s: float, until_s: float) -> list[Change]:
        """Returns the entries' starts in order of time, from a whole period before this span to the span's end."""
        first = date.fromtimestamp(from_s).toordinal() - self._period_days - _MARGIN_DAYS
        last = date.fromtimestamp(until_s).toordinal() + _MARGIN_DAYS
        starts, last_clock_s = [], -math.inf
        for day in map(date.fromordinal, range(first, last + 1)):
            for entry in self._by_weekday[day.weekday()]:
                if entry.at.event is None:
                    time_s = last_clock_s = _clock_time_s(day, entry.at.seconds)
                else:
                    assert self._sun
                    # A sunrise or sunset entry never starts before the clock entry that precedes it in the order.
                    time_s = max(last_clock_s, self._sun.event_s(entry.at.event, day) + entry.at.seconds)
                starts.append(Change(time_s, entry))
        # If the sun is late, the next entry has started already, and the sun's entry lasts no time at all.
        for index in reversed(range(len(starts) - 1)):
            starts[index] = starts[index]._replace(time_s=min(starts[index].time_s, starts[index + 1].time_s))
        return starts
