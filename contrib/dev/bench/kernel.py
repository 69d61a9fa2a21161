"""`model: kernel` on the ARM guest's pwm-backlight, beside two other tools. `kernel_guest` does the measuring."""

import json
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator, Iterator

from bench.arm import guest_results
from bench.report import Row, ratio_row

RPI_BACKLIGHT = "rpi-backlight==2.6.0"
SET_UP = "machine/install && rm /etc/backlightd/backlightd.yaml && udevadm settle && backlightctl setup"


def rows(at: dict[str, float]) -> Iterator[Row]:
    ours_ms = at["backlightctl_ms"]
    yield ratio_row("A key press", ours_ms, at["rpi-backlight_ms"], "ms", "rpi-backlight", 1)
    yield ratio_row("A key press", ours_ms, at["brightnessctl_ms"], "ms", "brightnessctl")
    length_s = at["ours_s"]
    result, baseline = (
        f"{at[f'{who}_s']:.2f} s, in {at[f'{who}_writes']:g} writes" for who in ("ours", "theirs")
    )
    yield Row("A 1 s fade: its length", result, f"rpi-backlight: {baseline}", "≤ 1.15 s", length_s <= 1.15)
    busy_s = at["ours_busy_s"]
    result = f"{busy_s / length_s:.0%}; the daemon alone, {at['daemon_s'] / length_s:.0%}"
    yield Row(
        "A 1 s fade: the share of the core, udev included", result, "", "≤ 50 %", busy_s <= length_s / 2
    )
    yield ratio_row(
        "A 1 s fade: processor time, udev included", busy_s, at["theirs_busy_s"], "s", "rpi-backlight", 1
    )
    result = f"{at['wake_ups']:g}, of which the watchdog has {at['watchdog_beats']:g}"
    yield Row(
        "Wake-ups in a minute at rest",
        result,
        "",
        "only the watchdog's",
        at["wake_ups"] <= at["watchdog_beats"],
    )
    yield Row("Resident memory", f"{at['resident_mb']:.1f} MB")


async def measure(scale: float) -> AsyncIterator[Row]:
    steps = f"1+pwm-panel:{SET_UP}", f"4+pwm-panel:python3 -m bench.kernel_guest {scale}"
    with tempfile.TemporaryDirectory() as extras:
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--target", extras]
        subprocess.run([*pip, RPI_BACKLIGHT], stdout=sys.stderr, check=True)
        with guest_results(steps, extras) as results:
            figures = json.loads((results / "kernel.json").read_text())
    for row in rows(figures):
        yield row
