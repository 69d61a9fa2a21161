"""Storms, and the quiet points between them."""

import asyncio
import contextlib
import random
import signal
import time
from collections import Counter
from typing import NamedTuple

from backlightd import names
from backlightd.errors import HardwareError
from soak.cast import BOARDS, OWNERS, Cast
from soak.judge import wrong_lights

STORM_S = 1.5
FAULTS_A_STORM = 45
SETTLE_DEADLINE_S = 30
ONE_WIRE_CHIPS = ("panel", "keys", "lamp", "serial")


class Usage(NamedTuple):
    fds: int
    tasks: int
    resident_mb: float


class Campaign:
    def __init__(self, cast: Cast, seed: int) -> None:
        self.counts: Counter[str] = Counter()
        self.wrong_levels: list[str] = []
        self.lost_states: list[str] = []
        self._cast = cast
        self._random = random.Random(seed)
        self._brightnesses: dict[str, float] = {}
        self._browned_out: set[str] = set()

    async def round(self, may_kill_daemon: bool) -> None:
        choose = self._random
        await self._cast.start_storm(choose.randrange(1 << 30), STORM_S)
        kill_at, has_power_faults = choose.randrange(FAULTS_A_STORM), choose.random() < 0.2
        for index in range(FAULTS_A_STORM):
            await asyncio.sleep(STORM_S / FAULTS_A_STORM)
            await self._fault(has_power_faults)
            if index == kill_at:
                await self._upset(may_kill_daemon)
        await self._quiet_point()

    async def _inject(self, chip: str, fault: str, value: float) -> None:
        await self._cast.client.call(
            names.object_path("chip", chip), f"{names.EMULATOR}.Inject", "sd", fault, value
        )

    async def _fault(self, has_power_faults: bool) -> None:
        choose = self._random
        fault = choose.choice(["stall"] * 8 + ["nack"] * 3 + ["brownout", "unplug"] * has_power_faults)
        if fault == "stall":
            await self._inject(
                choose.choice(ONE_WIRE_CHIPS), fault, choose.choice([90.0, 250.0, 1900.0, 2500.0, 15e3, 35e3])
            )
        elif fault == "brownout":
            self._browned_out.add(chip := choose.choice([*ONE_WIRE_CHIPS, "dimmer"]))
            await self._inject(chip, fault, 1.0)
        else:
            await self._inject(
                "dimmer", fault, float(choose.randrange(2) if fault == "unplug" else choose.randint(1, 5))
            )
        self.counts[fault] += 1

    async def _upset(self, may_kill_daemon: bool) -> None:
        cast, choose = self._cast, self._random
        victim = choose.choice(
            ["client", "bus", "daemon" if may_kill_daemon else "client", "config", "config"]
        )
        if victim == "client":
            await cast.kill_client(choose.randrange(len(OWNERS)))
        elif victim == "bus":
            await cast.restart_bus()
            await cast.daemon_is_back()
        elif victim == "daemon":
            await cast.restart_daemon(choose.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM]))
        else:
            cast.write_config(choose.choice(BOARDS))
        self.counts[victim] += 1

    async def _quiet_point(self) -> None:
        client, reports = self._cast.client, await self._cast.reports()
        await self._inject("dimmer", "unplug", 0.0)
        for chip in self._browned_out.intersection(ONE_WIRE_CHIPS):  # Nothing can know, so a user has to say.
            with contextlib.suppress(HardwareError):
                await client.call(names.object_path("chip", chip), f"{names.CHIP}.Reset")
        self._browned_out.clear()
        deadline_s = time.monotonic() + SETTLE_DEADLINE_S
        while (wrong := await wrong_lights(client)) and time.monotonic() < deadline_s:
            await asyncio.sleep(0.1)
        self.wrong_levels += wrong
        before, self._brightnesses = (
            self._brightnesses,
            {each.state.name: each.state.brightness for each in await client.lights()},
        )
        for index, report in reports.items():
            self.counts["requests"] += report["requests"]
            for name in before.keys() & OWNERS[index]:
                possible = [
                    before[name] if each is None else each for each in report["possible"].get(name, [None])
                ]
                if self._brightnesses[name] not in possible:
                    self.lost_states.append(f"{name} is at {self._brightnesses[name]}, not one of {possible}")
        self.counts["quiet points"] += 1

    async def usage(self) -> Usage:
        """The least of a few looks, since a save or a caller's leaving may be under way in one."""
        looks = []
        for _ in range(3):
            [facts] = await self._cast.client.call(names.ROOT_PATH, f"{names.MANAGER}.Diagnostics")
            looks.append((self._cast.daemon.fd_count(), int(facts["tasks"])))
            await asyncio.sleep(0.02)
        return Usage(
            min(fds for fds, _ in looks), min(tasks for _, tasks in looks), self._cast.daemon.resident_mb()
        )
