"""Pipelined calls, on both kinds of bus."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator

from tqdm import tqdm

from backlightd import names
from backlightd.cli.sandbox import BusCommand, dbus_daemon
from backlightd.dbus.calls import CALL_TIMEOUT_S
from bench.broker import dbus_broker
from bench.flooder import flood, ramp_to
from bench.report import Row
from bench.stage import dimmer_board, stage

LAST_LEVEL = 256
LIMIT_MB = 80


async def _row(name: str, bus: BusCommand, clients: int, count: int) -> Row:
    async with stage(bus) as on:
        daemon, start_s = await on.daemon(dimmer_board(16)), time.perf_counter()
        bystander, waits_s = await on.client.light("l15"), []
        owner = await on.client.connection.ask_bus("GetNameOwner", "s", names.BUS_NAME)
        levels = ramp_to(LAST_LEVEL, count)
        # dbus-daemon's own time grows with the square of the replies outstanding: 200,000 take it many minutes.
        each = 20 if bus is dbus_daemon and clients > 1 else 1
        floods = asyncio.gather(*(flood(on.address, f"l{index}", levels, each) for index in range(clients)))
        while not floods.done():
            asked_s = time.perf_counter()
            await on.client.call(bystander.path, f"{names.LIGHT}.SetLevel", "u", 1, timeout_s=None)
            waits_s.append(time.perf_counter() - asked_s)
            await asyncio.sleep(0.05)
        answers, elapsed_s = sum(await floods, Counter[str]()), time.perf_counter() - start_s
        [currents_ma] = await on.client.call(bystander.state.chip, f"{names.EMULATOR}.Currents")
        is_right, peak_mb = currents_ma[:clients] == [20] * clients, daemon.peak_mb()
        # A daemon that the bus has thrown off comes back under another unique name.
        has_stayed = owner == await on.client.connection.ask_bus("GetNameOwner", "s", names.BUS_NAME)
    result = (
        f"{'On' if has_stayed else 'Thrown off'} the bus, {'at' if is_right else 'not at'} the last value, "
    )
    result += f"{answers['refused']} refused, peak {peak_mb:.0f} MB, {elapsed_s:.0f} s; "
    result += f"the other client got {len(waits_s)} answers, and waited {max(waits_s):.2f} s at most"
    target = f"On the bus, at the last value, under {LIMIT_MB} MB, no call of the other times out"
    is_met = has_stayed and is_right and peak_mb < LIMIT_MB and max(waits_s) < CALL_TIMEOUT_S
    return Row(f"{clients} × {count:,} calls, {name}", result, "", target, is_met)


async def measure(scale: float) -> AsyncIterator[Row]:
    buses = {"dbus-daemon": dbus_daemon, "dbus-broker": dbus_broker}
    for name, clients in tqdm(
        [(name, clients) for name in buses for clients in (1, 10)], "Floods", leave=False
    ):
        yield await _row(name, buses[name], clients, round(20_000 * scale))
