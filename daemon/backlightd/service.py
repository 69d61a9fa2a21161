"""Puts the layers together, and runs them until it is told to stop."""

import asyncio
import contextlib
import signal
from pathlib import Path

from backlightd import names
from backlightd.bus.api import Api
from backlightd.bus.interface import Interface
from backlightd.bus.server import Server
from backlightd.config.model import BoardConfig
from backlightd.core.board import Board
from backlightd.hw.clock import Clock
from backlightd.hw.ports import Hardware


async def serve(config: BoardConfig, bus: str, emulate: bool, trace: Path | None) -> None:
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    clock = Clock()
    async with contextlib.AsyncExitStack() as stack:
        server = await Server(bus).open()
        stack.callback(server.close)
        await server.own(names.INSTANCE_NAME)
        hardware: Hardware
        extras: list[Interface] = []
        if emulate:
            from backlightd.bus.objects.emulator import EmulatorInterface
            from backlightd.emulator.board import EmulatedBoard

            hardware = EmulatedBoard(clock)
            hardware.populate(config)
            extras += [EmulatorInterface(name, chip, clock) for name, chip in hardware.chips.items()]
            if trace:
                from backlightd.emulator.trace import Trace

                stack.callback(Trace(trace, hardware.chips, clock).close)
        else:
            from backlightd.hw.linux import LinuxHardware

            hardware = LinuxHardware(clock)
        board = Board(hardware, clock)
        api = Api(board, clock)
        stack.push_async_callback(board.stop)
        await board.configure(config)
        api.export(extras)
        api.serve(server)
        await server.own(names.BUS_NAME)
        await stopping.wait()
