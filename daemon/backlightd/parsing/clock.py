"""Times of day, as people write them: 23:00, 11pm, 7.30, noon."""

import re

from backlightd.errors import InvalidRequestError
from backlightd.parsing.numbers import plain_text

HOUR_S, DAY_S = 3600, 86_400

_NAMED_TIMES_S = {"noon": 12 * HOUR_S, "midnight": DAY_S}
_CLOCK_TIME = re.compile(
    r"(?P<hour>[0-9]{1,2})(?:[:.h](?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|(?P<unit>h))?"
)


def parse_clock_time_s(text: str) -> int | None:
    """Return the seconds from 0:00, which are DAY_S for 24:00, or None if the text looks like no time of day."""
    text = plain_text(text).lower()
    if not (found := _CLOCK_TIME.fullmatch(text)):
        return _NAMED_TIMES_S.get(text)
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if not (found["minute"] or found["half"] or found["unit"]):
        raise InvalidRequestError(f"{text} has no minutes; write {text}:00")
    if found["half"]:
        if not 1 <= hour <= 12:
            raise InvalidRequestError(f"{text} is not on a 12-hour clock; leave out {found['half']}m")
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    seconds = hour * HOUR_S + minute * 60 + second
    if minute > 59 or second > 59 or seconds > DAY_S:
        raise InvalidRequestError(f"{text} is not a time of day; write 0:00 to 24:00")
    return seconds
