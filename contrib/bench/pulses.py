"""Random changes on the one-wire chips, on the real clock, judged by the emulated LEDs."""

import asyncio
import contextlib
import os
import random
from bisect import bisect_right
from collections.abc import AsyncIterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

from tqdm import tqdm

from backlightd.cli.sandbox import child
from backlightd.config.model import ChipConfig, WireSpec
from backlightd.core.board import Board
from backlightd.core.light import Light
from backlightd.emulator.board import EmulatedBoard
from backlightd.emulator.chip import EmulatedChip
from backlightd.hw.clock import MS, Clock
from backlightd.hw.ports import Burst, Timing, Wire
from bench.report import Row
from bench.stage import ONE_WIRE_BOARD, parse

WINDOW_NS = 10 * MS
FLASH_SHARE = 0.05
UART_BOARD = ONE_WIRE_BOARD.replace("line:", "uart:")
CHIPS = ("CAT3649", "NCP5612")


class UncheckedWire:
    """The same pulses as plain bit-banging sends them: at normal priority, and never judged."""

    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self.hold_low, self.close, self.urgent = wire.hold_low, wire.close, contextlib.nullcontext

    async def pulse(self, count: int, timing: Timing, *, wake: bool) -> Burst:
        return await self._wire.pulse(
            count, timing._replace(longest_low_ns=1 << 62, longest_high_ns=1 << 62), wake=wake
        )


class UncheckedBoard(EmulatedBoard):
    def wire(self, chip: ChipConfig, spec: WireSpec) -> Any:
        return UncheckedWire(super().wire(chip, spec))


def excursion_ma(old_ma: float, new_ma: float, changes: list[tuple[int, float]]) -> float:
    """How far the mean over any window lies outside old and new. `changes` are (time in ns, current)."""
    if not changes:
        return abs(new_ma - old_ma)
    points = [(changes[0][0] - 2 * WINDOW_NS, old_ma), *changes]
    times_ns = [time_ns for time_ns, _ in points]
    charges = [0.0, *accumulate(ma * (end - start) for (start, ma), (end, _) in pairwise(points))]

    def charge(time_ns: int) -> float:
        index = bisect_right(times_ns, time_ns) - 1
        return charges[index] + points[index][1] * (time_ns - times_ns[index])

    # The mean is piecewise linear in the window's position, so its extremes are where an end meets a change.
    starts_ns = (start for time_ns in times_ns[1:] for start in (time_ns, time_ns - WINDOW_NS))
    means_ma = [(charge(start + WINDOW_NS) - charge(start)) / WINDOW_NS for start in starts_ns]
    return max(max(means_ma) - max(old_ma, new_ma), min(old_ma, new_ma) - min(means_ma), 0.0)


@dataclass
class Tally:
    changes: int
    wrong: int = 0
    flashes: int = 0

    @property
    def flash_rate(self) -> str:
        return f"{self.flashes:,} in {self.changes:,} ({self.flashes / self.changes:.3%})"


async def _exercise(
    light: Light, chip: EmulatedChip, clock: Clock, count: int, progress: "tqdm[Any]"
) -> Tally:
    seen: list[tuple[int, float]] = []
    chip.probe = lambda time_ns, signal, value: seen.append((time_ns, value)) if signal == "led0_ma" else None
    tally, choose, currents_ma = Tally(count), random.Random(0), light.curve.currents_ma
    for _ in range(count):
        old_ma = chip.currents_ma(clock.now_ns())[0]
        level = (light.level + choose.randrange(1, len(currents_ma))) % len(currents_ma)
        seen.clear()
        light.set_level(level, "benchmark")
        await asyncio.wait([light.chip.written() or light.settled()])  # A refusal counts as a wrong level.
        tally.wrong += abs(chip.currents_ma(clock.now_ns())[0] - currents_ma[level]) > 1e-9
        tally.flashes += excursion_ma(old_ma, currents_ma[level], seen) > FLASH_SHARE * currents_ma[-1]
        progress.update()
    return tally


async def _run(
    title: str, text: str, count: int, hardware_type: type[EmulatedBoard] = EmulatedBoard
) -> list[Tally]:
    clock, config = Clock(), parse(text)
    hardware = hardware_type(clock)
    hardware.populate(config)
    board = Board(hardware, clock)
    await board.configure(config)
    tallies = []
    tqdm.monitor_interval = 0  # No thread of its own.
    with tqdm(total=count * len(board.lights), desc=title, leave=False, mininterval=1) as progress:
        for light in board.lights.values():
            tallies.append(await _exercise(light, hardware.chips[light.chip.name], clock, count, progress))
    await board.stop()
    return tallies


async def measure(scale: float) -> AsyncIterator[Row]:
    many, fewer = round(100_000 * scale), round(20_000 * scale)
    idle = await _run("Idle", ONE_WIRE_BOARD, fewer)
    idle_unchecked = await _run("Idle, unchecked", ONE_WIRE_BOARD, fewer, UncheckedBoard)
    with child(["stress-ng", "--cpu", str(os.cpu_count()), "--temp-path", "/tmp"], Path(os.devnull)):
        loaded = await _run("Loaded", ONE_WIRE_BOARD, many)
        unchecked = await _run("Loaded, unchecked", ONE_WIRE_BOARD, fewer, UncheckedBoard)
        uart = await _run("Loaded, UART", UART_BOARD, fewer)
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
            met = ours.flashes <= limit * ours.changes and not ours.wrong
            target = f"≤ {limit:.1%}" if limit else "0"
            yield Row(
                f"Flashes, {chip}, {condition}",
                ours.flash_rate,
                f"Unchecked: {theirs.flash_rate}",
                target,
                met,
            )
