"""Times the blinks. Blinks with equal times share a rhythm, and so stay in step, whichever chips they are on."""

from typing import NamedTuple

from backlightd.chips.abilities import HardwareBlink
from backlightd.chips.driver import Drive
from backlightd.core.chip import Chip
from backlightd.hw.clock import MS

# A flash that arrives this soon after its rhythm's period began joins that period, and does not wait for the
# next. So the lights of a group, which are asked one after another, flash together.
LATE_JOIN_NS = 100 * MS


class Phase(NamedTuple):
    """The lit or the dark part of a blink's period, and the time at which that part ends."""

    is_dark: bool
    end_ns: int


class Rhythm:
    """The clock that all blinks with the same times follow."""

    def __init__(self, asked_ms: tuple[int, int], now_ns: int) -> None:
        # The lit and dark times. The members of a single request may change them to the nearest that their chip can
        # time. Otherwise the times stay as they are, so that one light's request never changes another's rate.
        self.times_ms = asked_ms
        self.start_ns = now_ns
        self.members: list[Blink] = []
        self.is_timed_by_chip = True

    def choose_timer(self) -> None:
        """Decide whether a chip's timer or software times this rhythm.

        A chip's timer cannot stay in step with anything else, so the timer is used for all the lit members or for
        none.
        """
        lit = [each for each in self.members if each.is_lit]
        can_time_all = all(
            each.chip is lit[0].chip
            and each.chip_timing
            and (each.chip_timing.on_ms, each.chip_timing.off_ms) == self.times_ms
            for each in lit
        )
        if can_time_all != self.is_timed_by_chip:
            self.is_timed_by_chip = can_time_all
            for each in lit:
                each.chip.wake()


# The key is the pair of times that was asked for.
Rhythms = dict[tuple[int, int], Rhythm]


class Blink:
    """One light's membership of a rhythm. Call `leave` when the blink ends."""

    def __init__(
        self, times_ms: tuple[int, int], chip: Chip, rhythms: Rhythms, now_ns: int, count: int, pattern: str
    ) -> None:
        """With a `count`, the blink waits dark for the rhythm's next period, and ends after that many periods.

        `pattern` is the name of the config's pattern that it belongs to, or "".
        """
        self.pattern = pattern
        self.asked_ms = times_ms
        self.chip = chip
        self.is_lit = False
        # How the chip would time this blink, or None if it cannot at the present levels.
        self.chip_timing: HardwareBlink | None = None
        self._nearest_chip_timing = (
            chip.blink_driver.hardware_blink(*times_ms) if chip.blink_driver and not count else None
        )
        self._rhythms = rhythms
        self._rhythm = rhythms.setdefault(times_ms, Rhythm(times_ms, now_ns))
        self._rhythm.members.append(self)
        self._first_period_at_ns, self.end_ns = 0, None
        if count:
            on_ns, off_ns = (time_ms * MS for time_ms in self.times_ms)
            elapsed_ns = (now_ns - self._rhythm.start_ns) % (on_ns + off_ns)
            is_too_late = elapsed_ns > min(on_ns // 2, LATE_JOIN_NS)
            self._first_period_at_ns = now_ns - elapsed_ns + (on_ns + off_ns if is_too_late else 0)
            self.end_ns = self._first_period_at_ns + count * (on_ns + off_ns)

    def leave(self) -> None:
        self._rhythm.members.remove(self)
        self._rhythm.choose_timer()
        if not self._rhythm.members:
            del self._rhythms[self.asked_ms]

    def set_levels(self, drive: Drive) -> None:
        """Note the light's levels, and choose the timer again, since a chip can time a blink only at some levels."""
        is_lit = drive.level > 0
        can_time = is_lit and self.chip.blink_driver and self.chip.blink_driver.can_blink(drive.outputs)
        timing = self._nearest_chip_timing if can_time else None
        if (timing, is_lit) == (self.chip_timing, self.is_lit):
            return
        self.chip_timing, self.is_lit = timing, is_lit
        is_one_request = all(
            each is self or (self.pattern and (each.pattern, each.chip) == (self.pattern, self.chip))
            for each in self._rhythm.members
        )
        if is_one_request and self.end_ns is None and (is_lit or len(self._rhythm.members) == 1):
            self._rhythm.times_ms = (timing.on_ms, timing.off_ms) if timing else self.asked_ms
        self._rhythm.choose_timer()

    @property
    def hardware(self) -> HardwareBlink | None:
        """What to ask of the chip's timer, or None if software times this blink."""
        return self.chip_timing if self._rhythm.is_timed_by_chip else None

    @property
    def times_ms(self) -> tuple[int, int]:
        """The lit and dark times that really show.

        A blink that only software can time is slowed to the driver's `shortest_blink_ms`. A blink that the chip could
        time is never slowed, so that its rate stays the same when it moves between the chip's timer and software.
        """
        shortest_ms = 0 if self.chip_timing else self.chip.driver.shortest_blink_ms
        return max(self._rhythm.times_ms[0], shortest_ms), max(self._rhythm.times_ms[1], shortest_ms)

    def phase(self, now_ns: int) -> Phase:
        if now_ns < self._first_period_at_ns:
            return Phase(True, self._first_period_at_ns)
        on_ms, off_ms = self.times_ms
        on_ns, period_ns = on_ms * MS, (on_ms + off_ms) * MS
        elapsed_ns = (now_ns - self._rhythm.start_ns) % period_ns
        is_dark = elapsed_ns >= on_ns
        return Phase(is_dark, now_ns - elapsed_ns + (period_ns if is_dark else on_ns))
