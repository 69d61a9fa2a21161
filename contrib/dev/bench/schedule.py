"""What backlight-schedule costs while it waits, beside backlight-idle, and what a slow fade costs the daemon."""

import asyncio
import os
import time
from collections.abc import AsyncIterator

from tqdm import trange

from bench.report import Row, ratio_row
from bench.stage import ONE_WIRE_BOARD, stage

SETTLE_S = 3
# The sun makes the program load astral. Its two entries have one gain, so no change falls into the measurement.
SCHEDULE = """
location: {{latitude: 52.5, longitude: 13.4}}
lights:
  display: [{{at: {dim}, gain: 40%}}, {{at: {lit}, gain: 100%}}]
  keyboard: [{{at: sunrise, gain: 50%}}, {{at: sunset, gain: 50%}}]
"""


FINE_BOARD = "chips: {panel: {model: cat3649, pwm: {chip: 0}}}\nlights: {display: {chip: panel, default: 1}}"


async def _slow_fade(scale: float) -> Row:
    """The middle of a wake-up light of 30 minutes, on 1,024 levels."""
    async with stage() as on:
        daemon = await on.daemon(FINE_BOARD)
        dark, rise = (
            time.strftime("%H:%M", time.localtime(time.time() - minutes * 60)) for minutes in (180, 15)
        )
        entries = f"[{{at: {dark}, gain: 0}}, {{at: {rise}, gain: 1, fade: 30min}}]"
        (config := on.folder / "schedule.yaml").write_text(f"lights:\n  display: {entries}\n")
        await on.policy("schedule", "--config", str(config))
        await asyncio.sleep(SETTLE_S)
        first_level = (await on.client.light()).state.level
        await asyncio.sleep(0.1)
        before = daemon.wake_ups()
        await asyncio.sleep(duration_s := max(5, round(60 * scale)))
        count = daemon.wake_ups() - before
        changes = (await on.client.light()).state.level - first_level
    result, baseline = f"{count} in {duration_s} s", f"Changes of level: {changes}"
    return Row("The daemon's wake-ups in a 30-minute fade", result, baseline, "no more", count <= changes)


async def measure(scale: float) -> AsyncIterator[Row]:
    async with stage() as on:
        await on.daemon(ONE_WIRE_BOARD)
        dim, lit = (time.strftime("%H:%M", time.localtime(time.time() + hours * 3600)) for hours in (-3, 3))
        (config := on.folder / "schedule.yaml").write_text(SCHEDULE.format(dim=dim, lit=lit))
        os.mkfifo(touches := on.folder / "touches")
        idle = await on.policy("idle", "--dim-after", "1h", "--input", str(touches))
        schedule = await on.policy("schedule", "--config", str(config))
        await asyncio.sleep(SETTLE_S)
        before, duration_s = schedule.wake_ups(), max(2, round(60 * scale))
        for _ in trange(duration_s, desc="Waiting", leave=False):
            await asyncio.sleep(1)
        count = schedule.wake_ups() - before
        ours_mb, theirs_mb = schedule.resident_mb(), idle.resident_mb()
    yield ratio_row(
        "Resident memory, with sunrise and sunset", ours_mb, theirs_mb, "MB", "backlight-idle", 1.3
    )
    yield Row("Wake-ups at rest", f"{count} in {duration_s} s", "", "0", count == 0)
    yield await _slow_fade(scale)
