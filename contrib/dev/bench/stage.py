"""Processes to measure, on a private bus."""

import contextlib
import sys
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path

from backlightd import names
from backlightd.chips.registry import MODELS
from backlightd.cli.sandbox import BusCommand, child, dbus_daemon, private_bus, wait_until_ready
from backlightd.client import Client, connect
from backlightd.config.loader import parse_config
from backlightd.config.model import BoardConfig

HERE = Path(__file__).parent
ONE_WIRE_BOARD = """
chips:
  panel: {model: cat3649, adim: {line: A}}
  keys: {model: ncp5612, cntl: {line: B}}
lights:
  display: {chip: panel}
  keyboard: {chip: keys}
"""
THREE_CHIP_BOARD = (
    ONE_WIRE_BOARD.replace("lights:", "  dimmer: {model: n64l1603, i2c: {bus: 1, address: 0x68}}\nlights:")
    + "  logo: {chip: dimmer, channels: [0, 1, 2, 3]}\n"
)


def dimmer_board(light_count: int) -> str:
    """One light for each channel, on as many N64L1603s as that takes."""
    chips = [
        f"  c{chip}: {{model: n64l1603, i2c: {{bus: {chip // 8}, address: {0x68 + chip % 8}}}}}"
        for chip in range(-(-light_count // 16))
    ]
    lights = [
        f"  l{light}: {{chip: c{light // 16}, channels: [{light % 16}]}}" for light in range(light_count)
    ]
    return "\n".join(["chips:", *chips, "lights:", *lights])


def parse(board: str) -> BoardConfig:
    return parse_config(board.encode(), "benchmark", MODELS)


class Process:
    def __init__(self, pid: int) -> None:
        self.pid = pid
        self._folder = Path(f"/proc/{pid}")

    def _sum_of(self, field: str, pattern: str) -> int:
        lines = (line for path in self._folder.glob(pattern) for line in path.read_text().splitlines())
        return sum(int(line.split()[1]) for line in lines if field in line)

    def resident_mb(self) -> float:
        return self._sum_of("VmRSS:", "status") * 1024 / 1e6

    def peak_mb(self) -> float:
        return self._sum_of("VmHWM:", "status") * 1024 / 1e6

    def fd_count(self) -> int:
        return len(list((self._folder / "fd").iterdir()))

    def wake_ups(self) -> int:
        return self._sum_of("ctxt_switches:", "task/*/status")

    def sleeps(self) -> int:
        """Unlike `wake_ups`, this leaves out the times that another process took the core."""
        return self.wake_ups() - self._sum_of("nonvoluntary_ctxt_switches:", "task/*/status")

    def cpu_s(self) -> float:
        return sum(int(path.read_text().split()[0]) for path in self._folder.glob("task/*/schedstat")) / 1e9


class Stage:
    def __init__(self, folder: Path, client: Client, stack: contextlib.ExitStack) -> None:
        self.folder = folder
        self.client = client
        self.address = client.connection.address
        self._stack = stack

    async def service(self, name: str, *command: str) -> Process:
        log = self.folder / f"{name}.log"
        process = self._stack.enter_context(child(list(command), log))
        await wait_until_ready(
            process, log, lambda: self.client.connection.ask_bus("NameHasOwner", "s", name)
        )
        return Process(process.pid)

    async def daemon(self, board: str) -> Process:
        config = self.folder / "board.yaml"
        config.write_text(board)
        options = ("--emulate", "--no-sysfs", "--bus", self.address, "--config", str(config))
        return await self.service(names.BUS_NAME, sys.executable, "-m", "backlightd", *options)

    async def policy(self, name: str, *options: str) -> Process:
        """Starts backlight-NAME, and returns once the daemon lists it."""

        async def is_listed() -> bool:
            return any(report["Name"] == name for report in await self.client.policies())

        log, program = self.folder / f"{name}.log", Path(sys.executable).with_name(f"backlight-{name}")
        process = self._stack.enter_context(child([str(program), "--bus", self.address, *options], log))
        await wait_until_ready(process, log, is_listed)
        return Process(process.pid)

    async def bare_service(self) -> Process:
        return await self.service("bench.Bare", sys.executable, str(HERE / "bare_service.py"), self.address)


@contextlib.asynccontextmanager
async def stage(bus: BusCommand = dbus_daemon) -> AsyncIterator[Stage]:
    with tempfile.TemporaryDirectory(prefix="backlightd-") as folder:
        async with private_bus(Path(folder), bus) as address, connect(address) as client:
            with contextlib.ExitStack() as stack:
                yield Stage(Path(folder), client, stack)
