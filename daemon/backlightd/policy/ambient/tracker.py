"""Works out one light's Brightness from its curve, and learns from the user's changes to that Brightness.

"The room" means the ambient light. A choice is a Brightness that the user set, with the lux at that time.
"""

from functools import partial

from backlightd.policy.ambient.changes import Changes
from backlightd.policy.ambient.curve import Point, brightness_at
from backlightd.policy.ambient.follower import Follower
from backlightd.policy.ambient.lessons import Learnt, LearntStore
from backlightd.policy.ambient.settings import LightSettings
from backlightd.policy.loop import Fade, LightView, now_s

# How long a fade takes. WAKE_MS is for the first reading after a pause of the readings.
BRIGHTEN_MS, DARKEN_MS, WAKE_MS = 1000, 3000, 250
# Brightnesses closer than this count as equal, since a script that restores one may round it to a whole percent.
SAME_BRIGHTNESS = 0.006
# Two readings are of the same room below the first of these distances, and surely of another above the second.
# A decade is a factor of ten in lux.
SAME_ROOM_DECADES, OTHER_ROOM_DECADES = 0.15, 0.4


class Tracker:
    def __init__(self, light: LightView, settings: LightSettings, lessons: LearntStore) -> None:
        self._lessons = lessons
        self._follower = Follower()
        self._light, self._settings = light, settings
        self._is_automatic = light.is_automatic
        self._learnt = lessons.of(light.name)
        self._curve_brightness: float | None = None  # The Brightness for the follower's lux.
        self._fade_ms: int | None = None  # None means BRIGHTEN_MS or DARKEN_MS, by the direction.
        # The Brightness that the user set, which is kept until the room changes.
        self._user_brightness: float | None = None
        self._changes = Changes()
        # True until the first reading, and from a pause of the readings until the next one.
        self._awaits_reading = True
        # The lowest Brightness of the curve, while a display is to wake with no more than that.
        self._waking_brightness: float | None = None
        # The Brightness before and after a change by the user that is not learnt yet, as the lux is not known.
        self._pending_change: tuple[float, float] | None = None

    def wish(self) -> Fade | None:
        """Returns the Brightness that the light should fade to, or None to leave the light alone."""
        light = self._light
        is_set_by_user = (
            self._pending_change
            or light.brightness == self._user_brightness
            # No curve makes a display dark, so somebody has set it to 0, if only before this program started.
            or ((self._learnt.is_off or light.is_display) and not light.brightness)
        )
        if is_set_by_user or self._curve_brightness is None:
            return None
        wanted = self._limited(self._curve_brightness)
        usual_ms = BRIGHTEN_MS if wanted > light.brightness else DARKEN_MS
        return Fade(
            wanted, usual_ms if self._fade_ms is None else self._fade_ms, f"{self._follower.lux:.0f} lux"
        )

    def waking_gain(self) -> float | None:
        """Returns the gain that keeps a display from waking brighter than the room wants, or None if none is needed."""
        light, curve = self._light, self._light.curve
        if self._waking_brightness is None or not (curve and light.brightness and self._is_automatic):
            return None
        lowest_ma, now_ma = (
            curve.currents_ma[curve.level(each)] for each in (self._waking_brightness, light.brightness)
        )
        return lowest_ma / now_ma if lowest_ma < now_ma else None

    def on_readings_paused(self) -> None:
        self._awaits_reading = True
        self._prepare_for_waking()

    def _prepare_for_waking(self) -> None:
        light = self._light
        is_asleep = light.is_display and light.is_held_dark and light.is_dark
        if is_asleep and self._awaits_reading and self._waking_brightness is None:
            points = self._learnt.applied_to(self._settings.curve_for(light.kind))
            self._waking_brightness = self._limited(min(point.brightness for point in points))

    def observe(self, light: LightView, settings: LightSettings, *, is_automatic: bool) -> None:
        is_changed = (light.kind, settings) != (self._light.kind, self._settings)
        self._light, self._settings = light, settings
        is_resumed, self._is_automatic = is_automatic and not self._is_automatic, is_automatic
        if is_resumed:
            self._follower.settle()
            self._user_brightness = self._pending_change = None
            self._changes = Changes()
        if is_changed or is_resumed:
            self._fade_ms = None
            self._update_curve_brightness()
        self._prepare_for_waking()
        # A new start of the daemon lights a display that its user had turned off, which then no longer counts as off.
        if self._learnt.is_off and light.brightness and not self._pending_change:
            self._store(self._lessons.of(light.name)._replace(is_off=False))

    def take_reading(self, lux: float) -> bool:
        """Takes a reading, and returns whether the ambient light counts as changed."""
        is_first, at_once = self._follower.lux is None, self._awaits_reading
        is_gain_ending = self.waking_gain() is not None
        self._awaits_reading, self._waking_brightness = False, None
        if has_moved := self._follower.take_reading(now_s(), lux, at_once=at_once):
            # The Brightness jumps beneath the gain, whose end is then the fade.
            self._fade_ms = 0 if is_first or is_gain_ending else WAKE_MS if at_once else None
            self._user_brightness = None
            self._changes.on_room_change()
            self._update_curve_brightness()
        if is_first and self._is_last_choice_in_force(lux):
            self._resume_last_choice()
        self._learn_pending()
        return has_moved

    def miss_reading(self) -> None:
        self._waking_brightness = None
        self._follower.restart_timing()
        self._learn_pending()

    def on_user_change(self, before: float) -> None:
        self._changes.note(self._light.brightness - before, now_s())
        self._pending_change = (
            self._pending_change[0] if self._pending_change else before,
            self._light.brightness,
        )
        if not self._awaits_reading:
            self._learn_pending()

    def on_adjustment(self, before: float) -> None:
        """Nothing is learnt. Another policy's value stays until the room changes, but not the one that `on` gives."""
        self._user_brightness, self._fade_ms = (self._light.brightness, None) if before else (None, WAKE_MS)

    @property
    def needs_reading(self) -> bool:
        return self._pending_change is not None

    def _update_curve_brightness(self) -> None:
        """Evaluates the learnt curve at the present lux. This is slow, so call it only if the result can differ."""
        self._learnt = self._lessons.of(self._light.name)
        if (lux := self._follower.lux) is not None:
            self._curve_brightness = self._curve_at(self._learnt, lux)

    def _curve_at(self, learnt: Learnt, lux: float) -> float:
        return brightness_at(learnt.applied_to(self._settings.curve_for(self._light.kind)), lux)

    def _limited(self, brightness: float) -> float:
        """Clamps a Brightness to the configured limits and to MinBrightness.

        For a display, MinBrightness is the lowest lit level, so no curve makes a display dark.
        """
        return max(self._settings.limited(brightness), float(self._light.properties["MinBrightness"]))

    def _store(self, learnt: Learnt) -> None:
        if learnt != self._lessons.of(self._light.name):
            self._lessons.put(self._light.name, learnt)
        self._learnt = learnt

    def _is_last_choice_in_force(self, lux: float) -> bool:
        """Returns whether the Brightness and the lux still match the last stored choice.

        If they do, a restart of this program must not undo that choice.
        """
        return any(
            choice.brightness == self._light.brightness
            and abs(choice.decades - Point(lux, 0).decades) < SAME_ROOM_DECADES
            for choice in self._learnt.choices[-1:]
        )

    def _resume_last_choice(self) -> None:
        """Keeps the last stored choice in force, and records it as a change that can still be undone.

        The light is assumed to have been on the curve before that choice.
        """
        choice = self._learnt.choices[-1]
        earlier = self._learnt.without_choice(choice)
        before = self._limited(self._curve_at(earlier, choice.lux))
        self._changes.add(earlier, before, choice, now_s())
        self._user_brightness = choice.brightness

    def _learn_pending(self) -> None:
        if self._pending_change is None:
            return
        (before, brightness), self._pending_change = self._pending_change, None
        known = self._lessons.of(self._light.name)
        # The user reacted to the present lux, which the follower may not have accepted yet.
        self._follower.settle()
        self._user_brightness, self._fade_ms = brightness, None
        if not self._is_automatic or (lux := self._follower.lux) is None:
            self._store(known._replace(is_off=not brightness))
            return
        choice, last_choice = Point(lux, brightness), self._changes.last_choice
        if last_choice and abs(choice.decades - last_choice.decades) > OTHER_ROOM_DECADES:
            self._changes.on_room_change()
        if undone := self._changes.undo(known, partial(self._is_same_brightness, brightness), now_s()):
            self._store(undone.learnt)
            self._update_curve_brightness()
            # If the room has changed, the restored value was meant for the old lux, so the curve applies. But a
            # key may still be held, and the light must not jump away from under it.
            self._user_brightness = brightness if undone.is_room_same or self._changes.is_stepping else None
        else:
            self._store(self._changes.add(known, before, choice, now_s()))

    def _is_same_brightness(self, one: float, other: float) -> bool:
        """Returns whether `one` is `other`, allowing for a script's rounding to a percent or to a chip's level."""
        level_curve = self._light.curve  # Maps the chip's levels to Brightness. It is not the curve over lux.
        is_near = abs(one - other) < SAME_BRIGHTNESS and bool(one) == bool(other)
        return is_near or bool(level_curve and one == level_curve.brightness(level_curve.level(other)))
