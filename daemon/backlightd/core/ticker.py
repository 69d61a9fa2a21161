"""Paces repeated work, such as the steps of a fade, so that a slow board keeps time for everything else."""

from backlightd.hw.clock import MS, Clock

# 66 steps a second. All lights share the ticks, so they fade in step, and lights on one chip share a transfer.
FADE_TICK_NS = 15 * MS
# The share of a core for a fade's writes. With D-Bus signals and the event loop added, a fade stays under half a core.
FADE_CPU_SHARE = 0.3
# A pattern may run for days, so its fades get fewer steps, and this part of a fade's share of the core.
PATTERN_TICK_NS = 33 * MS
PATTERN_PART_OF_SHARE = 0.1
# A rest is the pause that keeps the work within its share. The work is also charged for whatever else the process
# does meanwhile, so a rest could grow too long without this limit.
LONGEST_REST_NS = 200 * MS


class CpuBudget:
    """Holds work to a share of the processor. Do it inside `with`, and start no more before `rest_until_ns`.

    Several pieces of work may overlap, as the writes to several chips do. They are then charged as one.
    """

    def __init__(self, clock: Clock, share: float) -> None:
        self.rest_until_ns = 0
        self._clock = clock
        self._share = share
        self._running_count = 0
        self._began_at_ns = self._began_cpu_ns = 0
        self._recent_ns = (0, 0)

    @property
    def usual_work_and_rest_ns(self) -> int:
        """The lower of the last two, since one piece of work may have been charged for something else too."""
        return min(self._recent_ns)

    def __enter__(self) -> None:
        if not self._running_count:
            self._began_at_ns, self._began_cpu_ns = self._clock.now_ns(), self._clock.cpu_ns()
        self._running_count += 1

    def __exit__(self, *_: object) -> None:
        self._running_count -= 1
        if not self._running_count:
            work_and_rest_ns = int((self._clock.cpu_ns() - self._began_cpu_ns) / self._share)
            self._recent_ns = self._recent_ns[1], work_and_rest_ns
            until_ns = max(self.rest_until_ns, self._began_at_ns) + work_and_rest_ns
            self.rest_until_ns = min(until_ns, self._began_at_ns + LONGEST_REST_NS)


class Ticker:
    """Schedules the steps of fades. Writes are charged to `budget`, and ticks are skipped to stay within it."""

    def __init__(self, clock: Clock, tick_ns: int = FADE_TICK_NS, cpu_share: float = FADE_CPU_SHARE) -> None:
        self.budget = CpuBudget(clock, cpu_share)
        self._interval_ns = tick_ns
        self._next_tick_at_ns = self._next_pattern_tick_at_ns = 0

    def book_tick_after(self, time_ns: int) -> int:
        """Return the time of the next tick. Every caller gets that same time until it has passed."""
        if self._next_tick_at_ns <= time_ns:
            self._next_tick_at_ns = (
                max(time_ns, self.budget.rest_until_ns) // self._interval_ns + 1
            ) * self._interval_ns
        return self._next_tick_at_ns

    def book_pattern_tick_after(self, time_ns: int) -> int:
        """As `book_tick_after`, for the fades of a pattern."""
        if self._next_pattern_tick_at_ns <= time_ns:
            rest_ns = min(LONGEST_REST_NS, int(self.budget.usual_work_and_rest_ns / PATTERN_PART_OF_SHARE))
            self._next_pattern_tick_at_ns = time_ns + max(PATTERN_TICK_NS, self._interval_ns, rest_ns)
        return self._next_pattern_tick_at_ns
