import asyncio
import itertools
import signal

import pytest

from backlightd.client import connect
from backlightd.errors import LimitError
from tests.support.boards import dimmers
from tests.support.processes import eventually, wait_for


async def test_a_gain_ends_when_its_caller_leaves_the_bus_and_a_leased_one_stays(daemon):
    daemon.light("logo", "SetLevel", "u", 256)
    daemon.light("logo", "SetGain", "sduu", "leased", 0.5, 0, 3600)
    async with connect(daemon.address) as client:
        await (await client.light("logo")).set_gain("policy", 0.5)
        assert (daemon.currents("dimmer")[0], daemon.get("logo", "Gains")) == (
            5,
            {"leased": 0.5, "policy": 0.5},
        )
    await eventually(lambda: daemon.currents("dimmer")[0] == 10)
    assert (daemon.get("logo", "Gains"), daemon.get("logo", "Brightness")) == ({"leased": 0.5}, 1)


async def test_a_caller_that_left_before_its_call_was_served_leaves_no_gain(daemon):
    async with connect(daemon.address) as client:
        light = await client.light("logo")
        await light.set_level(1)
        daemon.process.send_signal(signal.SIGSTOP)
        calls = asyncio.gather(light.set_gain("gone", 0), light.set_level(256), return_exceptions=True)
        await asyncio.sleep(0)
        await client.is_running()  # So the bus has both calls.
    await calls
    wait_for(lambda: not daemon.has_owner(client.connection.unique_name))
    daemon.process.send_signal(signal.SIGCONT)
    wait_for(lambda: daemon.currents("dimmer")[0] == 20 and daemon.get("logo", "Gains") == {})


async def test_a_caller_may_hold_256_gains_and_limits(start_daemon):
    async with connect(start_daemon(dimmers(17)).address) as client:
        *full, last = await client.lights()
        for light, index in itertools.product(full, range(16)):
            await (light.set_gain if index % 2 else light.set_limit)(f"g{index}", 1)
        await full[0].set_gain("g1", 0.5)
        with pytest.raises(LimitError, match="a caller may hold 256"):
            await last.set_gain("more", 1)
