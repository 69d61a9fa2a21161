"""Remembers what the values of a shared device stood for when other programs wrote over them.

An idle script saves the device's value, dims the device, and later writes the saved value back. Under a hold that value
is not the light's Brightness, so taking it for a new one would dim the light further at each round.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from backlightd.chips.sharing import Seen
from backlightd.core.color import Triple
from backlightd.hw.clock import SECOND
from backlightd.support import storage

MAX_VALUES = 64
# A script may dim in stages, and under a hold each stage can displace the same value, such as 0. For this long the
# first stage counts, since it had the user's own Brightness.
STAGES_WITHIN_NS = 8 * 3600 * SECOND
# Small changes in quick succession are a slider's or a fade's, and nobody saves the values between them.
STEP_WITHIN_NS, LARGEST_STEP = SECOND, 0.1


class Meaning(NamedTuple):
    brightness: float
    color: Triple | None


class _Entry(NamedTuple):
    # None if the value stood only for itself. It is kept so that its return is known as the end of a round.
    meaning: Meaning | None
    # Until this time, the same value keeps its meaning when it is displaced again.
    kept_until_ns: int
    # When it was displaced. During a fade one write displaces several values, of which the script has saved only one.
    displaced_at_ns: int
    # Its round may have ended: another value of the same write has come back, or this one has been written while the
    # device had it. That may have been the restore, or one more dim, as to 0.
    may_be_spent: bool = False


def _triple(stored: list[float] | None) -> Triple | None:
    if stored is None:
        return None
    red, green, blue = map(storage.fraction, stored)
    return red, green, blue


def _meaning(stored: list[Any] | None) -> Meaning | None:
    if stored is None:
        return None
    brightness, color = stored
    return Meaning(storage.fraction(brightness), _triple(color))


class Displaced:
    def __init__(self, note: Sequence[Any] = ()) -> None:
        """`note` is an earlier result of `as_note`. One that cannot be understood counts as empty."""
        self._next_step_until_ns = 0
        try:
            # The oldest comes first.
            self._entries = {
                Seen(int(level), _triple(shares)): _Entry(
                    _meaning(meaning), int(until_ns), int(at_ns), bool(may_be_spent)
                )
                for (level, shares), (meaning, until_ns, at_ns, may_be_spent) in note
            }
        except (TypeError, ValueError):
            self._entries = {}

    def as_note(self) -> list[Any]:
        return list(self._entries.items())

    def on_same_value(self, seen: Seen, meaning: Meaning | None, plain: Meaning) -> Meaning | None:
        """Note a write of the value that the device had, with its present meaning. Return any that it restores.

        `plain` is what the value stands for on a light with no hold.
        """
        entry, restored = self._entries.get(seen), None
        # A gain may have brought the script's own value back to the saved one. But a 0 could also be one more dim.
        if entry and (entry.meaning or (meaning and seen.level)):
            restored = self._end_round(seen) or plain
        elif entry and not meaning:
            self._end_round(seen)
        if meaning := restored or meaning:
            self._add(seen, _Entry(meaning, 0, 0, may_be_spent=True))
        return restored

    def on_new_value(
        self, seen: Seen, displaced: dict[Seen, Meaning | None], change: float, now_ns: int
    ) -> Meaning | None:
        """Note a write of another value, and return any meaning that it restores.

        `change` is what the write does to Brightness if it restores nothing.
        """
        entry = self._entries.get(seen)
        restored = self._end_round(seen) if entry else None
        # If the round may have ended before, this write may be the dim of the next one.
        if entry and not entry.may_be_spent:
            return restored
        is_step = now_ns < self._next_step_until_ns and abs(change) < LARGEST_STEP
        self._next_step_until_ns = now_ns + STEP_WITHIN_NS
        if not is_step:
            self._entries = {key: each for key, each in self._entries.items() if not each.may_be_spent}
            for key, meaning in displaced.items():
                if key not in self._entries or now_ns >= self._entries[key].kept_until_ns:
                    self._add(key, _Entry(meaning, now_ns + STAGES_WITHIN_NS if meaning else 0, now_ns))
        return restored

    def _end_round(self, seen: Seen) -> Meaning | None:
        """Return what a displaced value stood for, and forget it along with all that has been displaced since."""
        ended, self._next_step_until_ns = self._entries[seen], 0
        while self._entries.popitem()[0] != seen:
            pass
        for key, entry in self._entries.items():
            if entry.displaced_at_ns == ended.displaced_at_ns:
                self._entries[key] = entry._replace(may_be_spent=True)
        return ended.meaning

    def on_request(self) -> None:
        """A user has set the light, so the next dim is no further stage of an earlier one."""
        for seen, entry in self._entries.items():
            self._entries[seen] = entry._replace(kept_until_ns=0)

    def _add(self, seen: Seen, entry: _Entry) -> None:
        self._entries.pop(seen, None)
        self._entries[seen] = entry
        if len(self._entries) > MAX_VALUES:
            del self._entries[next(iter(self._entries))]
