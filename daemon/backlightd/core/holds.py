"""The table of one light's holds. It fades them in and out, lifts them at a wake, and ends them on time."""

import math
import re
from collections.abc import Callable, Iterator

from backlightd.core.arguments import check_fraction
from backlightd.core.cause import UNKNOWN, Cause, by_daemon
from backlightd.core.fader import LIGHTNESS_TOLERANCE, Fader
from backlightd.core.hold import FULL, Hold, Key
from backlightd.core.mix import Setting, level_at, pattern_at
from backlightd.core.ramp import Ramp
from backlightd.errors import InvalidRequestError, LimitError, shown
from backlightd.hw.clock import MS, SECOND, Alarm, Clock
from backlightd.names import GAIN, GRACE_S, MAX_WORD_LENGTH, PATTERN
from backlightd.support.lightness import to_lightness

MAX_HOLDS_OF_A_KIND = 16
# How long a gain takes to return to its value after a wake, or to join a course that has already begun.
RETURN_MS = 1000
# How long a new daemon may take to reach the bus, where it finds out which owners are still there.
SEARCH_S = 10
_NAME = re.compile("[A-Za-z0-9_.:-]+")

# Gets the hold as it is now, the one that it replaces, and the cause. With no cause, the history is not told.
Listener = Callable[[Hold, Hold | None, Cause | None], None]


def check(hold: Hold) -> None:
    if len(hold.name) > MAX_WORD_LENGTH:
        raise LimitError(f"a {hold.kind}'s name may have {MAX_WORD_LENGTH} characters; shorten it")
    if not _NAME.fullmatch(hold.name):
        raise InvalidRequestError(
            f"{shown(hold.name)} cannot name a {hold.kind}; use letters, digits and _ . : -"
        )
    check_fraction(hold.kind, hold.value)


def _overtaken_at_ns(hold: Hold) -> int | None:
    """Return when a rising course passes the value of a woken gain, which from then on follows the course."""
    course, lifted = hold.course, to_lightness(hold.wake_value or 0.0)
    if course is None or hold.ramp == course or course.end <= max(lifted, course.start):
        return None
    share = (lifted - course.start) / (course.end - course.start)
    return max(hold.ramp.end_ns, course.start_ns + round(share * (course.end_ns - course.start_ns)))


