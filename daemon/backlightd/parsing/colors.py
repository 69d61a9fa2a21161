"""Colours as people write them, in both directions."""

import re
from collections.abc import Sequence

from backlightd.errors import InvalidRequestError, shown

# These are CSS's colours, except that green means the green LED at full strength.
NAMED = {
    "black": "000000", "white": "ffffff", "gray": "808080", "grey": "808080", "silver": "c0c0c0",
    "red": "ff0000", "green": "00ff00", "lime": "00ff00", "blue": "0000ff", "navy": "000080",
    "yellow": "ffff00", "cyan": "00ffff", "aqua": "00ffff", "magenta": "ff00ff", "fuchsia": "ff00ff",
    "orange": "ffa500", "amber": "ffbf00", "gold": "ffd700", "coral": "ff7f50", "crimson": "dc143c",
    "pink": "ffc0cb", "purple": "800080", "violet": "ee82ee", "indigo": "4b0082", "teal": "008080",
    "turquoise": "40e0d0", "olive": "808000", "maroon": "800000", "brown": "a52a2a",
}  # fmt: skip


def parse_color(text: str) -> list[float]:
    word = text.strip().lower()
    digits = NAMED.get(word, word.removeprefix("#"))
    if not re.fullmatch("([0-9a-f]{3}){1,2}", digits):
        raise InvalidRequestError(
            f"{shown(text)} is not a colour; write '#ff8000' or one of: {', '.join(NAMED)}"
        )
    if len(digits) == 3:
        digits = "".join(digit * 2 for digit in digits)
    return [value / 255 for value in bytes.fromhex(digits)]


def as_bytes(color: Sequence[float]) -> bytes:
    return bytes(round(value * 255) for value in color)


def as_hex(color: Sequence[float]) -> str:
    return f"#{as_bytes(color).hex()}"
