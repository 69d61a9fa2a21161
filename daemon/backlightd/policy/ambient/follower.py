"""Decides when the ambient light has really changed."""

import statistics
from collections import deque
from typing import NamedTuple

NOISE_LUX = 2  # Near darkness, a few lux are a large ratio and mean nothing.


class Rule(NamedTuple):
    ratio: float
    lasting_s: float


# Too dark to read is urgent, and too bright is not. A flickering lamp or a coarse sensor can swing by a factor
# of two, so a small change must last far longer than a large one.
RULES = (Rule(2.5, 3), Rule(1 / 2.5, 8), Rule(1.25, 30), Rule(1 / 1.4, 60))


class Follower:
    def __init__(self) -> None:
        self.lux: float | None = None  # The light that the brightness is set for.
        self._latest: deque[float] = deque(maxlen=3)
        self._since_s: dict[Rule, float] = {}

    def read(self, now_s: float, lux: float) -> bool:
        """Return whether `self.lux` has moved."""
        self._latest.append(lux)
        if self.lux is not None:
            ratio = (lux + NOISE_LUX) / (self.lux + NOISE_LUX)
            passed = (
                rule for rule in RULES if (ratio > rule.ratio if rule.ratio > 1 else ratio < rule.ratio)
            )
            self._since_s = {rule: self._since_s.get(rule, now_s) for rule in passed}
            if not any(now_s - since_s >= rule.lasting_s for rule, since_s in self._since_s.items()):
                return False
        self.settle()
        return True

    def settle(self) -> None:
        """Take the present light as the one that the brightness is set for."""
        if self._latest:
            self.lux = statistics.median(self._latest)
        self.interrupt()

    def interrupt(self) -> None:
        self._since_s = {}