class Holds:
    """A reload that replaces the light keeps this table, and gives it another `fader` and `on_change`."""

    def __init__(self, clock: Clock, fader: Fader, on_change: Listener) -> None:
        self.fader = fader
        self.on_change = on_change
        self.setting = Setting()  # What the holds lie over.
        self.table: dict[Key, Hold] = {}
        self.last_use_ns: int | None = None  # The time of the last wake or input.
        self._clock = clock
        self._alarm = Alarm(clock, self.advance)

    def __iter__(self) -> Iterator[Hold]:
        """Yields the holds that are in force. The table may be changed meanwhile."""
        return iter([hold for hold in self.table.values() if not hold.is_ended])

    def get(self, key: Key) -> Hold | None:
        return hold if (hold := self.table.get(key)) and not hold.is_ended else None

    @property
    def pattern(self) -> Hold | None:
        """The pattern that shows now."""
        return self.pattern_at(self._clock.now_ns())

    def pattern_at(self, now_ns: int) -> Hold | None:
        return pattern_at(self.setting, self.table.values(), now_ns)

    @property
    def ramps(self) -> list[Ramp]:
        return [*self.setting, *(hold.ramp for hold in self.table.values())]

    def level_at(self, now_ns: int, *, at_peak: bool = False) -> int:
        return level_at(self.fader, self.setting, self.table.values(), now_ns, at_peak=at_peak)

    # Requests

    def put(self, hold: Hold, fade_ms: int = 0) -> None:
        """Add a hold, or replace the one of its kind and name, whoever set that. A course ignores `fade_ms`."""
        check(hold)
        old, now_ns = self.get(hold.key), self._clock.now_ns()
        if hold.kind == PATTERN:
            # Among patterns of equal priority, the last in the table shows.
            self.table.pop(hold.key, None)
        elif not old and sum(each.kind == hold.kind for each in self) >= MAX_HOLDS_OF_A_KIND:
            raise LimitError(f"a light may have {MAX_HOLDS_OF_A_KIND} {hold.kind}s; clear one")
        if hold.wake_value is not None:
            # A light that is in use stays lit, but one that has gone dark needs a wake.
            is_asleep = old and old.wake_value is not None and not old.is_awake
            hold = hold._replace(is_awake=not is_asleep and now_ns < self._awake_until_ns(hold))
        if hold.kind == GAIN and not hold.value_in_force:
            fade_ms = self.fade_to_dark_ms(fade_ms, now_ns)
        self._store(self._aimed(hold, now_ns, RETURN_MS if hold.course else fade_ms), old, hold.cause)

    def end(self, key: Key, fade_ms: int = 0, cause: Cause | None = UNKNOWN) -> None:
        """End a hold, if there is one. Asking again may shorten its fade, but never lengthens it."""
        old, now_ns = self.table.get(key), self._clock.now_ns()
        if old and old.kind == PATTERN:
            # A pattern has no ramp that could fade out.
            del self.table[key]
            self._on_stored(Hold(*key, is_ended=True), old, cause)
            return
        if old is None or (old.is_ended and now_ns + fade_ms * MS >= old.ramp.end_ns):
            return
        ended = self._aimed(Hold(*key, ends_at_wake=old.ends_at_wake, is_ended=True), now_ns, fade_ms)
        self._store(ended, old, None if old.is_ended else cause)

    def wake(self, fade_ms: int) -> bool:
        """End or lift each hold that gives way to a person. Returns whether there was any."""
        now_ns, is_changed = self._clock.now_ns(), False
        self.note_use(now_ns + fade_ms * MS)
        for hold in list(self.table.values()):
            if hold.ends_at_wake:
                self.end(hold.key, fade_ms, None)
                is_changed |= not hold.is_ended
            elif hold.wake_value is not None and (
                not hold.is_awake or now_ns + fade_ms * MS < hold.ramp.end_ns
            ):
                self._store(self._aimed(hold._replace(is_awake=True), now_ns, fade_ms), hold, None)
                is_changed |= not hold.is_awake
        return is_changed

    def note_use(self, time_ns: int) -> None:
        """Note that somebody used the light at this time, which keeps a woken gain lifted for longer."""
        self.last_use_ns = max(time_ns, self.last_use_ns or time_ns)

    # Owners

    def on_owner_left(self, owner: str, *, is_coming_back: bool = False) -> None:
        for hold in self:
            if hold.owner != owner or hold.lease_end_ns is not None:
                continue
            if hold.lingers or is_coming_back:
                self.amend(hold, owner="", grace_end_ns=self._grace_end_ns(hold))
            else:
                self.end(hold.key, 0, Cause(hold.cause.by, "it has left the bus"))

    def await_owners(self) -> None:
        """The daemon can no longer see the owners, so each hold that depends on one waits only for a while."""
        for hold in self:
            if (hold.owner or hold.kind != PATTERN) and hold.lease_end_ns is None:
                self.amend(hold, grace_end_ns=self._grace_end_ns(hold))

    def on_owner_sought(self, owner: str, *, is_found: bool) -> None:
        """The daemon is back on a bus. The name of an owner that was not found may soon be somebody else's."""
        for hold in self:
            if hold.owner == owner:
                self.amend(
                    hold, search_end_ns=None, **({"grace_end_ns": None} if is_found else {"owner": ""})
                )

    def adopt(self, policy: str, owner: str, *, is_listed: bool) -> None:
        """This owner has said that it is this policy. On its own lights, it gets the holds of the policy's last run."""
        for hold in self:
            # A pattern's lights are not the policy's choice, and one that never had an owner waits for none.
            may_pass = hold.grace_end_ns is not None if hold.kind == PATTERN else is_listed
            is_left = may_pass and hold.policy == policy and not hold.owner and hold.lease_end_ns is None
            if is_left or (hold.owner == owner and hold.policy != policy):
                cause = hold.cause._replace(by=policy)
                self.amend(
                    hold, owner=owner, policy=policy, cause=cause, grace_end_ns=None, search_end_ns=None
                )

    def amend(self, hold: Hold, **fields: object) -> None:
        """Change fields that have no say in what the light shows."""
        self._store(hold._replace(**fields), hold, None)  # type: ignore[arg-type]

    def _grace_end_ns(self, hold: Hold) -> int:
        return hold.grace_end_ns or self._clock.now_ns() + GRACE_S * SECOND

    # Fades

    def fade_to_dark_ms(self, fade_ms: int, now_ns: int) -> int:
        """A light that is dark already does not fade. Its other cause could end meanwhile, and it would light."""
        is_lit = fade_ms and (
            self.fader.level_at(self._factors(None), now_ns)
            or ((pattern := self.pattern_at(now_ns)) and pattern.is_from_config and not pattern.is_urgent)
        )
        return fade_ms if is_lit else 0

    def finish_fades_to_dark(self) -> None:
        """A course goes on, since it follows the time of day."""
        dark = Ramp(0.0, 0.0)
        self.setting = Setting(*(ramp if ramp.end else dark for ramp in self.setting))
        for hold in self:
            if hold.kind == GAIN and not hold.ramp.end and not hold.course:
                self.table[hold.key] = hold._replace(ramp=dark)

    def fade_of_setting(self, index: int, end: float, now_ns: int, fade_ms: int) -> Ramp:
        """Return a ramp for one field of `setting`, which starts from what the light shows now."""
        fade_ms = fade_ms if end else self.fade_to_dark_ms(fade_ms, now_ns)
        start = self.fader.steady_value(self._factors(None), index, now_ns) if fade_ms else end
        return Ramp(start, end, now_ns, now_ns + fade_ms * MS)

    def _factors(self, without: Key | None) -> list[Ramp]:
        gains = (hold.ramp for key, hold in self.table.items() if hold.kind == GAIN and key != without)
        return [*self.setting, *gains]

    def _steady_value(self, hold: Hold, ramp: Ramp, now_ns: int) -> float:
        if hold.kind != GAIN:
            return ramp.at(now_ns)
        factors = [*self._factors(hold.key), ramp]
        return self.fader.steady_value(factors, len(factors) - 1, now_ns)

    def _aimed(self, hold: Hold, now_ns: int, fade_ms: int) -> Hold:
        """Return the hold with a ramp that leads from what shows now to what it should show."""
        if hold.kind == PATTERN:
            return hold
        old, course, end_ns = self.table.get(hold.key), hold.course, now_ns + fade_ms * MS
        shown_ramp, end = old.ramp if old else FULL, to_lightness(hold.value_in_force)
        lifted = to_lightness(hold.wake_value or 0.0) if hold.is_awake else 0.0
        if course and lifted > min(course.at(now_ns), course.end):
            end = max(lifted, course.at(now_ns))
        elif course and course.end_ns > end_ns:
            if abs(shown_ramp.at(now_ns) - course.at(now_ns)) < 10 * LIGHTNESS_TOLERANCE:
                return hold._replace(ramp=course)
            # `advance` goes on with the course once this ramp has reached it.
            end = self._steady_value(hold, course, end_ns)
        start = self._steady_value(hold, shown_ramp, now_ns) if fade_ms else end
        return hold._replace(ramp=Ramp(start, end, now_ns, end_ns))

    # Time

    def _awake_until_ns(self, hold: Hold) -> int:
        return 0 if self.last_use_ns is None else self.last_use_ns + hold.awake_for_ms * MS

    def _due_times_ns(self, hold: Hold) -> Iterator[int | None]:
        yield from (hold.lease_end_ns, hold.waiting_end_ns, hold.end_ns)
        if hold.is_ended:
            yield hold.ramp.end_ns
        elif hold.is_awake:
            yield from (self._awake_until_ns(hold), _overtaken_at_ns(hold))
        elif hold.course:
            yield hold.ramp.end_ns

    def advance(self) -> None:
        """Do all that has become due."""
        now_ns = self._clock.now_ns()
        for hold in list(self.table.values()):
            by = hold.cause.by
            if hold.end_ns and now_ns >= hold.end_ns:
                self.end(hold.key, 0, None)
            elif hold.lease_end_ns and now_ns >= hold.lease_end_ns:
                self.end(hold.key, 0, Cause(by, "its lease has run out"))
            elif hold.waiting_end_ns and now_ns >= hold.waiting_end_ns:
                self.end(hold.key, 0, by_daemon(f"{by} has been gone for {GRACE_S} s"))
            elif hold.is_awake and now_ns >= self._awake_until_ns(hold):
                asleep = self._aimed(hold._replace(is_awake=False), now_ns, RETURN_MS)
                self._store(asleep, hold, Cause(by, "awake_for has passed"))
            elif hold.course and hold.is_awake and now_ns >= (_overtaken_at_ns(hold) or math.inf):
                self._store(hold._replace(ramp=hold.course), hold, None)
            elif hold.course and not hold.is_awake and now_ns >= hold.ramp.end_ns:
                course = hold.course if now_ns < hold.course.end_ns else None
                self._store(hold._replace(ramp=hold.course, course=course), hold, None)
        self._tidy()

    def _store(self, hold: Hold, old: Hold | None, cause: Cause | None) -> None:
        self.table[hold.key] = hold
        self._on_stored(hold, old, cause)

    def _on_stored(self, hold: Hold, old: Hold | None, cause: Cause | None) -> None:
        # A new blink has joined its rhythm before the old one leaves it, and so keeps its phase.
        if old and old.blink and old.blink is not hold.blink:
            old.blink.leave()
        self._tidy()
        self.on_change(hold, old, cause)

    def _tidy(self) -> None:
        """Drop the holds that have faded out, and set the alarm."""
        now_ns = self._clock.now_ns()
        ended = [hold for hold in self.table.values() if hold.is_ended]
        fading = sorted(
            (hold for hold in ended if hold.ramp.end_ns > now_ns), key=lambda hold: hold.ramp.start_ns
        )
        for hold in ended:
            # Slow fades could pile up, so only the newest are kept.
            if hold not in fading[-MAX_HOLDS_OF_A_KIND:]:
                del self.table[hold.key]
        times_ns = (time_ns for hold in self.table.values() for time_ns in self._due_times_ns(hold))
        self._alarm.set(min((time_ns for time_ns in times_ns if time_ns is not None), default=None))

    def resume(self) -> None:
        """Go on with a table that was filled from the last daemon's note."""
        for hold in self:
            # Only one daemon gets this time, so that a series of crashes cannot keep a display dark.
            if hold.owner and hold.search_end_ns is None:
                self.table[hold.key] = hold._replace(search_end_ns=self._clock.now_ns() + SEARCH_S * SECOND)
        self.await_owners()
        self.advance()

    def close(self) -> None:
        """Forget all holds without a word, because the light or the daemon is ending."""
        for hold in self.table.values():
            if hold.blink:
                hold.blink.leave()
        self.table = {}
        self._alarm.set(None)
