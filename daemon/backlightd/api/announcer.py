"""Sends PropertiesChanged at a limited rate. Changes are merged, so the last value is always sent."""

import asyncio
import itertools
from collections.abc import Callable, Iterable
from typing import Any

from backlightd.core.ticker import CpuBudget
from backlightd.dbus import names
from backlightd.dbus.interface import Interface
from backlightd.hw.clock import MS, SECOND, Clock

INTERVAL_NS = SECOND // 30
SETTLE_NS = 2 * MS  # Lets a new Brightness and the Level that follows it share a signal.
# Signals may use this fraction of the CPU time, so a slow processor sends fewer of them.
CPU_SHARE = 0.05
# A subject is a light, a chip or a pin. One interval announces at most this number of subjects, and the rest
# wait for the next. That bounds the cost of fading many lights.
SUBJECTS_PER_INTERVAL = 8

Emit = Callable[..., None]


class Announcer:
    def __init__(self, emit: Emit, clock: Clock) -> None:
        self._emit = emit
        self._clock = clock
        self._interfaces: dict[object, list[Interface]] = {}
        self._updated: dict[object, None] = {}  # The subjects that wait to be announced, as an ordered set.
        # Each subject's waiting signals, as (path, interface, member).
        self._queued: dict[object, list[tuple[str, str, str]]] = {}
        self._held_back: list[tuple[Any, ...]] | None = None
        self._timer: asyncio.Handle | None = None
        self._next_flush_at_ns = 0
        self._budget = CpuBudget(clock, CPU_SHARE)

    def watch(self, interfaces: Iterable[Interface]) -> None:
        self._interfaces = {}
        for interface in interfaces:
            self._interfaces.setdefault(interface.subject, []).append(interface)

    def on_update(self, subject: object) -> None:
        self._updated[subject] = None
        if self._timer is None:
            self._timer = self._clock.call_at(
                max(self._next_flush_at_ns, self._clock.now_ns() + SETTLE_NS), self._flush
            )

    def on_written(self, chip: object) -> None:
        """A chip has been written, so nothing more is about to change. Sending now spares the daemon a wake-up."""
        self.on_update(chip)
        if self._timer and self._clock.now_ns() >= self._next_flush_at_ns:
            self._timer.cancel()
            self._timer = asyncio.get_running_loop().call_soon(self._flush)

    def hold_back(self, subject: object) -> None:
        """Send no signal until the next reply, or for one interval, so that a key's write comes first.

        On one slow core, the policies that a signal wakes would otherwise make a key take three times as long.
        """
        if self._held_back is None:
            self._held_back, self._next_flush_at_ns = [], self._clock.now_ns() + INTERVAL_NS
            if self._timer:
                self._timer.cancel()
                self._timer = None
            self.on_update(subject)

    def emit(self, *signal: Any) -> None:
        """Send a signal that is never merged, ahead of the changes that wait."""
        if self._held_back is None:
            self._emit(*signal)
        else:
            self._held_back.append(signal)

    def _release(self) -> None:
        signals, self._held_back = self._held_back or [], None
        for signal in signals:
            self._emit(*signal)

    def queue_signal(self, interface: Interface, member: str) -> None:
        """Sends a signal without arguments after the subject's changes, so that a listener knows the new state."""
        self._queued.setdefault(interface.subject, []).append((interface.path, interface.NAME, member))
        self.on_update(interface.subject)

    def announce_now(self, subject: object | None) -> None:
        """Send a subject's pending changes at once, or with None those of all subjects.

        Call this before a reply, so that a client's cache of properties is right when its call returns.
        """
        self._release()
        subjects = list(self._updated) if subject is None else [subject]
        for each in subjects:
            self._announce_changes(each)

    def _announce_changes(self, subject: object) -> None:
        if subject in self._updated:
            del self._updated[subject]
            for interface in self._interfaces.get(subject, ()):
                self.announce(interface, interface.take_changes())
            for signal in self._queued.pop(subject, ()):
                self._emit(*signal, "")

    def _flush(self) -> None:
        began_at_ns = self._clock.now_ns()
        with self._budget:
            self._release()
            for subject in list(itertools.islice(self._updated, SUBJECTS_PER_INTERVAL)):
                self._announce_changes(subject)
        self._next_flush_at_ns = max(began_at_ns + INTERVAL_NS, self._budget.rest_until_ns)
        self._timer = self._clock.call_at(self._next_flush_at_ns, self._flush) if self._updated else None

    def announce(self, interface: Interface, changes: dict[str, Any]) -> None:
        if changes:
            self._emit(
                interface.path, names.PROPERTIES, "PropertiesChanged", "sa{sv}as", interface.NAME, changes, []
            )
