"""Keeps one light on its curve, and learns from what its user does to it."""

from typing import NamedTuple

from backlightd.errors import BacklightError
from backlightd.policy.ambient.curve import Point, brightness_at
from backlightd.policy.ambient.follower import Follower
from backlightd.policy.ambient.lessons import Lessons
from backlightd.policy.ambient.settings import LightSettings
from backlightd.policy.link import Link
from backlightd.policy.program import Trouble

BRIGHTEN_MS, DARKEN_MS = 1000, 3000
SAME_BRIGHTNESS = 0.006  # A script may restore through whole percentages.
SAME_LIGHT_DECADES = 0.15


class _Change(NamedTuple):
    """All that the user did in one ambient light. A drag of a slider, or ten presses of a key, is one choice."""

    before: float
    choice: Point


class Tracker:
    def __init__(self, link: Link, settings: LightSettings, lessons: Lessons) -> None:
        self._link = link
        self._settings = settings
        self._lessons = lessons
        self.follower = Follower()
        self._is_behind = False
        self._has_started = self._was_paused = False
        self._brightness: float | None = None
        self._change: _Change | None = None
        self._is_holding = False  # The light has not changed since that change.
        self._trouble = Trouble("trying again")
        link.on_user_change = self._learn

    def read(self, now_s: float, lux: float) -> bool:
        """Return whether the light has to follow."""
        if has_moved := self.follower.read(now_s, lux):
            self._is_behind, self._is_holding = True, False
        return has_moved

    async def follow(self) -> None:
        if (light := self._link.light) is None:
            return
        state = light.state
        self._brightness = state.brightness
        if self._was_paused and state.automatic:
            self.follower.settle()
            self._is_behind, self._is_holding, self._change = True, False, None
        self._was_paused = not state.automatic
        if not self._is_behind or self._was_paused or (lux := self.follower.lux) is None:
            return
        learnt = self._lessons.of(state.name)
        # After a restart of this program, the last choice still holds if the light and the room are as they were.
        is_held = not self._has_started and any(
            brightness == state.brightness
            and abs(Point(then_lux, 0).decades - Point(lux, 0).decades) < SAME_LIGHT_DECADES
            for then_lux, brightness in learnt.choices[-1:]
        )
        self._is_behind = False
        if learnt.is_off and state.brightness:
            self._lessons.put(state.name, learnt._replace(is_off=False))
        if not is_held and (state.brightness or not learnt.is_off):
            wanted = brightness_at(learnt.applied_to(self._settings.curve_for(state.kind)), lux)
            wanted = max(self._settings.limited(wanted), state.min_brightness)
            fade_ms = BRIGHTEN_MS if wanted > state.brightness else DARKEN_MS
            self._brightness = wanted
            try:
                await light.set_brightness(wanted, fade_ms if self._has_started else 0)
            except BacklightError as error:
                self._trouble.report(error)
                self._is_behind = not self._is_holding
                return
            self._trouble.end()
        self._has_started = True

    def _learn(self, brightness: float) -> None:
        before, self._brightness = self._brightness, brightness
        if (light := self._link.light) is None:
            return
        known = self._lessons.of(light.state.name)
        learnt = known._replace(is_off=not brightness)
        self.follower.settle()
        if light.state.automatic and (lux := self.follower.lux) is not None:
            change = self._change
            is_undone = bool(
                change
                and (self._is_holding or change.choice.brightness < change.before)
                and self._is_same(brightness, change.before)
            )
            if change and (is_undone or self._is_holding):
                learnt, before = learnt.without_choice(change.choice), change.before
            if is_undone:  # The restored value was for the light of that time.
                self._change, self._is_behind, self._is_holding = None, not self._is_holding, False
            else:
                self._change = _Change(brightness if before is None else before, Point(lux, brightness))
                self._is_behind, self._is_holding = False, True
                learnt = learnt.with_choice(self._change.choice) if brightness else learnt
        if learnt != known:
            self._lessons.put(light.state.name, learnt)

    def _is_same(self, one: float, other: float) -> bool:
        """A script may also restore through the level."""
        curve = self._link.curve
        return abs(one - other) < SAME_BRIGHTNESS or one == curve.brightness(curve.level(other))
