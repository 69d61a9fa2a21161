"""Keys, patterns and backlight-power on the ARM guest, at 4 ns. `handheld_guest` does the measuring."""

import json
import subprocess
from collections.abc import AsyncIterator, Iterator, Sequence
from typing import Any

from bench.arm import guest_results
from bench.report import DOCS, Row, ratio_row

POLICIES = ("idle", "ambient", "schedule", "power", "mqtt")
# A program's own timers may fire once more in one span than in another of the same length.
SPARE_WAKE_UPS = 2
FETCH = ". contrib/lib.sh; f=tests/arm/machine/fetch; cached triggerhappy $f-triggerhappy $f-{triggerhappy,mosquitto}"


def _key_rows(at: dict[str, Any]) -> Iterator[Row]:
    ours, theirs = at["key_kernel"], at["key_triggerhappy"]
    baseline = "triggerhappy and brightnessctl"
    yield ratio_row("A key to a kernel panel", ours["median_ms"], theirs["median_ms"], "ms", baseline, 1)
    for name, times in (("a kernel panel", ours), ("a CAT3649", at["key_cat3649"])):
        result = f"{times['median_ms']:.1f} ms; the slowest, {times['slowest_ms']:.1f} ms"
        yield Row(f"A key to {name}", result, "", "≤ 30 ms", times["slowest_ms"] <= 30)


def _breathing_rows(what: str, span: dict[str, float], rest: dict[str, float]) -> Iterator[Row]:
    share = span["busy"] - rest["busy"]
    result = (
        f"{share:.1%}; the daemon alone, {span['daemon_share']:.1%}; {span['writes_a_s']:.1f} writes a second"
    )
    baseline = f"At rest, the system takes {rest['busy']:.1%}"
    is_met = share <= 0.05 and span["writes_a_s"] > 0
    yield Row(f"Breathing, {what}: the added share of the core", result, baseline, "≤ 5 %", is_met)
    yield from _wake_up_rows(f"Breathing, {what}: the policies'", POLICIES, span, rest)


def _wake_up_rows(
    whose: str, programs: Sequence[str], span: dict[str, float], rest: dict[str, float]
) -> Iterator[Row]:
    for what, suffix in (("wake-ups", ""), ("event loop sleeps", "_loop")):
        result, baseline = (
            ", ".join(f"{name} {each[name + suffix]:g}" for name in programs) for each in (span, rest)
        )
        is_met = all(span[name + suffix] <= rest[name + suffix] + SPARE_WAKE_UPS for name in programs)
        measure = f"{whose} {what} in {span['length_s']:g} s"
        yield Row(measure, result, f"At rest: {baseline}", f"≤ {SPARE_WAKE_UPS} more each", is_met)


def rows(at: dict[str, Any]) -> Iterator[Row]:
    yield from _key_rows(at)
    yield from _breathing_rows("an NCP5612 on GPIO", at["breathing"], rest := at["rest"])
    yield from _breathing_rows("RGB on an emulated N64L1603", at["breathing_rgb"], at["rest_emulated"])
    yield from _wake_up_rows(
        "A blink that an emulated N64L1603 times:", ["daemon"], at["blink"], at["rest_emulated"]
    )
    beats, signals = rest["watchdog_beats"], rest["upower_signals"]
    yield Row(
        f"backlight-power with no `hot`: wake-ups in {rest['length_s']:g} s",
        f"{rest['power']:g}",
        f"The watchdog: {beats:g}; UPower's signals: {signals:g}",
        "only those",
        rest["power"] <= beats + signals,
    )


async def measure(scale: float) -> AsyncIterator[Row]:
    extras = subprocess.check_output(["bash", "-c", FETCH], cwd=DOCS.parent, text=True).strip()
    steps = "1:machine/install", f"4+pwm-panel:python3 -m bench.handheld_guest {scale}"
    with guest_results(steps, extras) as results:
        figures = json.loads((results / "handheld.json").read_text())
    for row in rows(figures):
        yield row
