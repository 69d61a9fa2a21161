"""The installed service on a slow 32-bit ARM guest. `arm_guest` does the measuring."""

import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Iterator
from pathlib import Path

from bench.report import DOCS, Row, ratio_row

CHIPS = {"CAT3649": "display", "NCP5612": "keyboard"}
FADES = {"gpio": "32 levels on GPIO", "pwm": "1,024 levels, emulated"}
Figures = dict[str, float]


def measuring(ns: int, scale: float, measures: str) -> str:
    """Return the step for one boot, at this many nanoseconds an instruction, that takes these measures."""
    return f"{ns}:python3 -m bench.arm_guest {ns} {scale} {measures}"


@contextlib.contextmanager
def guest_results(steps: Iterable[str], extras: str = "") -> Iterator[Path]:
    """Boot the guest once for each step, with this folder as its /extras, and yield the folder of its results."""
    with tempfile.TemporaryDirectory() as folder:
        command = [str(DOCS.parent / "tests/arm/machine/boot"), *steps]
        environment = os.environ | {"VM_RESULTS": folder, "ARM_EXTRAS": extras}
        subprocess.run(command, env=environment, stdout=sys.stderr, check=True)
        yield Path(folder)


def measured_in_guest(steps: list[str]) -> dict[str, Figures]:
    """Return the figures that these steps have measured at each speed."""
    with guest_results(steps) as results:
        return {path.stem: _medians(path) for path in results.iterdir()}


def _medians(path: Path) -> Figures:
    samples = defaultdict(list)
    for line in path.read_text().splitlines():
        for name, value in json.loads(line).items():
            samples[name].append(value)
    return {name: statistics.median(values) for name, values in samples.items()}


def _changes(what: str, at: Figures, prefix: str = "") -> Iterator[Row]:
    wrong, errors = (
        sum(at[f"{prefix}{light}_{name}"] for light in CHIPS.values()) for name in ("wrong", "errors")
    )
    result = f"{wrong:g} wrong, {errors:g} errors in {at['changes']:,.0f} on each chip"
    yield Row(f"Changes {what}", result, "", "0", not wrong and not errors)
    if not prefix:
        return
    for chip, light in CHIPS.items():
        glitches = at[f"{prefix}{light}_glitches"]
        result = f"{glitches:g} in {at['changes']:,.0f}"
        yield Row(f"Glitches among those, {chip}", result, "", "≤ 0.1 %", glitches <= at["changes"] / 1000)


def _fades(ns: str, at: Figures) -> Iterator[Row]:
    for name, light in FADES.items():
        length_s, share, updates = (at[f"{name}_{each}"] for each in ("s", "share", "updates"))
        fewest = 30 if (ns, name) == ("4", "pwm") else 0
        yield Row(
            f"A 1 s fade at {ns} ns, {light}",
            f"{length_s:.2f} s, {share:.0%} of the core, {updates:g} updates",
            "",
            "≤ 1.15 s, ≤ 50 %" + (f", ≥ {fewest}" if fewest else ""),
            length_s <= 1.15 and share <= 0.5 and updates >= fewest,
        )


def _rows(at: dict[str, Figures]) -> Iterator[Row]:
    ours = at["4"]
    for ns in ("1", "4", "8", "16"):
        yield from _changes(f"at {ns} ns", at[ns])
    yield from _changes("at 4 ns, beside a busy process", ours, "busy_")
    for ns in ("4", "8", "16"):
        row = ratio_row(
            f"A native edge at {ns} ns", at[ns]["native_edge_us"], at[ns]["bare_edge_us"], "µs", "Bare C", 1.3
        )
        yield row._replace(baseline=f"{row.baseline}; the Python loop: {at[ns]['python_edge_us']:.3g} µs")
    for ns in ("4", "16"):
        yield from _fades(ns, at[ns])
    for name, where in (("waking_ms", "on a dark display"), ("night_waking_ms", "in a scheduled dark")):
        slowest_ms = ours[f"slowest_{name}"]
        result = f"{ours[name]:.0f} ms; the slowest, {slowest_ms:.0f} ms"
        yield Row(f"A touch {where} to the first edge, at 4 ns", result, "", "≤ 20 ms", slowest_ms <= 20)
    counts = {name: ours[f"{name}_dark_wake_ups"] for name in ("daemon", "idle", "ambient")}
    result = f"{sum(counts.values()):g}: " + ", ".join(f"{name} {count:g}" for name, count in counts.items())
    yield Row(
        "Wake-ups in a minute while the display is dark", result, "", "≤ 18", sum(counts.values()) <= 18
    )


async def measure(scale: float) -> AsyncIterator[Row]:
    steps = [
        "1:machine/install && systemctl start backlightd && backlightctl -q set 50%",
        measuring(4, scale, "edges fades changes busy waking"),
        measuring(1, scale, "changes"),
        measuring(8, scale, "edges changes"),
        measuring(16, scale, "edges fades changes"),
    ]
    for row in _rows(measured_in_guest(steps)):
        yield row
