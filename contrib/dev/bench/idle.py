"""Runs in the ARM guest: the installed policies, and a touchscreen to wake them with."""

import contextlib
import importlib
import statistics
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench.pins import Pins
from bench.stage import Process

DARK_S = 120
_KEY, _ABSOLUTE, _TOUCH = 1, 3, 0x14A


@contextlib.contextmanager
def policy_unit(policy: str, options: str) -> Iterator[None]:
    (path := Path(f"/etc/backlightd/{policy}.env")).write_text(f"OPTIONS={options}\n")
    subprocess.run(["systemctl", "start", f"backlight-{policy}"], check=True)
    try:
        yield
    finally:
        subprocess.run(["systemctl", "stop", f"backlight-{policy}"], check=True)
        path.unlink()


def idle_unit(options: str) -> contextlib.AbstractContextManager[None]:
    return policy_unit("idle", options)


def main_process(unit: str) -> Process:
    return Process(int(subprocess.check_output(["systemctl", "show", "--value", "-p", "MainPID", unit])))


def touchscreen() -> Any:
    subprocess.run(["modprobe", "--all", "uinput", "evdev"], check=True)
    evdev = importlib.import_module("evdev")
    axes = [(axis, evdev.AbsInfo(0, 0, 999, 0, 0, 0)) for axis in (0, 1)]
    return evdev.UInput({_KEY: [_TOUCH], _ABSOLUTE: axes})


def touch(screen: Any, *, is_down: bool) -> None:
    screen.write(_ABSOLUTE, 0, 500 + is_down)
    screen.write(_KEY, _TOUCH, int(is_down))
    screen.syn()


def _wait_until_dark(pins: Pins) -> None:
    deadline_s = time.monotonic() + 60
    while pins.current_ma("panel"):
        if time.monotonic() > deadline_s:
            raise TimeoutError("backlight-idle did not darken the display")
        time.sleep(0.5)


@contextlib.contextmanager
def ambient_unit() -> Iterator[None]:
    """Its sensor is a folder of plain files."""
    (sensor := Path("/run/bench-sensor")).mkdir(exist_ok=True)
    (sensor / "in_illuminance_input").write_text("100\n")
    with policy_unit("ambient", f"--sensor {sensor}"):
        yield


def dark_wake_ups(pins: Pins) -> dict[str, float]:
    """Of each program in a minute, with all its threads, while idle keeps the display dark."""
    units = {"daemon": "backlightd", "idle": "backlight-idle", "ambient": "backlight-ambient"}
    with ambient_unit(), idle_unit("--dim-after never --off-after 2s"), touchscreen():
        _wait_until_dark(pins)
        # By then the daemon has saved the brightness that ambient set.
        time.sleep(10)
        processes = {name: main_process(unit) for name, unit in units.items()}
        before = {name: process.wake_ups() for name, process in processes.items()}
        time.sleep(DARK_S)
        counts = {name: process.wake_ups() - before[name] for name, process in processes.items()}
    return {f"{name}_dark_wake_ups": count * 60 / DARK_S for name, count in counts.items()}


@contextlib.contextmanager
def scheduled_dark() -> Iterator[None]:
    dark, lit = (time.strftime("%H:%M", time.localtime(time.time() + hours * 3600)) for hours in (-2, 8))
    entries = f"[{{at: {dark}, gain: 0}}, {{at: {lit}, gain: 100%}}]"
    (path := Path("/etc/backlightd/schedule.yaml")).write_text(
        f"awake_for: 2s\nlights: {{display: {entries}}}\n"
    )
    subprocess.run(["systemctl", "start", "backlight-schedule"], check=True)
    try:
        yield
    finally:
        subprocess.run(["systemctl", "stop", "backlight-schedule"], check=True)
        subprocess.run(["backlightctl", "gain", "schedule", "clear"], check=True)
        path.unlink()


def waking_ms(pins: Pins, count: int, name: str = "waking_ms") -> dict[str, float]:
    """From a touch on a dark display to the first edge, with backlight-ambient running too."""
    times_ms = []
    with ambient_unit(), idle_unit("--dim-after never --off-after 2s"), touchscreen() as screen:
        for _ in range(count):
            _wait_until_dark(pins)
            time.sleep(2.5)  # So that the daemon has forgotten whatever it remembers only for a while.
            pins.first_rise_ns.clear()
            touched_ns = time.monotonic_ns()
            touch(screen, is_down=True)
            time.sleep(0.5)
            touch(screen, is_down=False)
            pins.catch_up()
            times_ms.append((pins.first_rise_ns["panel"] - touched_ns) / 1e6)
    return {name: statistics.median(times_ms), f"slowest_{name}": max(times_ms)}
