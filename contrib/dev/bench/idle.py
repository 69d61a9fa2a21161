"""Runs in the ARM guest: the installed backlight-idle, and a touchscreen to wake it with."""

import contextlib
import importlib
import statistics
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench.pins import Pins

OPTIONS = Path("/etc/backlightd/idle.env")
_KEY, _ABSOLUTE, _TOUCH = 1, 3, 0x14A


@contextlib.contextmanager
def idle_unit(options: str) -> Iterator[None]:
    OPTIONS.write_text(f"OPTIONS={options}\n")
    subprocess.run(["systemctl", "start", "backlight-idle"], check=True)
    try:
        yield
    finally:
        subprocess.run(["systemctl", "stop", "backlight-idle"], check=True)
        OPTIONS.unlink()


def touchscreen() -> Any:
    subprocess.run(["modprobe", "--all", "uinput", "evdev"], check=True)
    evdev = importlib.import_module("evdev")
    axes = [(axis, evdev.AbsInfo(0, 0, 999, 0, 0, 0)) for axis in (0, 1)]
    return evdev.UInput({_KEY: [_TOUCH], _ABSOLUTE: axes})


def touch(screen: Any, *, is_down: bool) -> None:
    screen.write(_ABSOLUTE, 0, 500 + is_down)
    screen.write(_KEY, _TOUCH, int(is_down))
    screen.syn()


def waking_ms(pins: Pins, count: int) -> dict[str, float]:
    """From a touch on a dark display to the first edge."""
    times_ms = []
    with idle_unit("--dim-after never --off-after 2s"), touchscreen() as screen:
        for _ in range(count):
            deadline_s = time.monotonic() + 60
            while pins.current_ma("panel"):
                if time.monotonic() > deadline_s:
                    raise TimeoutError("backlight-idle did not darken the display")
                time.sleep(0.5)
            time.sleep(2.5)  # So that the daemon has forgotten who the policy is, as it would have.
            pins.first_rise_ns.clear()
            touched_ns = time.monotonic_ns()
            touch(screen, is_down=True)
            time.sleep(0.5)
            touch(screen, is_down=False)
            pins.catch_up()
            times_ms.append((pins.first_rise_ns["panel"] - touched_ns) / 1e6)
    return {"waking_ms": statistics.median(times_ms), "slowest_waking_ms": max(times_ms)}
