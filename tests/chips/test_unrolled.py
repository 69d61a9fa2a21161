"""The train that a slow processor falls back on. The loop is made slow by a cost that the unrolled train lacks."""

import itertools

import pytest
from pytest import approx

from backlightd.emulator.gpio import EmulatedLine, Stall
from backlightd.hw.clock import US
from tests.support.boards import SWIRE, one_light
from tests.support.datasheet import NCP5612_MA
from tests.support.virtual import on_virtual_clock, rig_of


@pytest.fixture(autouse=True)
def _slow_loop(monkeypatch):
    create = EmulatedLine.__init__

    def create_slow(line, pin, clock):
        create(line, pin, clock)
        low, high = line.drive_low, line.drive_high
        line.quickest_drives = lambda: (low, high)
        line.drive_low = lambda: low() or clock.block_until(clock.time_ns + 40 * US)
        line.drive_high = lambda: high() or clock.block_until(clock.time_ns + 40 * US)

    monkeypatch.setattr(EmulatedLine, "__init__", create_slow)


async def slow_rig():
    rig = await rig_of(one_light(SWIRE))
    rig.clock.read_cost_ns = 2 * US
    await rig.set_level(5)
    assert (rig.currents()[0], rig.statistics.retries, rig.statistics.errors) == (5, 8, 0)
    return rig


@pytest.mark.parametrize("latch_us", [76, 200, 300])
@pytest.mark.parametrize(("old", "edge_count"), [(3, 12), (0, 13)], ids=["lit", "waking"])
@on_virtual_clock
async def test_no_frame_passes_that_the_chip_could_have_misread(latch_us, old, edge_count):
    rig = await slow_rig()
    rig.chip.latch_delay_ns = latch_us * US
    for edge, before, length_us in itertools.product(range(edge_count), (0, 1), (40, 66, 70, 195, 305, 600)):
        await rig.set_level(old)
        rig.chip.violations.clear()
        retries = rig.statistics.retries
        rig.emulated.stalls["chip"].append(Stall(length_us * US, edge, before))
        await rig.set_level(2)
        assert rig.currents()[0] == approx(NCP5612_MA[2]), (edge, before, length_us)
        assert rig.statistics.retries > retries or not rig.chip.violations
        assert length_us > 40 or rig.statistics.retries == retries


@on_virtual_clock
async def test_when_the_processor_speeds_up_its_too_short_pulses_are_not_trusted(monkeypatch):
    rig = await slow_rig()
    wire = rig.light.chip.driver._wire
    wire._line.drive_low, wire._line.drive_high = wire._line.quickest_drives()
    rig.clock.read_cost_ns = 100
    await rig.set_level(9)
    assert (rig.currents()[0], rig.statistics.retries) == (12, 9)
