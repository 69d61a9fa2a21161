"""Runs inside the virtual machine, against the installed service."""

import asyncio
import json
import os
import statistics
import struct
import subprocess
import sys
import time
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

import gpiod
from gpiod.line import Direction, Value

from backlightd.client import connect
from backlightd.config.model import GpioSpec
from backlightd.hw.bitbang import GpioWire
from backlightd.hw.clock import Clock
from backlightd.hw.gpio import find_line, request_line
from backlightd.hw.gpio_line import GpioLine
from backlightd.hw.realtime import Priority
from bench.wires import BURST_TIMING

PULSES = 31
SPARE = GpioSpec("SPARE")
LOGIND_SESSION = ("org.freedesktop.login1", "/org/freedesktop/login1/session/auto")


async def median_us(action: Callable[[int], Awaitable[object]], count: int) -> float:
    times_ns = []
    for index in range(count):
        start_ns = time.monotonic_ns()
        await action(index)
        times_ns.append(time.monotonic_ns() - start_ns)
    return statistics.median(times_ns) / 1000


async def edge_costs_us(count: int) -> dict[str, float]:
    fd = request_line(SPARE, Path("/dev"), high=True)
    line = GpioLine(fd, SPARE, partial(os.close, fd))

    async def through_ioctl(_: int) -> None:
        low, high = line.drive_low, line.drive_high
        for _ in range(PULSES):
            low()
            high()

    wire = GpioWire(line, Clock(), Priority())
    bursts_us = {
        "edge": await median_us(through_ioctl, count),
        "checked": await median_us(lambda _: wire.pulse(PULSES, BURST_TIMING, wake=False), count),
    }
    wire.close()
    path, offset = find_line(SPARE, Path("/dev"))
    with gpiod.request_lines(str(path), {offset: gpiod.LineSettings(direction=Direction.OUTPUT)}) as request:

        async def through_gpiod(_: int) -> None:
            low, high = Value.INACTIVE, Value.ACTIVE
            for _ in range(PULSES):
                request.set_value(offset, low)
                request.set_value(offset, high)

        bursts_us["set_value"] = await median_us(through_gpiod, count)
    return {name: burst_us / (2 * PULSES) for name, burst_us in bursts_us.items()}


async def call_costs_us(count: int) -> dict[str, float]:
    """As a user outside the group video, logged in at the console: both services must check the session."""
    async with connect() as client:
        light, method = await client.light("logo"), "org.freedesktop.login1.Session.SetBrightness"
        logind = partial(client.connection.call, *LOGIND_SESSION, method, "ssu", "leds", "baseline")
        return {
            "daemon": await median_us(lambda index: light.set_brightness(0.5 + index % 2 / 2), count),
            "logind": await median_us(lambda index: logind(1 + index % 2), count),
        }


def main() -> None:
    count = max(20, round(500 * float(sys.argv[1])))
    if os.geteuid():
        print(json.dumps(asyncio.run(call_costs_us(count))))
        return
    Path("/sys/kernel/tracing/set_event").write_text("")
    figures = asyncio.run(edge_costs_us(count))
    session = ["User=outsider", "PAMName=login", "TTYPath=/dev/tty1", "Environment=XDG_SEAT=seat0 XDG_VTNR=1"]
    with open("/dev/uleds", "wb", buffering=0) as led:
        led.write(struct.pack("64si", b"baseline", 255))
        login = ["systemd-run", "--quiet", "--wait", "--pipe", *(f"--property={each}" for each in session)]
        again = ["--setenv=PYTHONPATH", sys.executable, "-m", "bench.guest", sys.argv[1]]
        figures |= json.loads(subprocess.check_output([*login, *again]))
    Path("/host/results/figures.json").write_text(json.dumps(figures))


main()
