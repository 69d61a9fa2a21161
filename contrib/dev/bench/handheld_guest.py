"""Runs inside the ARM guest, against the installed service and all of its policies. Usage: SCALE"""

import asyncio
import contextlib
import importlib
import json
import os
import re
import statistics
import struct
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from backlightd import names
from backlightd.client import Client, connect
from backlightd.config.loader import DEFAULT_CONFIG
from backlightd.policy.power.battery import DEVICE_PATH, UPOWER
from bench.arm_guest import Figures
from bench.battery import set_battery, start_upower
from bench.handheld import POLICIES
from bench.idle import main_process
from bench.kernel_guest import PANEL, WATCHDOG_BEAT_S, let_udev_finish, systemctl, total_idle_s
from bench.trace_pipe import TracePipe

CAT3649_LINE, KEY_DOWN, KEY_UP = 4, 224, 225
ARM_EPOLL_WAIT = 252
# The process's id, in the trace of a call whose fourth argument, the timeout, is not 0.
WAIT = re.compile(r"-(\d+) +\[\d+\].* sys_enter: NR \d+ \((?:\w+, ){3}(?!0,)")
PANELS = {
    "kernel": "{model: kernel}",
    "cat3649": f"{{model: cat3649, adim: {{chip: 9030000.pl061, line: {CAT3649_LINE}}}}}",
}
BOARD = """\
chips:
  panel: {panel}
  led: {chip}
lights:
  display: {{chip: panel}}
  status: {{chip: led, kind: indicator{outputs}}}
patterns:
  breathing: {{lights: [status], breathe: 4s{color}}}
  beacon: {{lights: [status], blink: [250ms, 750ms]}}
"""
NCP5612 = {"chip": "{model: ncp5612, cntl: {chip: 9030000.pl061, line: 5}}", "outputs": "", "color": ""}
N64L1603 = {
    "chip": "{model: n64l1603, i2c: {bus: 1, address: 0x68}}",
    "outputs": ", rgb: [0, 1, 2]",
    "color": ", color: orange",
}
SENSOR = Path("/run/bench-sensor")
SETTINGS = {
    "idle": "dim_after: 10h\nbrightness_keys: 5%\n",
    "ambient": f"sensor: {{device: {SENSOR}}}\n",
    "schedule": "lights: {display: [{at: 7:00, gain: 100%}]}\n",
    "power": "on_battery: {gain: 70%}\nlow_battery: {below: 15%, limit: 30%}\n",
    "mqtt": "broker: {host: 127.0.0.1}\nid: bench\n",
}
TRIGGERS = "KEY_BRIGHTNESSUP 1 brightnessctl -q set +5%\nKEY_BRIGHTNESSDOWN 1 brightnessctl -q set 5%-\n"


@contextlib.contextmanager
def _running(*command: str) -> Iterator[None]:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def _key_times(keys: Any, trace: TracePipe, event: str, count: int) -> Figures:
    """From each press to the first `event` in the kernel's trace."""
    times_ms = []
    for index in range(count):
        down, up = (
            struct.pack("llHHi" * 2, 0, 0, 1, KEY_DOWN if index % 2 else KEY_UP, value, 0, 0, 0, 0, 0)
            for value in (1, 0)
        )
        let_udev_finish()
        trace.read()
        pressed_s = time.monotonic()
        os.write(keys.fd, down)
        time.sleep(0.15)
        os.write(keys.fd, up)
        time.sleep(1)
        times_s = map(float, re.findall(rf" (\d+\.\d{{6}}): {event}", trace.read()))
        times_ms.append((min(each for each in times_s if each > pressed_s) - pressed_s) * 1000)
    print(event, times_ms, flush=True)
    return {"median_ms": statistics.median(times_ms), "slowest_ms": max(times_ms)}


def _trace_only_waits() -> None:
    """Trace each time that an event loop goes to sleep. Tracing the edges too would add to a pattern's cost."""
    tracing = Path("/sys/kernel/tracing")
    (tracing / "set_event").write_text("raw_syscalls:sys_enter")
    (tracing / "events/raw_syscalls/sys_enter/filter").write_text(f"id == {ARM_EPOLL_WAIT}")


