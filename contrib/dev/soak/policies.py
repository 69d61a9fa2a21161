"""The long run of the policies' random test. Its events and its promises are in tests/support/campaign.py."""

import asyncio
import gc
import importlib
import logging
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tqdm import tqdm

from backlightd.cli.sandbox import private_bus
from bench.report import Row

# Each seed starts a new kiosk, so that a failure can be played again in a minute.
OPERATIONS_PER_SEED = 2000
# A handheld's operation takes far longer, since its patterns are played step by step. So each seed adds only a few.
OPERATIONS_PER_HANDHELD_OPERATION = 40


def _run_seed(seed: int, operations: int, is_handheld: bool) -> Counter[str]:
    # They are imported by name, since the tests have no type annotations.
    campaign, kernel, handheld, kiosk, virtual_bus = (
        importlib.import_module(f"tests.support.{name}")
        for name in ("campaign", "kernel_campaign", "handheld_campaign", "kiosk", "virtual_bus")
    )
    # On the virtual clock, much of the time would go into collecting.
    gc.freeze()
    gc.set_threshold(100_000)
    logging.disable(logging.WARNING)
    counts: Counter[str] = Counter()

    async def play(bus: str, folder: Path) -> None:
        # Every third kiosk has its display and its keyboard on kernel devices.
        wall_panel = campaign.Campaign if seed % 3 else kernel.KernelCampaign
        kind = handheld.HandheldCampaign if is_handheld else wall_panel
        async with kiosk.Kiosk(bus, folder) as panel:
            events = kind(panel, seed)
            try:
                await events.run(operations)
            finally:
                counts.update({"handheld": events.counts["operations"]} if is_handheld else events.counts)

    with tempfile.TemporaryDirectory(prefix="backlightd-") as name, asyncio.Runner() as runner:
        bus = private_bus(Path(name))
        address = runner.run(bus.__aenter__())
        try:
            virtual_bus.run_on_virtual_bus(address, play(address, Path(name)))
        except Exception:
            print(f"Seed {seed} has failed:\n{traceback.format_exc()}", flush=True)
            counts["failures"] += 1
        finally:
            runner.run(bus.__aexit__(None, None, None))
    return counts


def rows(operations: int, first_seed: int) -> list[Row]:
    sizes = [min(OPERATIONS_PER_SEED, left) for left in range(operations, 0, -OPERATIONS_PER_SEED)]
    runs = [
        run
        for seed, size in enumerate(sizes, first_seed)
        for run in ((seed, size, False), (seed, size // OPERATIONS_PER_HANDHELD_OPERATION, True))
    ]
    with ProcessPoolExecutor() as pool:
        results = [pool.submit(_run_seed, *run) for run in runs]
        progress = tqdm(results, "Policies", leave=False, disable=None)
        counts: Counter[str] = sum((result.result() for result in progress), Counter())
    checks = (
        f"{counts['checkpoints']:,} checkpoints, {counts['touches in the dark']:,} with a touch in the dark"
    )
    return [
        Row("With every policy running", f"{counts['operations']:,} operations; {checks}"),
        Row("On a handheld, with patterns, a battery and keys", f"{counts['handheld']:,} more operations"),
        Row("Broken promises among those", str(counts["failures"]), "", "0", not counts["failures"]),
    ]
