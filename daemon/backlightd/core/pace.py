"""Spaces repeated work, so that a slow processor takes fewer steps and keeps time for everything else."""

from backlightd.hw.clock import MS, Clock

LONGEST_REST_NS = 200 * MS  # Whatever else ran during the work is charged to it too.


class Pace:
    """Do the work inside `with`. It may overlap itself, as the writes to several chips do."""

    def __init__(self, clock: Clock, tick_ns: int, share: float) -> None:
        """Ticks lie on a grid of `tick_ns`, and enough are left out to keep the work to `share` of a core."""
        self._clock = clock
        self._tick_ns = tick_ns
        self._share = share
        self._depth = 0
        self._began_ns = self._began_cpu_ns = 0
        self._rested_ns = 0
        self._next_ns = 0

    def __enter__(self) -> None:
        if not self._depth:
            self._began_ns, self._began_cpu_ns = self._clock.now_ns(), self._clock.cpu_ns()
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth:
            owed_ns = int((self._clock.cpu_ns() - self._began_cpu_ns) / self._share)
            rested_ns = max(self._rested_ns, self._began_ns) + owed_ns
            self._rested_ns = min(rested_ns, self._began_ns + LONGEST_REST_NS)

    def tick_after(self, time_ns: int) -> int:
        """All who ask before a tick get that same one, so they stay in step."""
        if self._next_ns <= time_ns:
            self._next_ns = (max(time_ns, self._rested_ns) // self._tick_ns + 1) * self._tick_ns
        return self._next_ns
