"""The values of `backlightctl set`, as people type them."""

import re
from typing import NamedTuple

from backlightd.errors import InvalidRequestError, shown

_VALUE = re.compile(r"([+-]?) *([0-9]{1,9}(?:[.,][0-9]{1,17})?|[.,][0-9]{1,17}) *(%?) *([+-]?) *(%?)")


class Value(NamedTuple):
    amount: float  # Levels, or a share of Brightness. Negative in a step down.
    is_percent: bool
    is_step: bool


def parse_value(text: str) -> Value:
    match = _VALUE.fullmatch(" ".join(text.replace("−", "-").replace("–", "-").split()))
    if not match or (match[1] and match[4]) or (match[3] and match[5]):
        raise InvalidRequestError(
            f"{shown(text)} is not a value; write 12 (a level), 40%, +10%, 10%-, +1 or 1-"
        )
    sign, number, is_percent = match[1] or match[4], match[2], bool(match[3] or match[5])
    if not is_percent and not number.isdecimal():
        raise InvalidRequestError(
            f"{shown(text)} is not a whole level; for a share, write a percentage like 50%"
        )
    amount = float(number.replace(",", ".") + ("e-2" if is_percent else ""))
    return Value(-amount if sign == "-" else amount, is_percent, bool(sign))


def parse_duration_ms(text: str) -> int:
    """300ms, 0.3s, 2min; a bare whole number is milliseconds."""
    match = re.fullmatch(r"([0-9]{1,10}(?:[.,][0-9]{1,9})?) *(ms|s|min|h|)", text.strip().lower())
    if not match or not (match[2] or match[1].isdecimal()):
        raise InvalidRequestError(f"{shown(text)} is not a duration; write 300ms or 2s")
    duration_ms = round(
        float(match[1].replace(",", ".")) * {"s": 1e3, "min": 6e4, "h": 36e5}.get(match[2], 1)
    )
    if duration_ms >= 1 << 32:
        raise InvalidRequestError(f"{shown(text)} is too long; the most is 49 days")
    return duration_ms
