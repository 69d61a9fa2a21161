"""What the daemon costs while it does nothing."""

import asyncio
from collections.abc import AsyncIterator

from tqdm import trange

from bench.report import Row, ratio_row
from bench.stage import ONE_WIRE_BOARD, THREE_CHIP_BOARD, stage

SETTLE_S = 1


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
        daemon, bare = await on.daemon(THREE_CHIP_BOARD), await on.bare_service("next")
        for light in await on.client.lights():
            await light.set_brightness(0.7)
        ours_mb, theirs_mb = daemon.resident_mb(), bare.resident_mb()
        yield ratio_row(
            "Resident memory, three chips", ours_mb, theirs_mb, "MB", "Bare dbus-next service", 1.5
        )
