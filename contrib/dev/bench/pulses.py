"""Random changes on the one-wire chips, on the real clock, judged by the emulated LEDs."""

import asyncio
import os
import random
import sys
from collections.abc import AsyncIterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from backlightd.chips.registry import MODELS
from backlightd.cli.sandbox import child
from backlightd.core.board import Board
from backlightd.core.cause import Cause
from backlightd.core.light import Light
from backlightd.hw.clock import MS, Clock
from bench.glitches import GLITCH_SHARE, excursion_ma
from bench.report import Row
from bench.stage import ONE_WIRE_BOARD, parse
from bench.wires import TappedBoard, UncheckedBoard

UART_BOARD = ONE_WIRE_BOARD.replace("line:", "uart:")
CHIPS = ("CAT3649", "NCP5612")
TURNS = 200


class Setup(NamedTuple):
    config: str
    hardware: type[TappedBoard]
    changes: int  # For each chip.


@dataclass
class Tally:
    changes: int = 0
    wrong: int = 0
    glitches: int = 0
    longest_glitch_ns: int = 0
    longest_glitch_trace: str = ""

    @property
    def glitch_rate(self) -> str:
        return f"{self.glitches:,} in {self.changes:,} ({self.glitches / self.changes:.3%})"


class Trial:
    """One light, and what its first LED did."""

    def __init__(self, light: Light, hardware: TappedBoard, changes: int) -> None:
        self.tally = Tally()
        self.changes_a_turn = changes // TURNS
        self._light = light
        self._tap = hardware.taps[light.chip.name]
        self._random = random.Random(0)
        self._seen: list[tuple[int, float]] = []
        hardware.chips[light.chip.name].probe = self._probe

    def _probe(self, time_ns: int, signal: str, value: float) -> None:
        if signal == "led0_ma":
            self._seen.append((time_ns, value))

    async def change(self) -> None:
        light, currents_ma = self._light, self._light.curve.currents_ma
        old_ma = self._tap.current_ma()
        level = (light.level + self._random.randrange(1, len(currents_ma))) % len(currents_ma)
        self._seen.clear()
        light.set_level(level, Cause("benchmark"))
        # A refusal counts as a wrong level.
        await asyncio.wait([light.chip.when_written() or light.when_settled()])
        self.tally.changes += 1
        self.tally.wrong += abs(self._tap.current_ma() - currents_ma[level]) > 1e-9
        excursion = excursion_ma(old_ma, currents_ma[level], self._seen)
        if excursion > GLITCH_SHARE * currents_ma[-1]:
            self.tally.glitches += 1
            length_ns = self._seen[-1][0] - self._seen[0][0] if self._seen else 0
            if length_ns > self.tally.longest_glitch_ns:
                self.tally.longest_glitch_ns = length_ns
                self.tally.longest_glitch_trace = _long_phases(self._tap.last_edges)


def _long_phases(edges: list[tuple[int, bool]]) -> str:
    """Describe where the time went: each stretch of over half a millisecond between two edges."""
    phases = (
        ("high" if high else "low", end_ns - start_ns) for (start_ns, high), (end_ns, _) in pairwise(edges)
    )
    return ", ".join(f"{level} {length_ns / MS:.1f} ms" for level, length_ns in phases if length_ns > MS / 2)


async def _run(title: str, *setups: Setup) -> list[list[Tally]]:
    """The setups take turns, so that the machine's load affects all alike."""
    clock, boards, groups = Clock(), [], []
    for setup in setups:
        hardware = setup.hardware(clock)
        boards.append(board := Board(hardware, clock, MODELS))
        await board.configure(parse(setup.config))
        groups.append([Trial(light, hardware, setup.changes) for light in board.lights.values()])
    tqdm.monitor_interval = 0  # No thread of its own.
    for _ in tqdm(range(TURNS), desc=title, leave=False, mininterval=1):
        for trial in (trial for group in groups for trial in group):
            for _ in range(trial.changes_a_turn):
                await trial.change()
    for board in boards:
        await board.stop()
    return [[trial.tally for trial in group] for group in groups]


async def measure(scale: float) -> AsyncIterator[Row]:
    many, fewer = round(100_000 * scale), round(20_000 * scale)
    baseline_setup = Setup(ONE_WIRE_BOARD, UncheckedBoard, fewer)
    idle, idle_unchecked = await _run("Idle", Setup(ONE_WIRE_BOARD, TappedBoard, fewer), baseline_setup)
    with child(["stress-ng", "--cpu", str(os.cpu_count()), "--temp-path", "/tmp"], Path(os.devnull)):
        loaded, uart, unchecked = await _run(
            "Loaded",
            Setup(ONE_WIRE_BOARD, TappedBoard, many),
            Setup(UART_BOARD, TappedBoard, fewer),
            baseline_setup,
        )
    for chip, ours, theirs in zip(CHIPS, loaded, unchecked, strict=True):
        baseline = f"Unchecked: {theirs.wrong:,} in {theirs.changes:,}"
        yield Row(
            f"Wrong final level, {chip}, loaded",
            f"{ours.wrong} in {ours.changes:,}",
            baseline,
            "0",
            not ours.wrong,
        )
    for condition, tallies, baselines, limit in (
        ("idle", idle, idle_unchecked, 0.001),
        ("loaded", loaded, unchecked, 0.01),
        ("loaded, by UART", uart, unchecked, 0),
    ):
        for chip, ours, theirs in zip(CHIPS, tallies, baselines, strict=True):
            met = ours.glitches <= limit * ours.changes and not ours.wrong
            target = f"≤ {limit:.1%}" if limit else "0"
            longest = f", up to {ours.longest_glitch_ns / MS:.1f} ms" if ours.glitches else ""
            if ours.glitches:
                print(
                    f"The longest glitch, {chip}, {condition}: {ours.longest_glitch_trace}", file=sys.stderr
                )
            yield Row(
                f"Glitches, {chip}, {condition}",
                ours.glitch_rate + longest,
                f"Unchecked: {theirs.glitch_rate}",
                target,
                met,
            )
