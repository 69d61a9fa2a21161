"""`backlight-schedule --show`: the coming week."""

import time
from collections.abc import Iterator

from backlightd.parsing.clock import DAY_S
from backlightd.parsing.times import format_time
from backlightd.policy.schedule.settings import Settings
from backlightd.policy.schedule.timetable import FADE_S
from backlightd.policy.schedule.wall_clock import EARLIEST_TRUE_TIME_S


def _moment(time_s: float) -> str:
    return time.strftime("%a %Y-%m-%d %H:%M", time.localtime(time_s))


def _row(when: str, gain: float, cause: str = "") -> str:
    return f"  {when:20}  {gain * 100:4.4g}%  {cause}".rstrip()


def coming_week(settings: Settings, now_s: float) -> Iterator[str]:
    yield f"It is {_moment(now_s)} {time.localtime(now_s).tm_zone}."
    if now_s < EARLIEST_TRUE_TIME_S:
        yield "That is before this program was released, so nothing is dimmed until the clock is set."
    for name, timetable in settings.lights.items():
        yield from ("", name, _row("now", timetable.at(now_s).gain))
        for time_s, entry in timetable.changes(now_s, now_s + 7 * DAY_S):
            remarks = [str(entry.at)] if entry.at.event else []
            if (fade_s := timetable.fade_s(entry)) != FADE_S:
                remarks.append(f"over {format_time(fade_s)}" if fade_s else "at once")
            yield _row(_moment(time_s), entry.gain, ", ".join(remarks))
    if any(timetable.has_dark for timetable in settings.lights.values()):
        yield ""
        yield f"At 0%, backlightctl on lights a light for {format_time(settings.awake_for_s)}."
        yield "A touch does so only while backlight-idle runs."