async def _span(client: Client, trace: TracePipe, length_s: int, pattern: str = "") -> Figures:
    """What the system, the daemon and each policy do in this time, while the pattern is on."""

    async def writes() -> int:
        return int((await client.each(names.CHIP))["led"]["Statistics"]["writes"])

    if len(reports := await client.policies()) < len(POLICIES) or any("Problems" in each for each in reports):
        raise RuntimeError(f"a policy does not work: {reports}")
    processes = {name: main_process(f"backlight-{name}") for name in POLICIES}
    processes["daemon"] = daemon = main_process("backlightd")
    if pattern:
        await client.set_pattern(pattern, True)
    await asyncio.sleep(10)  # By then the last change has been saved.
    signals: list[object] = []
    unsubscribe = await client.connection.subscribe(
        UPOWER, names.PROPERTIES, lambda *each: signals.append(each), path=DEVICE_PATH
    )
    writes_before, start_s = await writes(), time.monotonic()
    await asyncio.sleep(0.5)
    trace.read()
    before = {name: process.sleeps() for name, process in processes.items()}
    cpu_s, idle_before_s, begin_s = daemon.cpu_s(), total_idle_s(), time.monotonic()
    await asyncio.sleep(length_s)
    figures = {"busy": 1 - (total_idle_s() - idle_before_s) / (time.monotonic() - begin_s)}
    figures["daemon_share"] = (daemon.cpu_s() - cpu_s) / length_s
    figures |= {name: process.sleeps() - before[name] for name, process in processes.items()}
    waits = Counter(map(int, WAIT.findall(trace.read())))
    if not waits[daemon.pid]:
        raise RuntimeError("the trace lacks the waits that the daemon's watchdog causes")
    figures |= {f"{name}_loop": waits[process.pid] for name, process in processes.items()}
    figures["writes_a_s"] = (await writes() - writes_before) / (time.monotonic() - start_s)
    await unsubscribe()
    if pattern:
        await client.set_pattern(pattern, False)
    figures |= {"length_s": length_s, "watchdog_beats": length_s // WATCHDOG_BEAT_S}
    print(pattern or "rest", figures := figures | {"upower_signals": len(signals)}, flush=True)
    return figures


async def _configure(client: Client, panel: str, led: dict[str, str], command: str = "reload") -> None:
    DEFAULT_CONFIG.write_text(BOARD.format(panel=PANELS[panel], **led))
    systemctl(command, "backlightd")
    await asyncio.sleep(5)
    await (await client.light()).set_brightness(0.6)


def _emulate_the_chips() -> None:
    (folder := Path("/run/systemd/system/backlightd.service.d")).mkdir(parents=True)
    (folder / "emulate.conf").write_text("[Service]\nExecStart=\nExecStart=/usr/bin/backlightd --emulate\n")
    systemctl("daemon-reload")


async def _ours(client: Client, keys: Any, trace: TracePipe, presses: int, span_s: int) -> dict[str, Figures]:
    await _configure(client, "kernel", NCP5612, "restart")
    systemctl("start", *(f"backlight-{name}" for name in POLICIES))
    await asyncio.sleep(10)
    figures = {"key_kernel": _key_times(keys, trace, "pwm_apply", presses)}
    await _configure(client, "cat3649", NCP5612)
    (PANEL / "brightness").write_text("0")  # This stops the timer that makes its PWM.
    [base] = (int(path.read_text()) for path in Path("/sys/class/gpio").glob("gpiochip*/base"))
    figures["key_cat3649"] = _key_times(keys, trace, f"gpio_value: {base + CAT3649_LINE} set", presses)
    _trace_only_waits()
    for name, pattern in (("rest", ""), ("breathing", "breathing")):
        figures[name] = await _span(client, trace, span_s, pattern)
    _emulate_the_chips()
    systemctl("stop", "backlightd")
    await _configure(client, "cat3649", N64L1603, "start")
    for name, pattern in (("rest_emulated", ""), ("breathing_rgb", "breathing"), ("blink", "beacon")):
        figures[name] = await _span(client, trace, span_s, pattern)
    return figures


async def main(scale: str) -> None:
    subprocess.run(["systemctl", "is-system-running", "--wait"], stdout=subprocess.DEVNULL)
    systemctl("stop", "backlightd")
    systemctl("reset-failed")
    subprocess.run(["modprobe", "--all", "uinput", "evdev"], check=True)
    start_upower()
    set_battery("charging", 60)
    SENSOR.mkdir()
    (SENSOR / "in_illuminance_input").write_text("100\n")
    for name, text in SETTINGS.items():
        DEFAULT_CONFIG.with_name(f"{name}.yaml").write_text(text)
    (triggers := Path("/run/triggers.conf")).write_text(TRIGGERS)
    (broker := Path("/run/mosquitto.conf")).write_text(
        "listener 1883 127.0.0.1\nallow_anonymous true\nuser root\n"
    )
    # The guest's PWM takes a new duty only at its next period, so the panel counts as reached when it is handed one.
    Path("/sys/kernel/tracing/events/pwm/pwm_apply/enable").write_text("1")
    trace, presses = TracePipe(), max(4, round(12 * float(scale)))
    span_s = WATCHDOG_BEAT_S * max(1, round(4 * float(scale)))
    with importlib.import_module("evdev").UInput({1: [KEY_DOWN, KEY_UP]}) as keys:
        subprocess.run(["udevadm", "settle", "--timeout=600"], check=True)
        with _running("/extras/bin/thd", "--triggers", str(triggers), keys.device.path):
            figures = {"key_triggerhappy": _key_times(keys, trace, "pwm_apply", presses)}
        with _running("/extras/bin/mosquitto", "-c", str(broker)):
            async with connect() as client:
                figures |= await _ours(client, keys, trace, presses, span_s)
    Path("/host/results/handheld.json").write_text(json.dumps(figures))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
