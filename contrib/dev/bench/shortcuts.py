"""What each hand-made shortcut in the D-Bus layer is worth. One that gains under a tenth should go."""

import contextlib
import statistics
from collections.abc import AsyncIterator

from bench.calls import TARGETS, build_tool, round_trips_ns
from bench.report import Row, ratio_row
from bench.stage import THREE_CHIP_BOARD, stage
from bench.without import SHORTCUTS

ROUNDS = 40
LEAST_GAIN = 1.1


async def measure(scale: float) -> AsyncIterator[Row]:
    async with contextlib.AsyncExitStack() as stack:
        stages = {name: await stack.enter_async_context(stage()) for name in SHORTCUTS}
        tool = build_tool(stages["nothing"].folder)
        for name, on in stages.items():
            await on.daemon(THREE_CHIP_BOARD, program=("-m", "bench.without", name))
        samples_ns: dict[str, list[int]] = {name: [] for name in stages}
        for _ in range(max(2, round(ROUNDS * scale))):
            for name, on in stages.items():
                samples_ns[name] += round_trips_ns(tool, on.address, TARGETS["daemon"])
    us = {name: statistics.median(values) / 1000 for name, values in samples_ns.items()}
    with_all_us = us.pop("nothing")
    for name, without_us in us.items():
        row = ratio_row(f"SetLevel without {name}", without_us, with_all_us, "µs", "With it", LEAST_GAIN)
        yield row._replace(target=f"≥ {LEAST_GAIN}×", met=without_us >= LEAST_GAIN * with_all_us)
