"""What the daemon costs while it does nothing."""

import asyncio
import statistics
import time
from collections.abc import AsyncIterator

from tqdm import trange

from bench.report import Row, ratio_row
from bench.stage import ONE_WIRE_BOARD, THREE_CHIP_BOARD, dimmer_board, stage

SETTLE_S = 1


async def _start(light_count: int) -> tuple[float, float]:
    """The time until the name is on the bus in ms, and the memory then."""
    times_ms = []
    for _ in trange(5, desc=f"Starting with {light_count} lights", leave=False):
        async with stage() as on:
            start_s = time.perf_counter()
            daemon = await on.daemon(dimmer_board(light_count))
            times_ms.append(1000 * (time.perf_counter() - start_s))
            resident_mb = daemon.resident_mb()
    return statistics.median(times_ms), resident_mb


async def measure(scale: float) -> AsyncIterator[Row]:
    async with stage() as on:
        daemon = await on.daemon(ONE_WIRE_BOARD)
        await asyncio.sleep(SETTLE_S)
        before, duration_s = daemon.wake_ups(), max(2, round(20 * scale))
        for _ in trange(duration_s, desc="Idling", leave=False):
            await asyncio.sleep(1)
        count = daemon.wake_ups() - before
        yield Row("Idle wake-ups, one-wire chips only", f"{count} in {duration_s} s", "", "0", count == 0)
    async with stage() as on:
        daemon, bare = await on.daemon(THREE_CHIP_BOARD), await on.bare_service()
        for light in await on.client.lights():
            await light.set_brightness(0.7)
        ours_mb, theirs_mb = daemon.resident_mb(), bare.resident_mb()
        yield ratio_row(
            "Resident memory, three chips", ours_mb, theirs_mb, "MB", "Bare dbus-next service", 1.5
        )
    (few_ms, few_mb), (many_ms, many_mb) = await _start(128), await _start(1280)
    yield ratio_row("Start-up with 1,280 lights", many_ms, few_ms, "ms", "128 lights", 10)
    yield ratio_row("Resident memory with 1,280 lights", many_mb, few_mb, "MB", "128 lights", 10)
