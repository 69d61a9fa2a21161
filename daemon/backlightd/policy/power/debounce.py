"""Hysteresis in time."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

from backlightd.policy import now_s

T = TypeVar("T")
# A reading that has changed this many times within the window is flapping, and must then last for longer.
FLAPS, FLAP_WINDOW_S, FLAPPING_DELAY_S = 6, 120.0, 30.0


class Debounced(Generic[T]):
    """A value that follows a reading only once that has lasted for a while."""

    def __init__(self, value: T, on_change: Callable[[], None]) -> None:
        self.value = self._reading = value
        self._on_change = on_change
        self._changes_at_s: deque[float] = deque(maxlen=FLAPS)
        self._timer: asyncio.TimerHandle | None = None

    def offer(self, reading: T, delay_s: float) -> None:
        """With no delay, the value changes at once, and `on_change` is not called."""
        if reading != self._reading:
            self.cancel()
            self._changes_at_s.append(now_s())
            self._reading = reading
        if reading == self.value:
            return
        if not delay_s:
            self.value = reading
            self.cancel()
            return
        if len(self._changes_at_s) == FLAPS and now_s() < self._changes_at_s[0] + FLAP_WINDOW_S:
            delay_s = max(delay_s, FLAPPING_DELAY_S)
        if self._timer and self._timer.when() <= now_s() + delay_s:
            return
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(delay_s, self._accept)

    def cancel(self) -> None:
        """Forgets a reading that has not lasted long enough yet."""
        if self._timer:
            self._timer.cancel()
        self._timer, self._reading = None, self.value

    def _accept(self) -> None:
        self._timer, self.value = None, self._reading
        self._on_change()
