"""Runs inside the ARM guest, against the installed service on a pwm-backlight. Usage: SCALE"""

import asyncio
import compileall
import importlib
import json
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from backlightd.client import connect
from bench.arm_guest import USER_ENVIRONMENT, Figures, service

PANEL = Path("/sys/class/backlight/backlight")
# The fades of both tools go between these two values, which are 10 % and 100 % to rpi-backlight.
LOW, HIGH = 26, 255
REST_S, WATCHDOG_BEAT_S = 60, 15


def _install_rpi_backlight() -> Any:
    """Where pip would put it, with its modules compiled as pip leaves them."""
    folder = Path(f"/usr/local/lib/python3.{sys.version_info.minor}/dist-packages")
    shutil.copytree("/extras/rpi_backlight", folder / "rpi_backlight", dirs_exist_ok=True)
    compileall.compile_dir(folder, quiet=1)
    script = Path("/extras/bin/rpi-backlight").read_text().partition("\n")[2]
    (command := Path("/usr/local/bin/rpi-backlight")).write_text(f"#!/usr/bin/python3\n{script}")
    command.chmod(0o755)
    sys.path.append(str(folder))
    return importlib.import_module("rpi_backlight")


def systemctl(*words: str) -> None:
    subprocess.run(["systemctl", *words], check=True)


def total_idle_s() -> float:
    return float(Path("/proc/uptime").read_text().split()[1])


def _uevent_count() -> int:
    return int(Path("/sys/kernel/uevent_seqnum").read_text())


def let_udev_finish() -> None:
    """Not `udevadm settle`, whose own start would be counted."""
    time.sleep(0.3)
    while Path("/run/udev/queue").exists():
        time.sleep(0.3)
    # udev ends its workers after three idle seconds, and the next key press or fade pays for a new one.
    time.sleep(4)


def _key_press_ms(count: int, *command: str) -> float:
    times_ms = []
    for index in range(count):
        let_udev_finish()
        words = [word.format(percent=30 + 5 * index) for word in command]
        start_ns = time.monotonic_ns()
        subprocess.check_output(words, env=USER_ENVIRONMENT)
        times_ms.append((time.monotonic_ns() - start_ns) / 1e6)
    return statistics.median(times_ms)


async def _fades(who: str, fade_to: Callable[[int], Awaitable[None]], pick: Callable[..., float]) -> Figures:
    """Busy is the time for which the whole system was not idle, from the request until udev has finished."""
    runs = []
    for value in (HIGH, LOW) * 2:
        let_udev_finish()
        uevents, idle_s, start_s = _uevent_count(), total_idle_s(), time.monotonic()
        await fade_to(value)
        length_s = time.monotonic() - start_s
        let_udev_finish()
        busy_s = time.monotonic() - start_s - (total_idle_s() - idle_s)
        assert int((PANEL / "brightness").read_text()) == value
        runs.append((length_s, busy_s, _uevent_count() - uevents))
    print(who, runs, flush=True)
    lengths_s, busy, writes = zip(*runs, strict=True)
    return {f"{who}_s": pick(lengths_s), f"{who}_busy_s": pick(busy), f"{who}_writes": min(writes)}


async def _ours(presses: int) -> Figures:
    daemon, daemon_s = service(), []
    async with connect() as client:
        light = await client.light()
        curve = await light.curve()
        await light.set_level(LOW)

        async def fade_to(value: int) -> None:
            cpu_s = daemon.cpu_s()
            await light.set_brightness(curve.brightness(value), 1000)
            await light.wait()
            daemon_s.append(daemon.cpu_s() - cpu_s)

        figures = await _fades("ours", fade_to, max)
    figures["backlightctl_ms"] = _key_press_ms(presses, "backlightctl", "set", "+5%")
    return figures | {"daemon_s": max(daemon_s), "resident_mb": daemon.resident_mb()}


def _at_rest() -> Figures:
    daemon = service()
    # By then the last change has been saved.
    time.sleep(10)
    before = daemon.sleeps()
    time.sleep(REST_S)
    return {"wake_ups": daemon.sleeps() - before, "watchdog_beats": REST_S // WATCHDOG_BEAT_S}


async def _theirs(presses: int) -> Figures:
    """With the daemon stopped, as on the machine of somebody who uses these tools."""
    panel = _install_rpi_backlight().Backlight(PANEL)
    (PANEL / "brightness").write_text(str(LOW))

    async def fade_to(value: int) -> None:
        with panel.fade(duration=1):
            panel.brightness = round(100 * value / HIGH)

    return await _fades("theirs", fade_to, min) | {
        "rpi-backlight_ms": _key_press_ms(presses, "rpi-backlight", str(PANEL), "-b", "{percent}"),
        "brightnessctl_ms": _key_press_ms(presses, "brightnessctl", "set", "+5%"),
    }


async def main(scale: str) -> None:
    subprocess.run(["systemctl", "is-system-running", "--wait"], stdout=subprocess.DEVNULL)
    subprocess.run(["udevadm", "settle", "--timeout=600"], check=True)
    presses = max(1, round(3 * float(scale)))
    figures = await _ours(presses) | _at_rest()
    systemctl("stop", "backlightd")
    figures |= await _theirs(presses)
    systemctl("start", "backlightd")
    print(figures, flush=True)
    Path("/host/results/kernel.json").write_text(json.dumps(figures))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
