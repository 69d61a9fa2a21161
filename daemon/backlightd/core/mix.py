"""What a light shows, from its own setting, its holds and the time. Nothing here has any state."""

from bisect import bisect_right
from collections.abc import Collection, Iterable
from typing import NamedTuple

from backlightd import names
from backlightd.core.fader import Fader
from backlightd.core.hold import BLINK, FULL, Hold
from backlightd.core.ramp import Ramp

# In L*. A limit that is exactly the current of a level admits that level.
ROUNDING_ERROR = 1e-9


class Setting(NamedTuple):
    """A light's Brightness, and its on/off switch Power, as ramps in L*."""

    brightness: Ramp = Ramp(0.0, 0.0)
    power: Ramp = FULL


def top_pattern(holds: Iterable[Hold], *, is_held_dark: bool) -> Hold | None:
    """Return the pattern with the highest priority that is not hidden, and among equals the last."""
    top = None
    for hold in holds:
        # The blink is never hidden, since it has no level of its own.
        is_visible = hold.kind == names.PATTERN and (hold.is_urgent or not is_held_dark or hold.key == BLINK)
        if is_visible and (top is None or hold.priority >= top.priority):
            top = hold
    return top


def pattern_at(setting: Setting, holds: Collection[Hold], now_ns: int) -> Hold | None:
    """Return the pattern that shows at this time. A fade to dark hides one only once it is over."""
    factors = [setting.power, *(hold.ramp for hold in holds if hold.kind == names.GAIN)]
    return top_pattern(holds, is_held_dark=any(not ramp.end and not ramp.at(now_ns) for ramp in factors))


def level_at(
    fader: Fader, setting: Setting, holds: Collection[Hold], now_ns: int, *, at_peak: bool = False
) -> int:
    """Return the light's level at this time, as if any blink were in its lit phase.

    With `at_peak`, a pattern of steps counts as being at its brightest.
    """
    curve, ramps = fader.curve, list(setting)
    highest, has_pattern = curve.max_level, False
    for hold in holds:
        if hold.kind == names.GAIN:
            ramps.append(hold.ramp)
        elif hold.kind == names.LIMIT:
            # Unlike a gain, a limit is never rounded up to the nearest level.
            below = bisect_right(curve.lightness, hold.ramp.at(now_ns) + ROUNDING_ERROR) - 1
            highest = min(highest, max(1, below))
        else:
            has_pattern = True
    if has_pattern and (pattern := pattern_at(setting, holds, now_ns)) and pattern.key != BLINK:
        if pattern.steps and not at_peak:
            ramps[0] = pattern.steps.ramp_at(now_ns)
        else:
            peak = curve.lightness[curve.level(pattern.value)]
            ramps[0] = Ramp(peak, peak)
        if pattern.is_urgent:
            del ramps[1:]
    return min(highest, fader.level_at(ramps, now_ns))


def dark_causes(setting: Setting, holds: Iterable[Hold], is_black: bool, now_ns: int) -> list[list[str]]:
    """Return all that keeps the light dark beneath any pattern, each as a word of names.py and the name of its hold.

    A fade to dark counts from its start, but a course, which may take hours, only from its end.
    """
    causes = [] if setting.power.end else [[names.DARK_BLANK, ""]]
    for hold in holds:
        if hold.kind == names.GAIN and not hold.value_in_force and not hold.is_ended:
            if hold.course and now_ns < hold.course.end_ns:
                continue
            if hold.ends_at_wake:
                causes.append([names.DARK_UNTIL_WAKE, hold.name])
            else:
                causes.append([names.DARK_BETWEEN_WAKES if hold.wake_value else names.DARK_GAIN, hold.name])
    if is_black:
        causes.append([names.DARK_BLACK, ""])
    if not setting.brightness.end:
        causes.append([names.DARK_ZERO, ""])
    return causes


def is_held_dark(causes: Iterable[list[str]]) -> bool:
    """Whether these results of `dark_causes` hide a pattern that is not urgent."""
    return any(cause not in (names.DARK_BLACK, names.DARK_ZERO, *names.SWITCHED_OFF) for cause, _ in causes)
