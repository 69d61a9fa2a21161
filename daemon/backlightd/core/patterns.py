"""Turns the config's patterns on and off. Each is a hold on all its lights, in the form that each light can show."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from backlightd.config.model import PatternConfig, StepConfig
from backlightd.config.values import unknown_pattern_message
from backlightd.core.hold import Hold
from backlightd.core.light import Light
from backlightd.core.steps import Steps
from backlightd.errors import InvalidRequestError
from backlightd.hw.clock import MS
from backlightd.names import PATTERN

# With fewer writes than this in a breath, it would look like an uneven blink.
FEWEST_WRITES_IN_A_BREATH = 8


def pattern_named(patterns: Mapping[str, PatternConfig], name: str) -> PatternConfig:
    if name not in patterns:
        raise InvalidRequestError(unknown_pattern_message(name, patterns))
    return patterns[name]


def _steps_for(light: Light, pattern: PatternConfig) -> Iterator[StepConfig]:
    """Yield the steps that this light can show, each with its final brightness and colour."""
    shortest_ms, steps = light.chip.driver.shortest_blink_ms, pattern.steps
    can_fade = light.chip.can_fade and light.curve.max_level > 1
    if breath_ms := pattern.breathe_ms:
        up_ms = breath_ms // 2
        steps = StepConfig(brightness=1, fade_ms=up_ms), StepConfig(brightness=0, fade_ms=breath_ms - up_ms)
        if not can_fade or breath_ms < FEWEST_WRITES_IN_A_BREATH * shortest_ms:
            steps = (StepConfig(brightness=1, hold_ms=breath_ms),)
    colors = [step.color or pattern.color for step in steps]
    for index, step in enumerate(steps):
        if not (step.brightness or step.color):
            # A light that fades out keeps its colour.
            colors[index] = colors[index - 1]
        fade_ms, length_ms = step.fade_ms if can_fade else 0, max(shortest_ms, step.fade_ms + step.hold_ms)
        brightness = step.brightness * pattern.brightness
        yield StepConfig(
            brightness=brightness, color=colors[index], fade_ms=fade_ms, hold_ms=length_ms - fade_ms
        )


def _as_blink(pattern: PatternConfig) -> PatternConfig:
    """Two steps that only switch the light on and off are a blink, which a chip may be able to time."""
    if len(pattern.steps) == 2:
        lit, dark = pattern.steps
        if lit.brightness and not (dark.brightness or lit.fade_ms or dark.fade_ms):
            brightness, color = pattern.brightness * lit.brightness, lit.color or pattern.color
            times_ms = lit.hold_ms, dark.hold_ms
            return replace(pattern, brightness=brightness, color=color, blink_ms=times_ms, steps=())
    return pattern


def fitted(hold: Hold, light: Light, now_ns: int) -> Hold | None:
    """Return the hold with the look that the config gives it on this light, or None if it has none or is over.

    Only the hold's name, its start, its cause and the rules for its end are taken over.
    """
    if not (named := [each for each in light.config.patterns if each.name == hold.name]):
        return None
    pattern, blink, steps, end_ns = _as_blink(named[0]), None, None, None
    peak, color = pattern.brightness, pattern.color
    if pattern.blink_ms:
        count = 0
        if pattern.repeat:
            count = pattern.repeat - (now_ns - hold.start_ns) // (sum(pattern.blink_ms) * MS)
            if count < 1:
                return None
        blink = light.join_rhythm(pattern.blink_ms, count, pattern.name)
        end_ns = blink.end_ns
    elif shown_steps := list(_steps_for(light, pattern)):
        steps = Steps(shown_steps, light.curve, hold.start_ns)
        brightest = max(shown_steps, key=lambda step: step.brightness)
        peak, color = brightest.brightness, brightest.color
        end_ns = pattern.repeat and hold.start_ns + pattern.repeat * steps.period_ns
        if end_ns and now_ns >= end_ns:
            return None
    return hold._replace(
        value=peak,
        color=color,
        priority=pattern.priority,
        is_urgent=pattern.urgent,
        blink=blink,
        steps=steps,
        end_ns=end_ns,
    )


def turn_on(hold: Hold, lights: list[Light], now_ns: int) -> None:
    """A pattern with a count starts anew, and any other that is on goes on in its rhythm."""
    old = hold_of(hold.name, lights)
    hold = hold._replace(start_ns=old.start_ns if old and not old.end_ns else now_ns)
    if old and old.end_ns:
        # Else the new blinks would wait for the next period of the old ones' rhythm.
        for light in lights:
            light.holds.end(hold.key, 0, None)
    for light in lights:
        if each := fitted(hold, light, now_ns):
            light.holds.put(each)


def hold_of(name: str, lights: list[Light]) -> Hold | None:
    """Return the pattern's hold on any of its lights, or None if the pattern is off."""
    return next(filter(None, (light.holds.get((PATTERN, name)) for light in lights)), None)
