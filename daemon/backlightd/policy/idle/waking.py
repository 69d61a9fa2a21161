"""Decides which lights an input wakes, and whether a touch would light a dark display."""

from collections.abc import Sequence

from backlightd import names
from backlightd.policy.idle.activity import Activity
from backlightd.policy.loop import LightView, Wake, now_s

# Motion wakes no light for this long after it was turned off, since the user's hand may still be moving the mouse.
IGNORE_MOTION_S = 1.0
# If a light has not woken this long after an input, the wake has failed, so the input devices are no longer grabbed.
WAKE_TIMEOUT_S = 2.0
_ENDED_BY_A_WAKE = {names.DARK_UNTIL_WAKE, names.DARK_BETWEEN_WAKES}


class Waking:
    def __init__(self, wake_from_off: bool) -> None:
        # The lights that are still to be woken, each with the time of the input and its description.
        self.pending: dict[str, tuple[float, str]] = {}
        self.wake_from_off = wake_from_off
        self._lights: Sequence[LightView] = ()
        self._asleep: list[LightView] = []
        # When another client blanked a light or put it to sleep, by (light name, "blank" or "gain").
        self._turned_off_at_s: dict[tuple[str, str], float] = {}

    def observe(self, lights: Sequence[LightView]) -> None:
        self._lights = lights
        causes = [(light.name, "blank") for light in lights if light.is_blanked]
        causes += [
            (light.name, "gain")
            for light in lights
            if any("ends_at_wake" in light.holds[key] for key in light.holds.keys() - light.own_holds)
        ]
        self._turned_off_at_s = {cause: self._turned_off_at_s.get(cause, now_s()) for cause in causes}
        self._asleep = list(filter(self._is_asleep, lights))
        asleep = {light.name for light in self._asleep}
        self.pending = {name: each for name, each in self.pending.items() if name in asleep}

    def on_activity(self, activity: Activity, reason: str) -> None:
        for light in self._asleep:
            if light.name not in self.pending and self._is_meant_to_wake(light, activity):
                self.pending[light.name] = now_s(), reason

    def wishes(self) -> dict[str, Wake]:
        return {name: Wake(reason, self.wake_from_off) for name, (_, reason) in self.pending.items()}

    def should_hold_input(self) -> bool:
        """Returns whether to grab the input devices: only if all displays are dark, and a touch would light one."""
        displays = [light for light in self._lights if light.is_display]
        are_dark = all(display.is_dark and display.goes_dark for display in displays)
        return are_dark and any(map(self._touch_would_light, displays))

    def _is_asleep(self, light: LightView) -> bool:
        """Returns whether the light is dim or dark for a reason that an input would end."""
        holds = light.holds.values()
        if any("ends_at_wake" in hold for hold in holds):
            return True
        if light.is_blanked:
            return self.wake_from_off
        return any("wake_value" in hold and "awake" not in hold for hold in holds)

    def _is_meant_to_wake(self, light: LightView, activity: Activity) -> bool:
        """Returns whether this activity should wake the light. Releasing the key that turned it off must not."""
        times_s = [time_s for (name, _), time_s in self._turned_off_at_s.items() if name == light.name]
        if not times_s or activity is Activity.PRESS:
            return True
        return activity is Activity.MOTION and now_s() >= max(times_s) + IGNORE_MOTION_S

    def _touch_would_light(self, display: LightView) -> bool:
        ended = _ENDED_BY_A_WAKE | {names.DARK_BLANK} if self.wake_from_off else _ENDED_BY_A_WAKE
        is_overdue = (
            display.name in self.pending and now_s() >= self.pending[display.name][0] + WAKE_TIMEOUT_S
        )
        return (
            display.is_held_dark and display.is_available and display.dark_causes <= ended and not is_overdue
        )
