"""Plays one signal of a capture through an emulated chip, and tells what the chip did and what it cannot know."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from backlightd.capture.formats import END, EXPORT, CaptureError, Sample
from backlightd.emulator.pulses import PulsedChip, Rule, format_ns
from backlightd.hw.clock import SECOND

# Before the capture, the wire is taken to have rested for this long, which breaks no rule.
REST_NS = 3600 * SECOND
# With fewer edges, their times could share a divisor by chance.
EDGES_TO_GUESS_PERIOD = 20


class Change(NamedTuple):
    time_ns: int  # That of the last edge that led to this current.
    current_ma: float | None  # None is unknown.


class Violation(NamedTuple):
    time_ns: int  # That of the edge that ended the measured time.
    text: str
    measured_ns: int
    limit_ns: float  # The limit that is nearest to the measured time.


class Decoder:
    def __init__(self, chip: PulsedChip, period_ns: float | None) -> None:
        # What was assumed, and what the capture cannot tell. It is complete once `play` has ended.
        self.notes = list(chip.prepare_for_capture())
        self._chip = chip
        self._period_ns = period_ns
        # Times are rounded to whole nanoseconds anyway.
        chip.resolution_ns = period_ns if period_ns and period_ns > 1 else 0
        chip.on_rule = self._on_rule
        self._violations: list[Violation] = []
        self._first_doubts: dict[Rule, tuple[int, int]] = {}
        self._doubt_counts: Counter[Rule] = Counter()
        self._current_ma: float | None = math.nan
        self._may_be_in_frame = False

    def play(
        self, samples: Iterable[Sample], signal: int, *, is_inverted: bool
    ) -> Iterator[Change | Violation]:
        """Yield what happened, in order. The steps that a chip passes during a run of pulses are left out."""
        chip, edges = self._chip, _edges(samples, signal, is_inverted)
        since_ns, is_high = next(edges)
        assert is_high is not None
        count = divisor_ns = 0
        chip.drive(since_ns - REST_NS, is_high)
        for now_ns, goes_high in edges:
            lasted_ns, is_last = now_ns - since_ns, goes_high is None
            if is_high:
                is_meant = lasted_ns + chip.resolution_ns >= chip.settled_ns
            else:
                is_meant = chip.is_longer_than_pulse(lasted_ns)
            if not count:
                yield from self._begin(since_ns, now_ns, is_high, is_last)
            else:
                if is_last and not is_meant:
                    self.notes.append(
                        f"the capture ends {format_ns(lasted_ns)} after its last edge, "
                        "so the last current holds only if no other edge followed"
                    )
                yield from self._end_phase(since_ns, now_ns, is_high, is_last, is_meant)
                divisor_ns = divisor_ns if is_last else math.gcd(divisor_ns, lasted_ns)
            yield from self._violations
            self._violations.clear()
            since_ns, is_high, count = now_ns, not is_high, count + 1
        self._note_doubts(divisor_ns if count >= EDGES_TO_GUESS_PERIOD else 0)

    def _begin(self, start_ns: int, now_ns: int, is_high: bool, is_last: bool) -> Iterator[Change]:
        """Play the first phase, of which the capture has only the end."""
        chip, lasted_ns = self._chip, now_ns - start_ns
        is_off = not is_high and chip.is_longer_than_pulse(lasted_ns)
        yield from self._show(start_ns, 0.0 if is_off else None)
        if is_last:
            self.notes.append(
                f"the signal stays {'high' if is_high else 'low'}; check the probe and the channel"
            )
        if is_off:
            if lasted_ns + chip.resolution_ns < chip.sure_shutdown_ns:
                self.notes.append(
                    f"the capture begins with a low of {format_ns(lasted_ns)}, which is taken for off"
                )
            chip.drive(now_ns, True)
            return
        self.notes.append(
            "the chip may have been lit when the capture began, so its current is unknown until it counts from "
            "nothing; turn the light off before you start a capture"
        )
        # A short low may be the end of a pulse, so its rise must not be taken for a wake-up.
        chip.drive(start_ns - REST_NS, True)
        chip.advance(now_ns)
        chip.is_count_sure = False
        self._may_be_in_frame = True
        if is_high:
            self._fall(now_ns, lasted_ns)

    def _fall(self, now_ns: int, high_ns: int) -> None:
        self._chip.drive(now_ns, False)
        # The chip has been told of a long high, and so takes this edge for the start of a frame.
        if self._may_be_in_frame and high_ns <= self._chip.longest_high_in_frame_ns:
            self._chip.is_count_sure = False
        self._may_be_in_frame = False

    def _end_phase(
        self, since_ns: int, now_ns: int, is_high: bool, is_last: bool, is_meant: bool
    ) -> Iterator[Change]:
        chip = self._chip
        if is_high:
            if is_meant or is_last:
                current_ma = chip.led_ma(since_ns + REST_NS if is_last else now_ns)
                yield from self._show(since_ns, current_ma if chip.is_count_sure else None)
            if not is_last:
                self._fall(now_ns, now_ns - since_ns)
        elif is_last:
            yield from self._show(since_ns, 0.0)
        else:
            chip.drive(now_ns, True)
            if is_meant:
                yield from self._show(since_ns, 0.0 if chip.is_count_sure else None)

    def _show(self, time_ns: int, current_ma: float | None) -> Iterator[Change]:
        if current_ma != self._current_ma:
            self._current_ma = current_ma
            yield Change(time_ns, current_ma)

    def _on_rule(self, now_ns: int, rule: Rule, measured_ns: int, is_broken: bool) -> None:
        if is_broken:
            limit_ns = rule.nearest_limit_ns(measured_ns)
            self._violations.append(Violation(now_ns, rule.describe(measured_ns), measured_ns, limit_ns))
        else:
            self._first_doubts.setdefault(rule, (now_ns, measured_ns))
            self._doubt_counts[rule] += 1

    def _note_doubts(self, divisor_ns: int) -> None:
        shortest_ns = self._chip.shortest_pulse_ns
        hazard = f"could miss a valid pulse of {format_ns(shortest_ns)}; sample at {2e3 / shortest_ns:.3g} MHz or more"
        if self._period_ns and self._period_ns > shortest_ns:
            self.notes.append(
                f"the sample rate is too low: a sample every {format_ns(self._period_ns)} {hazard}"
            )
        elif divisor_ns > shortest_ns and not self._chip.resolution_ns:
            self.notes.append(
                f"all times are multiples of {format_ns(divisor_ns)}, and so low a sample rate {hazard}"
            )
        for rule, (time_ns, measured_ns) in self._first_doubts.items():
            self.notes.append(
                f"within one sample of a limit, and taken as valid ({self._doubt_counts[rule]} in all, "
                f"the first at {time_ns / SECOND:.6f} s): {rule.describe(measured_ns)}"
            )


def _edges(samples: Iterable[Sample], signal: int, is_inverted: bool) -> Iterator[tuple[int, bool | None]]:
    """Yield the first level and each change of it, and then the time of the capture's end with None."""
    was_high = None
    for time_ns, index, is_high in samples:
        if index == END:
            if was_high is None:
                raise CaptureError(f"the signal is never 0 or 1, so it is analog or has no samples; {EXPORT}")
            yield time_ns, None
        elif index == signal and is_high != was_high:
            if is_high is None:
                raise CaptureError(
                    f"at {time_ns / SECOND:.6f} s the signal is neither 0 nor 1, so it is analog or undefined; {EXPORT}"
                )
            was_high = is_high
            yield time_ns, is_high != is_inverted


def moving_signals(samples: Iterable[Sample]) -> tuple[set[int], set[int]]:
    """Return the signals that are digital, and those of them that have an edge."""
    levels: dict[int, bool] = {}
    moving, analog = set(), set()
    for _, index, is_high in samples:
        if is_high is None:
            if index in levels:
                analog.add(index)
        elif levels.setdefault(index, is_high) != is_high:
            moving.add(index)
    return levels.keys() - analog, moving - analog
