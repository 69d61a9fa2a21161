import itertools

import pytest

from backlightd import names
from backlightd.api.announcer import Announcer
from backlightd.errors import HardwareError
from backlightd.hw.clock import SECOND
from tests.support.boards import I2C, one_light
from tests.support.processes import eventually
from tests.support.virtual import BY_TEST, interface_of, on_virtual_clock, rig_of


async def announced_light():
    rig, signals = await rig_of(one_light(I2C)), []
    announcer = Announcer(lambda *signal: signals.append((rig.clock.now_ns(), signal[5])), rig.clock)
    interface = interface_of(rig.light)
    announcer.watch([interface])
    rig.board.events.updated.connect(announcer.on_update)
    return rig, interface, signals


@on_virtual_clock
async def test_a_fade_is_announced_thirty_times_a_second_and_its_last_value_always():
    rig, _, signals = await announced_light()
    rig.light.set_brightness(1, 1000, BY_TEST)
    await rig.pass_ms(2000)
    assert len(signals) > 25
    assert all(later[0] - earlier[0] >= SECOND // 30 for earlier, later in itertools.pairwise(signals))
    assert signals[-1][1]["Level"].value == 256


@on_virtual_clock
async def test_a_value_that_was_read_and_then_undone_is_announced():
    rig, interface, signals = await announced_light()
    rig.light.set_power(False)
    assert interface.read("Power").value is False
    rig.light.set_power(True)
    await rig.pass_ms(100)
    assert [changes["Power"].value for _, changes in signals] == [True]


async def test_setting_the_same_level_again_causes_no_write_and_no_signal(daemon, client):
    light, heard = await client.light("keyboard"), []
    await client.on_properties(lambda path, _, values: heard.append(values) if path == light.path else None)
    await client.connection.subscribe(names.BUS_NAME, names.LIGHT, lambda *signal: heard.append(signal[3]))
    await light.set_level(5)
    await eventually(lambda: any("Level" in each for each in heard))
    heard.clear()
    edges = await client.call(light.state.chip, f"{names.EMULATOR}.Edges")
    for _ in range(500):
        await light.set_level(5)
    assert await client.call(light.state.chip, f"{names.EMULATOR}.Edges") == edges
    assert heard == []


async def test_a_fade_returns_at_once_and_wait_returns_at_its_end(daemon, client):
    light = await client.light("logo")
    await client.set_many({"logo": 1.0, "keyboard": 1.0}, fade_ms=600_000)
    assert daemon.currents("dimmer")[0] < 20
    await client.set_many({"logo": 1.0, "keyboard": 1.0}, fade_ms=200)
    await light.wait()
    await (await client.light("keyboard")).wait()
    assert (daemon.currents("dimmer")[0], daemon.currents("keys")[0]) == (20, 31)


async def test_a_keys_signal_waits_for_its_write_but_comes_before_the_reply_and_on_a_dead_chip_too(
    daemon, client
):
    seen, light = [], await client.light("logo")
    await client.on_brightness(lambda _, brightness, __: seen.append(brightness))
    await client.on_properties(lambda _, __, values: "Brightness" in values and seen.append(values))
    assert await light.step(0.5, 1000, reason="a key") == 0.5
    assert (seen[0], seen[1]["Brightness"], seen[1]["Level"] > 0) == (0.5, 0.5, True)
    daemon.inject("dimmer", "unplug", 1)
    with pytest.raises(HardwareError):
        await light.step(0.25, 0, reason="a key")
    assert 0.75 in seen
