"""Leaves captures of the kernel's GPIO trace in /host/results. tests/capture/check_guest.py decodes them."""

import json
import random
import subprocess
import time
from pathlib import Path

import pytest

from backlightd.chips.registry import MODELS
from tests.arm.test_counter import WITH_COUNTER
from tests.support.boards import parse
from tests.support.datasheet import CAT3649_MA, NCP5612_MA

RESULTS = Path("/host/results")
CHANGES = 1000
CHIPS = {
    "panel": ("display", CAT3649_MA),
    "keys": ("keyboard", NCP5612_MA),
    "gauge": ("side", (0, 5, 10, 15, 20)),
}
# At a higher priority than the daemon's, this takes the processor for longer than any pulse may last.
STALLER = """
import random, time
while True:
    time.sleep(random.uniform(0.001, 0.004))
    start_ns = time.monotonic_ns()
    while time.monotonic_ns() < start_ns + 2_500_000:
        pass
    print(start_ns, flush=True)
"""


class Recording:
    """It begins with the light off."""

    def __init__(self, pins, chip):
        pins.catch_up()
        self.start_ns = time.monotonic_ns()
        self._pins, self._chip = pins, chip
        self._edges = []
        pins.chips[chip].probe = lambda time_ns, signal, level: (
            "_" in signal or self._edges.append((time_ns, level))
        )
        time.sleep(0.05)

    def save(self, name, **facts):
        time.sleep(0.05)
        self._pins.catch_up()
        self._pins.chips[self._chip].probe = None
        lines = ["$timescale 1 us $end", "$var wire 1 ! D0 $end", "$enddefinitions $end", "#0 0!"]
        lines += [f"#{(time_ns - self.start_ns) // 1000} {level:d}!" for time_ns, level in self._edges]
        lines.append(f"#{(self._edges[-1][0] - self.start_ns) // 1000 + 50_000}\n")
        (RESULTS / f"{name}.vcd").write_text("\n".join(lines))
        (RESULTS / f"{name}.json").write_text(json.dumps(facts))


def random_levels(table):
    choose, level = random.Random(31), 0
    while True:
        yield (level := (level + choose.randrange(1, len(table))) % len(table))


@pytest.mark.parametrize("chip", CHIPS)
async def test_a_thousand_changes(client, pins, configure, chip):
    pins.catch_up()
    pins.chips["gauge"] = MODELS["counter"].emulate(parse(WITH_COUNTER).chips["gauge"])
    configure(WITH_COUNTER)
    (RESULTS / "board.yaml").write_text(WITH_COUNTER)
    light, table = await client.light(CHIPS[chip][0]), CHIPS[chip][1]
    await light.set_level(0)
    recording, levels, currents_ma = Recording(pins, chip), random_levels(table), [0]
    for _ in range(CHANGES):
        await light.set_level(level := next(levels))
        currents_ma.append(table[level])
    recording.save(chip, currents_ma=currents_ma)
    assert pins.current_ma(chip) == currents_ma[-1]


@pytest.mark.parametrize("chip", ["panel", "keys"])
async def test_changes_until_a_stall_has_broken_a_rule(client, pins, chip, tmp_path):
    light, table = await client.light(CHIPS[chip][0]), CHIPS[chip][1]
    await light.set_level(0)
    recording, levels, violations = Recording(pins, chip), random_levels(table), pins.chips[chip].violations
    violations.clear()
    command = ["chrt", "--fifo", "50", "python3", "-Sc", STALLER]
    with (tmp_path / "stalls").open("w") as file, subprocess.Popen(command, stdout=file) as staller:
        try:
            for _ in range(CHANGES):
                await light.set_level(level := next(levels))
                pins.catch_up()
                if violations:
                    break
        finally:
            staller.kill()
    stalls_s = [(int(each) - recording.start_ns) / 1e9 for each in (tmp_path / "stalls").read_text().split()]
    recording.save(f"{chip}-stalled", stalls_s=stalls_s, last_ma=table[level])
    assert violations
