"""What is kept out of a burst, and what a blocked bus cannot hold up."""

import asyncio
import gc
import itertools
import os
import sys
import threading
import time

import pytest

from backlightd.chips.registry import MODELS
from backlightd.config.model import GpioSpec
from backlightd.core.board import Board
from backlightd.emulator.board import EmulatedBoard
from backlightd.emulator.gpio import Stall
from backlightd.errors import HardwareError
from backlightd.hw import realtime, worker
from backlightd.hw.clock import MS, Clock
from backlightd.hw.gpio_line import GpioLine
from tests.support.boards import ADIM, THREE_CHIPS, one_light, parse
from tests.support.processes import eventually
from tests.support.virtual import BY_TEST, on_virtual_clock, rig_of


def test_priority_and_garbage_collection_change_only_for_the_burst():
    priority, policy = realtime.Priority(), os.sched_getscheduler(0)
    with priority.undisturbed():
        assert not gc.isenabled()
        assert os.sched_getscheduler(0) == (policy if priority.is_refused else os.SCHED_FIFO)
    assert gc.isenabled()
    assert os.sched_getscheduler(0) == policy


@on_virtual_clock
async def test_the_priority_stays_raised_from_a_spoiled_count_until_the_light_is_right_again(monkeypatch):
    rig, events = await rig_of(one_light(ADIM)), []
    await rig.set_level(10)
    monkeypatch.setattr(
        os, "sched_getparam", lambda _: os.sched_param(events.count(True) - events.count(False))
    )
    monkeypatch.setattr(
        os, "sched_setscheduler", lambda _, policy, __: events.append(policy == os.SCHED_FIFO)
    )
    monkeypatch.setattr(rig.emulated.priority, "is_refused", False)
    rig.chip.probe = lambda _, signal, value: events.append("edge") if signal == "adim" else None
    rig.emulated.stalls["chip"].append(Stall(3 * MS, edge=4))
    await rig.set_level(11)
    assert rig.statistics.retries == 1
    assert [event for event, _ in itertools.groupby(events)] == [True, "edge", False]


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
        logo.set_level(10, BY_TEST)
        blocked = logo.chip.when_written()
        keyboard.set_level(16, BY_TEST)
        await keyboard.chip.when_written()
        assert hardware.chips["keys"].currents_ma(clock.now_ns()) == [31, 31]
        with pytest.raises(HardwareError, match="has not answered"):
            await asyncio.shield(blocked)
        logo.set_level(256, BY_TEST)
    await eventually(lambda: hardware.chips["dimmer"].currents_ma(0)[0] == 20 and logo.chip.available)
    await board.stop()
