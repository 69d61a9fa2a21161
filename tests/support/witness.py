"""Watches the display's LED during the campaign, and judges each time that it lights, and each limit.

The campaign says who may light the display, and when. The witness compares that with the current in the emulated LED,
and with the history.
"""

import asyncio
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

# A chip that counts pulses passes through other levels, and through a reset, on its way to the one asked for.
SHORTEST_LIGHT_S, SHORTEST_DARK_S, SHORTEST_EXCESS_S = 0.002, 0.06, 0.005
# How long after its cause the display may light, and how far that may be from its entry in the history.
DELAY_S = 0.25
NOBODY_TELLS = "not in the history"


def now_s():
    return asyncio.get_running_loop().time()


@dataclass
class Span:
    """For a permit, `what` is the name under which the history must have the change. For a limit, the most mA."""

    what: object
    start_s: float
    end_s: float = math.inf

    def end(self, after_s=DELAY_S):
        self.end_s = min(self.end_s, now_s() + after_s)


class Sample(NamedTuple):
    time_s: float
    ma: float | None
    # A limit always allows the lowest lit level, and that changes when a kernel device is replaced by another.
    lowest_lit_ma: float | None = None


class Witness:
    def __init__(self, kiosk, counts, judges_lightings=True):
        self._kiosk, self._counts, self._judges_lightings = kiosk, counts, judges_lightings
        self._permits, self._limits, self._excuses, self._seen = [], [], [], []
        self._name = self._led = None
        self._next_listener, kiosk.on_signal = kiosk.on_signal, self._record

    def follow(self, name, chip, output):
        """Call `judge` first."""
        self._name, self._led = name, None
        self._seen = [Sample(now_s(), self._kiosk.currents(chip)[output])]
        self._led = (chip, output) if name else None

    def _record(self, chip, time_ns, signal, value):
        self._next_listener(chip, time_ns, signal, value)
        if self._led and (chip, signal) == (self._led[0], f"led{self._led[1]}_ma"):
            light = self._kiosk.board.lights.get(self._name) if value else None
            self._seen.append(Sample(time_ns / 1e9, value, light.curve.currents_ma[1] if light else None))

    def permit(self, by, for_s=DELAY_S, in_s=0):
        self._permits.append(span := Span(by, now_s() + in_s, now_s() + in_s + for_s))
        return span

    def postpone(self, by_s):
        """A request that is on its way cannot be carried out for this long."""
        for span in self._permits:
            if span.start_s <= now_s() <= span.end_s and span.what in ("idle", "logind"):
                span.end_s += by_s
            elif now_s() <= span.end_s and span.start_s <= now_s() + by_s and span.what == "backlightd":
                # A hold whose 30 s run out meanwhile can only be ended afterwards.
                span.end_s = max(span.end_s, now_s() + by_s + DELAY_S)

    def excuse(self, for_s=math.inf):
        """Something other than the daemon has its hands on the LED."""
        self._excuses.append(span := Span(NOBODY_TELLS, now_s(), now_s() + for_s))
        return span

    def limit(self, share):
        self._limits.append(span := Span(share, now_s()))
        return span

    def judge(self):
        if self._led:
            self._kiosk.currents(self._led[0])
            stretches = list(itertools.pairwise([*self._seen, Sample(now_s(), None)]))
            if self._judges_lightings:
                self._judge_lightings(stretches)
            self._judge_limits(stretches)
            # The present stretch of light or dark is judged again, once its length is known.
            is_lit = bool(self._seen[-1].ma)
            same = itertools.takewhile(lambda each: bool(each.ma) == is_lit, reversed(self._seen))
            self._seen = self._seen[-1:] if is_lit else list(same)[-1:]
        for spans in (self._permits, self._limits, self._excuses):
            spans[:] = [span for span in spans if span.end_s > now_s() - 1]

    def _is_excused(self, start_s, end_s):
        return any(span.start_s <= end_s and start_s <= span.end_s for span in self._excuses)

    def _judge_lightings(self, stretches):
        dark_s = 0
        for is_lit, group in itertools.groupby(stretches, lambda each: bool(each[0].ma)):
            group = list(group)
            start_s, end_s = group[0][0].time_s, group[-1][1].time_s
            if not is_lit:
                dark_s += end_s - start_s
            elif end_s - start_s >= SHORTEST_LIGHT_S:
                if dark_s >= SHORTEST_DARK_S and not self._is_excused(start_s, start_s):
                    self._judge_lighting(start_s)
                dark_s = 0

    def _judge_lighting(self, time_s):
        permits = [span for span in self._permits if span.start_s - 0.01 <= time_s <= span.end_s]
        entries = [entry for entry in self._kiosk.board.history.entries() if entry.light == self._name]
        near = [each[1:] for each in entries if each.time_s >= time_s - 2 and each.first_time_s <= time_s + 2]
        assert permits, f"the display has lit unasked at {time_s:.3f} s; the history has {near}"
        for span in permits:
            by, is_flash = span.what if isinstance(span.what, tuple) else (span.what, False)
            earliest_s = span.start_s - 0.01 if is_flash else time_s - DELAY_S
            told = (
                each for each in entries if each.time_s >= earliest_s and each.first_time_s <= time_s + 0.01
            )
            if any(each.by == by and each.change != "dark" for each in told):
                self._counts["lightings"] += 1
                return
        allowed = {span.what for span in permits}
        raise AssertionError(
            f"the history does not say which of {allowed} lit it at {time_s:.3f} s, but {near}"
        )

    def _judge_limits(self, stretches):
        if not self._limits:
            return
        currents_ma = self._kiosk.board.lights[self._name].curve.currents_ma
        for (sample, following), span in itertools.product(stretches, self._limits):
            ma, lowest_ma = sample.ma, sample.lowest_lit_ma or currents_ma[1]
            start_s, end_s = max(sample.time_s, span.start_s), min(following.time_s, span.end_s)
            if ma and end_s - start_s >= SHORTEST_EXCESS_S and not self._is_excused(start_s, end_s):
                # The emulated chips' currents differ a little from the drivers' tables.
                most_ma = max(span.what * currents_ma[-1], lowest_ma) * 1.005 + 0.06
                assert ma <= most_ma, f"{ma} mA passes the limit of {most_ma:.2f} mA at {start_s:.3f} s"
                self._counts["currents under a limit"] += 1
