"""Writes what reached the emulated chips' pins, and their LED currents, as a VCD file."""

import heapq
import itertools
import logging
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from vcd import VCDWriter

from backlightd.emulator.chip import EmulatedChip
from backlightd.errors import BacklightError
from backlightd.hw.clock import MS, SECOND, Clock

log = logging.getLogger(__name__)

# Events arrive out of order: a chip reports what its timers did only when it is next advanced, and I²C runs in
# threads. So events are held for this long, and sorted.
SORT_WINDOW_NS = SECOND // 2
IDLE_HIGH = ("scl", "sda", "reset")


class Trace:
    def __init__(self, path: Path, chips: Mapping[str, EmulatedChip], clock: Clock) -> None:
        try:
            self._file = path.open("w", encoding="ascii")
        except OSError as error:
            raise BacklightError(
                f"cannot write {path}: {error.strerror}; give --trace another path"
            ) from None
        self._chips = dict(chips)
        self._clock = clock
        self._start_ns = clock.now_ns()
        self._last_written_offset_ns = 0
        self._writer = VCDWriter(self._file, timescale="1 ns", version="backlightd")
        self._variables: dict[tuple[str, str], Any] = {}
        self._events: list[tuple[int, int, tuple[str, str], float]] = []
        # Events with equal times keep the order in which they came.
        self._order = itertools.count()
        for name, chip in chips.items():
            self._register(name, chip)
        self._timer = clock.call_at(self._start_ns + SORT_WINDOW_NS, self._tick)

    def _register(self, name: str, chip: EmulatedChip) -> None:
        for wire in chip.wires:
            level = wire in IDLE_HIGH or (wire == chip.wires[0] and getattr(chip, "is_high", False))
            self._variables[name, wire] = self._writer.register_var(
                name, wire, "wire", size=1, init=int(level)
            )
        for real in (*chip.numeric_signals, *(f"led{output}_ma" for output in range(chip.output_count))):
            value = getattr(chip, "duty", 0.0) if real == "pwm_duty" else 0.0
            self._variables[name, real] = self._writer.register_var(name, real, "real", init=value)
        chip.probe = partial(self._record, name)

    def _record(self, name: str, time_ns: int, signal: str, value: float) -> None:
        heapq.heappush(self._events, (time_ns, next(self._order), (name, signal), value))

    def _tick(self) -> None:
        self._timer = self._clock.call_at(self._clock.now_ns() + SORT_WINDOW_NS, self._tick)
        try:
            self._write_until(self._clock.now_ns() - SORT_WINDOW_NS)
        except OSError:
            self.close()

    def _write_until(self, limit_ns: float) -> None:
        for chip in self._chips.values():
            chip.advance(self._clock.now_ns())
        while self._events and self._events[0][0] <= limit_ns:
            time_ns, _, signal, value = heapq.heappop(self._events)
            self._last_written_offset_ns = max(self._last_written_offset_ns, time_ns - self._start_ns)
            self._writer.change(self._variables[signal], self._last_written_offset_ns, value)

    def close(self) -> None:
        if self._file.closed:
            return
        self._timer.cancel()
        try:
            with self._file:
                self._write_until(float("inf"))
                # A decoder needs to see past the last edge.
                self._writer.close(self._last_written_offset_ns + MS)
        except OSError as error:
            log.error("the trace %s is incomplete: %s; free some space", self._file.name, error.strerror)
        for chip in self._chips.values():
            chip.probe = None
