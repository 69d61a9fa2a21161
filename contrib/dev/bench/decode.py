"""How the time and the memory of `backlightctl decode` grow with the length of a capture."""

import os
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator, Iterator
from pathlib import Path

from bench.report import Row, ratio_row

CHANGES = 5000
# In µs, from a low: a shutdown, a wake-up and 16 pulses, and then a stall, so that the violations pile up too.
PHASES_US = (31_000, 50, *(2, 3) * 15, 2, 500, 2600, 500)
# The kernel counts a parent's memory in its child's peak, so the program reads its own.
PROGRAM = """
import sys
from backlightd.cli.main import main
status = main()
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0], file=sys.stderr)
sys.exit(status)
"""


def _lines(form: str, changes: int) -> Iterator[str]:
    if form == "VCD":
        yield "$timescale 1 us $end $var wire 1 ! D0 $end $enddefinitions $end\n"
    else:
        yield "Time [s],Channel 0\n"
    time_us = 0
    for _ in range(changes):
        for index, phase_us in enumerate(PHASES_US):
            yield f"#{time_us} {index % 2}!\n" if form == "VCD" else f"{time_us / 1e6:.9f},{index % 2}\n"
            time_us += phase_us


def _cost(form: str, changes: int) -> tuple[float, float]:
    """Returns the processor time in s, and the peak of memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "capture")).open("w") as file:
            file.writelines(_lines(form, changes))
        command = [sys.executable, "-c", PROGRAM, "--json", "decode", "cat3649", str(path)]
        before = os.times()
        done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        after = os.times()
    if done.returncode != 1:
        raise RuntimeError(f"decode has not found the stalls: {done.stderr}")
    time_s = after.children_user + after.children_system - before.children_user - before.children_system
    return time_s, int(done.stderr) / 1024


async def measure(scale: float) -> AsyncIterator[Row]:
    changes = round(CHANGES * scale)
    for form in ("VCD", "CSV"):
        (short_s, short_mb), (long_s, long_mb) = _cost(form, changes), _cost(form, 10 * changes)
        what, baseline = f"decode a {form} of {10 * changes * len(PHASES_US):,} edges", "A tenth as long"
        yield ratio_row(f"Processor time to {what}", long_s, short_s, "s", baseline, 12)
        yield ratio_row(f"Memory to {what}", long_mb, short_mb, "MB", baseline, 1.05)
