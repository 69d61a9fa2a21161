"""The values that `backlightctl set` takes: a level, a percentage, or a step of either.

A level is one of a light's numbered brightnesses. A step is a relative change, such as +1 or 10%-.
"""

from __future__ import annotations

from backlightd.errors import InvalidRequestError, shown
from backlightd.parsing import numbers
from backlightd.support.fast_typing import NamedTuple

MAX_DIGITS, MAX_DECIMALS = 9, 17
# A kernel device with more values than this has fewer levels than values, so a number means another thing to each.
MAX_KERNEL_LEVELS = 1024
_SIGNS = ("+", "-")
_SUFFIXES = ("", "%", "+", "-", "%+", "%-", "+%", "-%")


class Value(NamedTuple):
    amount: float  # A number of levels, or with `is_share` a fraction of 1. Negative in a step down.
    is_share: bool
    is_step: bool


def _is_well_formed(number: str) -> bool:
    whole, point, decimals = number.partition(".")
    has_good_decimals = decimals.isdecimal() and len(decimals) <= MAX_DECIMALS
    return bool(number) and len(whole) <= MAX_DIGITS and (not point or has_good_decimals)


def parse_value(text: str) -> Value:
    plain = numbers.plain_text(text)
    prefix = plain[0] if plain.startswith(_SIGNS) else ""
    digits, rest = numbers.take_digits(plain.removeprefix(prefix).lstrip())
    number, suffix = digits.replace(",", "."), rest.replace(" ", "").lower().replace("percent", "%")
    # As in brightnessctl, a sign at the end wins over a plus at the start.
    sign, is_share = suffix.strip("%") or prefix, "%" in suffix
    if not _is_well_formed(number) or suffix not in _SUFFIXES or (prefix, sign) == ("-", "+"):
        raise InvalidRequestError(
            f"{shown(text)} is not a value; write 12 (a level), 40%, +10%, 10%-, +1 or 1-"
        )
    if not is_share and not number.isdecimal():
        raise InvalidRequestError(
            f"{shown(text)} is not a whole level; for a share, write a percentage like 50%"
        )
    amount = float(number + ("e-2" if is_share else ""))
    return Value(-amount if sign == "-" else amount, is_share, bool(sign))
