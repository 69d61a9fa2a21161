"""What is kept out of a burst, and what a blocked bus cannot hold up."""

import asyncio
import gc
import os
import sys
import threading
import time

import pytest

from backlightd.chips.registry import MODELS
from backlightd.config.model import GpioSpec
from backlightd.core.board import Board
from backlightd.emulator.board import EmulatedBoard
from backlightd.errors import HardwareError
from backlightd.hw import realtime, worker
from backlightd.hw.clock import Clock
from backlightd.hw.gpio_line import GpioLine
from tests.support.boards import THREE_CHIPS, parse
from tests.support.processes import eventually


def test_priority_and_garbage_collection_change_only_for_the_burst():
    priority, policy = realtime.Priority(), os.sched_getscheduler(0)
    with priority.undisturbed():
        assert not gc.isenabled()
        assert os.sched_getscheduler(0) == (policy if priority.is_refused else os.SCHED_FIFO)
    assert gc.isenabled()
    assert os.sched_getscheduler(0) == policy


def test_refused_priority_is_one_log_line(monkeypatch, caplog):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    priority = realtime.Priority()
    for _ in range(3):
        with priority.undisturbed():
            pass
    assert ["LimitRTPRIO" in message for message in caplog.messages] == [True]


def test_edges_give_no_other_thread_a_turn():
    turns, done = [], threading.Event()

    def compete():
        while not done.is_set():
            turns.append(time.sleep(0))

    fd = os.open(os.devnull, os.O_RDWR)
    line = GpioLine(fd, GpioSpec("A"), lambda: os.close(fd))
    thread, interval_s = threading.Thread(target=compete), sys.getswitchinterval()
    sys.setswitchinterval(60)  # So that a slow machine cannot end the wait that a burst relies on.
    thread.start()
    try:
        with realtime.Priority().undisturbed():
            before = len(turns)
            for _ in range(20_000):
                line.drive_low()
            assert len(turns) == before
    finally:
        done.set()
        thread.join()
        sys.setswitchinterval(interval_s)
        line.close()


async def test_a_blocked_i2c_bus_stalls_nothing_else(monkeypatch):
    clock, config = Clock(), parse(THREE_CHIPS)
    hardware = EmulatedBoard(clock, MODELS)
    hardware.populate(config)
    board = Board(hardware, clock, MODELS)
    await board.configure(config)
    logo, keyboard = board.lights["logo"], board.lights["keyboard"]
    monkeypatch.setattr(worker, "TIMEOUT_S", 0.2)
    with hardware.buses[1].lock:
        logo.set_level(10, "test")
        blocked = logo.chip.written()
        keyboard.set_level(16, "test")
        await keyboard.chip.written()
        assert hardware.chips["keys"].currents_ma(clock.now_ns()) == [31, 31]
        with pytest.raises(HardwareError, match="has not answered"):
            await asyncio.shield(blocked)
        logo.set_level(256, "test")
    await eventually(lambda: hardware.chips["dimmer"].currents_ma(0)[0] == 20 and logo.chip.available)
    await board.stop()
