"""What a large fade costs on the bus and on the CPU."""

import asyncio
import time
from collections.abc import AsyncIterator

from tqdm import trange

from backlightd.chips.registry import MODELS
from backlightd.core.board import Board
from backlightd.core.cause import Cause
from backlightd.emulator.board import EmulatedBoard
from backlightd.hw.clock import Clock
from bench.report import Row, ratio_row
from bench.stage import dimmer_board, parse, stage

FADE_MS = 1000
LEAST_BYTES = 18  # The address, the control byte and sixteen duties.


async def _bytes_a_tick() -> float:
    clock, config = Clock(), parse(dimmer_board(128))
    hardware = EmulatedBoard(clock, MODELS)
    hardware.populate(config)
    board = Board(hardware, clock, MODELS)
    await board.configure(config)
    [bus] = hardware.buses.values()
    bus.byte_count = 0
    board.set_many(dict.fromkeys(board.lights, 1.0), FADE_MS, Cause("benchmark"))
    await asyncio.gather(*(light.when_settled() for light in board.lights.values()))
    await board.stop()
    return bus.byte_count / sum(chip.driver.statistics.writes for chip in board.chips.values())


async def _load(light_count: int, scale: float) -> tuple[float, float]:
    """The share of one core in percent, and the first chip's writes a second."""
    async with stage() as on:
        daemon = await on.daemon(dimmer_board(light_count))
        light = await on.client.light()
        start_s, start_cpu_s = time.monotonic(), daemon.cpu_s()
        for index in trange(max(2, round(10 * scale)), desc=f"Fading {light_count} lights", leave=False):
            # Above 0.3 every tick is a new level, so no tick is free.
            await on.client.set_many(
                {f"l{n}": 0.3 if index % 2 else 1.0 for n in range(light_count)}, FADE_MS
            )
            await light.wait()
        elapsed_s, cpu_s = time.monotonic() - start_s, daemon.cpu_s() - start_cpu_s
        chip = await on.client.properties(light.state.chip, "")
        return 100 * cpu_s / elapsed_s, chip["Statistics"]["writes"] / elapsed_s


async def measure(scale: float) -> AsyncIterator[Row]:
    what = "I²C bytes a chip for a tick, 128 lights on 8 chips"
    yield ratio_row(what, await _bytes_a_tick(), LEAST_BYTES, "bytes", "The protocol's least", 1.1)
    (few_percent, _), (many_percent, rate) = await _load(13, scale), await _load(128, scale)
    row = ratio_row("CPU for that fade", many_percent, few_percent, "% of a core", "13 lights", 10)
    yield row._replace(target=f"{row.target}, and under 25 %", met=row.met and many_percent < 25)
    yield Row("Updates a second in that fade", f"{rate:.0f}", "", "≥ 60", rate >= 60)
