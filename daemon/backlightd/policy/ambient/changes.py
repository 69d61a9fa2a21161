"""The user's recent changes to one light's Brightness, kept so that a change that is undone is not learnt.

"The room" means the ambient light: the room changes when the lux does. A choice is a Brightness that the user set,
with the lux at that time.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from backlightd.policy.ambient.curve import Point
from backlightd.policy.ambient.lessons import Learnt

MAX_CHANGES = 128
# A change of the Brightness (from 0 to 1) by at least JUMP, or after a pause of PAUSE_S, may come from a script.
# Any other change counts as one step of a key or a slider.
JUMP, PAUSE_S = 0.2, 5.0
# Once the room has changed, a return to an old value is more and more likely to be a new choice. Only an idle
# script's dimming, which takes the light to half or less, may be undone later than this.
UNDO_WITHIN_S = 3600


class _Change(NamedTuple):
    before: float  # The Brightness before the change.
    was_off: bool  # `Learnt.is_off` before the change.
    choice: Point
    replaced: Point | None  # The earlier choice in the same room, which `choice` replaced.
    made_at_s: float
    is_step: bool  # Whether it counts as one step of a key or a slider; see JUMP.
    is_room_same: bool = True  # False once the room has changed since this change was made.

    def may_be_undone(self, now_s: float, is_stepping: bool) -> bool:
        """A held key passes many values on its way, so its steps undo only what looks like a script's dimming."""
        is_deep_dim = self.choice.brightness <= self.before / 2
        return self.is_room_same or (
            not self.is_step and (is_deep_dim or (not is_stepping and now_s < self.made_at_s + UNDO_WITHIN_S))
        )


class Undone(NamedTuple):
    learnt: Learnt  # What remains learnt without the undone changes.
    is_room_same: bool  # Whether the room is still as it was at the earliest of those changes.


class Changes:
    def __init__(self) -> None:
        self._changes: deque[_Change] = deque(maxlen=MAX_CHANGES)  # Oldest first.
        # Whether the user's latest change was small, and came soon after another.
        self.is_stepping = False
        self._latest_at_s = -PAUSE_S

    @property
    def last_choice(self) -> Point | None:
        """The user's latest choice, or None if there is none or the room has changed since."""
        return self._changes[-1].choice if self._changes and self._changes[-1].is_room_same else None

    def note(self, delta: float, now_s: float) -> None:
        """Call this for each change as it happens. `add` and `undo` may come later, and once for several."""
        self.is_stepping = abs(delta) < JUMP and now_s < self._latest_at_s + PAUSE_S
        self._latest_at_s = now_s

    def on_room_change(self) -> None:
        self._changes = deque((each._replace(is_room_same=False) for each in self._changes), MAX_CHANGES)

    def add(self, learnt: Learnt, before: float, choice: Point, now_s: float) -> Learnt:
        """Records a change, and returns `learnt` with the new choice in it.

        All that the user does while the room stays the same is one choice, so the new choice replaces an earlier one
        in the same room.
        """
        replaced = self.last_choice
        is_step = (
            bool(replaced)
            and now_s < self._changes[-1].made_at_s + PAUSE_S
            and abs(choice.brightness - before) < JUMP
        )
        self._changes.append(_Change(before, learnt.is_off, choice, replaced, now_s, is_step))
        return _exchanged(learnt, replaced, choice)._replace(is_off=not choice.brightness)

    def undo(self, learnt: Learnt, is_restored: Callable[[float], bool], now_s: float) -> Undone | None:
        """If the light is back at its Brightness from before a change, unlearns that change and all later ones."""
        for count, target in enumerate(reversed(self._changes), 1):
            if not target.may_be_undone(now_s, self.is_stepping):
                if target.is_step:
                    continue
                return None
            if is_restored(target.before):
                for change in [self._changes.pop() for _ in range(count)]:
                    # Skip a choice that --reset has deleted meanwhile.
                    if not change.choice.brightness or learnt.choices[-1:] == (change.choice,):
                        learnt = _exchanged(learnt, change.choice, change.replaced)
                # A keyboard that was dark by its curve at noon, and is set to 0 at night, is meant to be off.
                is_off = not target.before and (target.was_off or not target.is_room_same)
                return Undone(learnt._replace(is_off=is_off), target.is_room_same)
            # The search ends at the first change made in an earlier room, unless that change set 0, as a script does
            # after dimming.
            if not target.is_room_same and not target.replaced and target.choice.brightness:
                return None
        return None


def _exchanged(learnt: Learnt, old: Point | None, new: Point | None) -> Learnt:
    """Returns `learnt` with the choice `old` replaced by `new`.

    Turning a light off says nothing about how bright it should be, so a choice of 0 is never stored.
    """
    learnt = learnt.without_choice(old) if old else learnt
    return learnt.with_choice(new) if new and new.brightness else learnt
