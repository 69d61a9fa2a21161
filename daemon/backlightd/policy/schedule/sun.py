"""Sunrise and sunset, from the height of the sun as the library astral gives it.

astral has functions for both, but they raise errors near the poles, and its versions disagree on them by
minutes there, and on which day an event belongs to.
"""

import functools
import importlib
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from backlightd.parsing.clock import DAY_S
from backlightd.policy.schedule.entries import SUNRISE

# The almanacs' sunrise is when the sun's centre is 0.833 degrees below the horizon. astral adds the air's
# refraction to the sun's elevation, and so reports this value at that moment.
HORIZON_DEGREES = -0.436
_CACHED_EVENTS = 64


def first_second(start_s: int, end_s: int, has_happened: Callable[[int], bool]) -> int:
    """Returns the first second at which `has_happened` is true, by bisection, or `end_s` if none is earlier."""
    while start_s < end_s:
        middle_s = (start_s + end_s) // 2
        start_s, end_s = (start_s, middle_s) if has_happened(middle_s) else (middle_s + 1, end_s)
    return end_s


def _degrees_in_version_1(almanac: Any, latitude: float, longitude: float, moment: datetime) -> float:
    """Returns the sun's elevation from astral 1, and works around a bug in that version.

    astral 1 counts the time of day twice when it places the sun on its path through the year. So astral is given half
    of the time of day, and a longitude that is shifted by the earth's rotation during the other half.
    """
    half_s = int(moment.timestamp()) % DAY_S // 2
    earlier = moment - timedelta(seconds=half_s)
    return float(almanac.solar_elevation(earlier, latitude, longitude + 360 * half_s / DAY_S))


class Sun:
    """The sun's times at one place, in seconds since 1970. The constructor raises ImportError if astral is missing."""

    def __init__(self, latitude: float, longitude: float) -> None:
        self._longitude = longitude
        self._noon_on: Callable[[date], datetime]
        self._degrees_at: Callable[[datetime], float]
        astral = importlib.import_module("astral")
        if hasattr(astral, "Astral"):
            # This is version 1, which Debian 12 has. Its default geocoder would load a list of cities.
            almanac = astral.Astral(geocoder=object)
            self._noon_on = lambda day: almanac.solar_noon_utc(day, longitude)
            self._degrees_at = functools.partial(_degrees_in_version_1, almanac, latitude, longitude)
        else:
            sun, observer = importlib.import_module("astral.sun"), astral.Observer(latitude, longitude)
            self._noon_on = functools.partial(sun.noon, observer)
            self._degrees_at = functools.partial(sun.elevation, observer)
        # Each look at the timetable asks for the same two or three weeks again.
        self._noon_on = functools.lru_cache(_CACHED_EVENTS)(self._noon_on)
        self._event_s = functools.lru_cache(_CACHED_EVENTS)(self._find_event_s)

    def noon_s(self, day: date) -> int:
        """Returns when the sun is highest on this day of the local calendar."""
        # Near the date line, the calendar can be a day ahead of the date that the longitude alone would give.
        by_longitude_s = datetime.combine(day, time(12)).timestamp() + self._longitude / 360 * DAY_S
        return round(self._noon_on(datetime.fromtimestamp(by_longitude_s, UTC).date()).timestamp())

    def event_s(self, event: str, day: date) -> int:
        """Returns the time of this day's sunrise or sunset.

        In a polar night, both are when the sun is highest. Under the midnight sun, both are when it is lowest.
        """
        if event == SUNRISE:
            return self._event_s(self.noon_s(day - timedelta(1)), self.noon_s(day), True)
        return self._event_s(self.noon_s(day), self.noon_s(day + timedelta(1)), False)

    def _find_event_s(self, noon_s: int, next_noon_s: int, is_rising: bool) -> int:
        """Returns the time of the sunrise or the sunset in the night between two noons."""
        lowest_s = (noon_s + next_noon_s) // 2
        if is_rising:
            return first_second(lowest_s, next_noon_s, self._is_up)
        return first_second(noon_s, lowest_s, lambda time_s: not self._is_up(time_s))

    def _is_up(self, time_s: int) -> bool:
        return self._degrees_at(datetime.fromtimestamp(time_s, UTC)) > HORIZON_DEGREES
