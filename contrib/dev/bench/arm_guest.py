"""Runs inside the ARM guest, against the installed service. Usage: LABEL SCALE MEASURE..."""

import asyncio
import contextlib
import json
import os
import statistics
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

from backlightd.client import Light, connect
from backlightd.config.loader import DEFAULT_CONFIG
from backlightd.config.model import GpioSpec
from backlightd.hw.bitbang import GpioWire
from backlightd.hw.clock import Clock
from backlightd.hw.gpio import request_line
from backlightd.hw.gpio_line import GpioLine
from backlightd.hw.native import NativeWire, native_burst
from backlightd.hw.realtime import Priority
from bench.idle import dark_wake_ups, scheduled_dark, waking_ms
from bench.pins import Pins, random_changes
from bench.stage import Process, parse, stage
from bench.wires import BURST_TIMING

OFFSETS = {"panel": 0, "keys": 1, "spare": 7}
PULSES = 31
PWM_BOARD = "chips: {panel: {model: cat3649, pwm: {chip: 0}}}\nlights: {display: {chip: panel}}"
USER_ENVIRONMENT = {"PATH": "/usr/local/bin:/usr/bin", "LANG": "C.UTF-8"}
Figures = dict[str, float]


def service() -> Process:
    return Process(
        int(subprocess.check_output(["systemctl", "show", "--value", "-p", "MainPID", "backlightd"]))
    )


async def boot(pins: Pins, scale: float) -> Figures:
    pins.catch_up()
    started = ["systemctl", "show", "--value", "-p", "ExecMainStartTimestampMonotonic", "empty"]
    empty_service_us = int(subprocess.check_output(started))
    return {"first_edge_s": pins.first_rise_ns["panel"] / 1e9, "empty_service_s": empty_service_us / 1e6}


async def edges(pins: Pins, scale: float) -> Figures:
    spec, module, times = GpioSpec(OFFSETS["spare"], "/dev/gpiochip0"), native_burst(), 51
    assert module, "the package lacks the native burst"
    fd = request_line(spec, Path("/dev"), high=True)
    line = GpioLine(fd, spec, partial(os.close, fd))
    bare = subprocess.check_output(["bare_edges", str(fd), str(2 * PULSES), str(times)], pass_fds=[fd])
    bursts_ns = {"bare": [int(word) for word in bare.split()]}
    wires = {
        "native": NativeWire(line, Clock(), Priority(), module),
        "python": GpioWire(line, Clock(), Priority()),
    }
    for name, wire in wires.items():
        for _ in range(times):
            start_ns = time.monotonic_ns()
            await wire.pulse(PULSES, BURST_TIMING, wake=False)
            bursts_ns.setdefault(name, []).append(time.monotonic_ns() - start_ns)
    line.close()
    # The quickest, since at 16 ns anything else that wakes disturbs most of the bursts.
    return {f"{name}_edge_us": min(each) / 2000 / PULSES for name, each in bursts_ns.items()}


async def command(pins: Pins, scale: float) -> Figures:
    def duration_ms(*words: str) -> float:
        start_ns = time.monotonic_ns()
        subprocess.check_output(words, env=USER_ENVIRONMENT)
        return (time.monotonic_ns() - start_ns) / 1e6

    duration_ms("backlightctl", "set", "20%")
    runs = [
        (duration_ms("backlightctl", "set", "+5%"), duration_ms("python3", "-c", "pass")) for _ in range(9)
    ]
    ours_ms, python_ms = map(statistics.median, zip(*runs, strict=True))
    return {"command_ms": ours_ms, "python_ms": python_ms}


async def memory(pins: Pins, scale: float) -> Figures:
    async with stage() as on:
        bare = await on.bare_service()
        return {"resident_mb": service().resident_mb(), "bare_mb": bare.resident_mb()}


async def _fades(name: str, light: Light, daemon: Process) -> Figures:
    """The worst of two fades up and two down."""

    async def writes() -> int:
        return int((await light.client.properties(light.state.chip, ""))["Statistics"]["writes"])

    await light.set_level(1)
    bottom, runs = (await light.refresh()).brightness, []
    for brightness in (1, bottom) * 2:
        before, cpu_s, start_s = await writes(), daemon.cpu_s(), time.monotonic()
        await light.set_brightness(brightness, 1000)
        await light.wait()
        length_s = time.monotonic() - start_s
        runs.append((length_s, (daemon.cpu_s() - cpu_s) / length_s, await writes() - before))
    lengths_s, shares, updates = zip(*runs, strict=True)
    return {f"{name}_s": max(lengths_s), f"{name}_share": max(shares), f"{name}_updates": min(updates)}


async def fades(pins: Pins, scale: float) -> Figures:
    async with connect() as client:
        figures = await _fades("gpio", await client.light(), service())
    async with stage() as on:
        daemon = await on.daemon(PWM_BOARD)
        return figures | await _fades("pwm", await on.client.light(), daemon)


async def changes(pins: Pins, scale: float, prefix: str = "") -> Figures:
    figures: Figures = {"changes": (count := max(20, round(1000 * scale)))}
    async with connect() as client:
        for light in await client.lights():
            table_ma = (await light.curve()).currents_ma
            outcome = await random_changes(pins, light, table_ma, count, counts_glitches=bool(prefix))
            figures |= {f"{prefix}{light.state.name}_{name}": each for name, each in vars(outcome).items()}
    return figures


async def busy_changes(pins: Pins, scale: float) -> Figures:
    with subprocess.Popen(["sh", "-c", "while :; do :; done"]) as busy, contextlib.ExitStack() as stack:
        stack.callback(busy.kill)
        return await changes(pins, scale, "busy_")


async def waking(pins: Pins, scale: float) -> Figures:
    figures = waking_ms(pins, count := max(2, round(10 * scale)))
    with scheduled_dark():
        figures |= waking_ms(pins, count, "night_waking_ms")
    return figures | dark_wake_ups(pins)


async def main(label: str, scale: str, *names: str) -> None:
    subprocess.run(["systemctl", "is-system-running", "--wait"], stdout=subprocess.DEVNULL)
    subprocess.run(["udevadm", "settle", "--timeout=600"], check=True)  # It is still loading modules by then.
    pins = Pins(parse(DEFAULT_CONFIG.read_text()), "/dev/gpiochip0", OFFSETS)
    measures = {each.__name__: each for each in (boot, edges, command, memory, fades, changes, waking)}
    measures["busy"] = busy_changes
    for name in names:
        figures = await measures[name](pins, float(scale))
        print(figures, flush=True)
        with open(f"/host/results/{label}.jsonl", "a") as results:
            print(json.dumps(figures), file=results)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
