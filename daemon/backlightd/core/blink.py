"""Blinks. Those with equal times share a rhythm, and so stay in step, whichever chips they are on."""

from backlightd.chips.abilities import HardwareBlink, Outputs
from backlightd.core.chip import Chip
from backlightd.errors import InvalidRequestError
from backlightd.hw.clock import MS

MAX_PHASE_MS = 24 * 3600 * 1000
LATE_JOIN_NS = (
    100 * MS
)  # A flash that comes this soon after a beat takes that beat, as its group's others did.


def checked_times(on_ms: int, off_ms: int) -> tuple[int, int]:
    if (on_ms or off_ms) and not (0 < on_ms <= MAX_PHASE_MS and 0 < off_ms <= MAX_PHASE_MS):
        raise InvalidRequestError(
            f"on_ms and off_ms must both be from 1 to {MAX_PHASE_MS}, or both 0 to stop"
        )
    return on_ms, off_ms


class Rhythm:
    def __init__(self, asked_ms: tuple[int, int], now_ns: int) -> None:
        self.times_ms = asked_ms  # Or a chip's nearest, which it keeps while it has several members.
        self.start_ns = now_ns
        self.members: list[Blink] = []
        self.is_left_to_chip = True

    def review(self) -> None:
        """A chip's own timer keeps step with nothing else, so it gets all the lit members or none."""
        lit = [each for each in self.members if each.is_lit]
        was, self.is_left_to_chip = (
            self.is_left_to_chip,
            all(
                each.chip is lit[0].chip and each.fit and (each.fit.on_ms, each.fit.off_ms) == self.times_ms
                for each in lit
            ),
        )
        for each in lit if was != self.is_left_to_chip else ():
            each.chip.wake()


Rhythms = dict[tuple[int, int], Rhythm]  # By the times that were asked for.


class Blink:
    def __init__(
        self, times_ms: tuple[int, int], chip: Chip, rhythms: Rhythms, now_ns: int, count: int = 0
    ) -> None:
        """With a count, it is dark until its first beat and ends after its last pause."""
        self.asked_ms = times_ms
        self.chip = chip
        self.is_lit = False
        self.fit: HardwareBlink | None = None  # How the chip could time it at its present levels.
        self._nearest = chip.blinker.hardware_blink(*times_ms) if chip.blinker and not count else None
        self._rhythms = rhythms
        self._rhythm = rhythms.setdefault(times_ms, Rhythm(times_ms, now_ns))
        self._rhythm.members.append(self)
        self._first_ns, self.end_ns = 0, None
        if count:
            on_ns, off_ns = (time_ms * MS for time_ms in self.times_ms)
            into_ns = (now_ns - self._rhythm.start_ns) % (on_ns + off_ns)
            self._first_ns = now_ns - into_ns + (on_ns + off_ns) * (into_ns > min(on_ns // 2, LATE_JOIN_NS))
            self.end_ns = self._first_ns + count * (on_ns + off_ns)

    def leave(self) -> None:
        self._rhythm.members.remove(self)
        self._rhythm.review()
        if not self._rhythm.members:
            del self._rhythms[self.asked_ms]

    def offer(self, outputs: Outputs, *, is_lit: bool) -> None:
        """These are the levels that blink now."""
        can = is_lit and self.chip.blinker and self.chip.blinker.can_blink(outputs)
        if (news := (self._nearest if can else None, is_lit)) == (self.fit, self.is_lit):
            return
        self.fit, self.is_lit = news
        if len(self._rhythm.members) == 1 and self.end_ns is None:
            self._rhythm.times_ms = (self.fit.on_ms, self.fit.off_ms) if self.fit else self.asked_ms
        self._rhythm.review()

    @property
    def hardware(self) -> HardwareBlink | None:
        return self.fit if self._rhythm.is_left_to_chip else None

    @property
    def times_ms(self) -> tuple[int, int]:
        """A light that is fit for its chip's timer keeps its times even while software has to stand in."""
        shortest_ms = 0 if self.fit else self.chip.driver.shortest_blink_ms
        return max(self._rhythm.times_ms[0], shortest_ms), max(self._rhythm.times_ms[1], shortest_ms)

    def phase(self, now_ns: int) -> tuple[bool, int]:
        """Whether this is a pause, and when it ends."""
        if now_ns < self._first_ns:
            return True, self._first_ns
        on_ns, off_ns = (time_ms * MS for time_ms in self.times_ms)
        into_ns = (now_ns - self._rhythm.start_ns) % (on_ns + off_ns)
        is_paused = into_ns >= on_ns
        return is_paused, now_ns - into_ns + on_ns + off_ns * is_paused
