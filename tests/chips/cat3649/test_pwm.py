import itertools
import random

import pytest
from pytest import approx

from backlightd.emulator.board import EmulatedPwm
from backlightd.errors import HardwareError
from tests.support.boards import ADIM_AND_PWM, PWM, one_light
from tests.support.datasheet import lightness
from tests.support.virtual import BY_TEST, on_virtual_clock, rig_of


@pytest.mark.parametrize(("chip", "lowest_ma"), [(PWM, 0.25), (ADIM_AND_PWM, 0.004)], ids=["pwm", "both"])
@pytest.mark.parametrize("frequency_hz", [100, 20_000, 133_333, 200_000])
@on_virtual_clock
async def test_1024_levels_rise_evenly_in_lightness(chip, lowest_ma, frequency_hz):
    rig = await rig_of(one_light(chip.replace("chip: 0", f"chip: 0, frequency_hz: {frequency_hz}")))
    rig.clock.read_cost_ns = 1000
    seen_ma = {}
    for level in random.Random(1).sample(range(1025), 1025):
        await rig.set_level(level)
        seen_ma[level] = rig.currents()[0]
        assert rig.light.current_ma == approx(seen_ma[level])
    assert [seen_ma[level] for level in (0, 1, 1024)] == approx([0, lowest_ma, 25])
    assert all(seen_ma[low] < seen_ma[high] for low, high in itertools.pairwise(range(1025)))
    assert not rig.chip.violations
    if frequency_hz <= 20_000:
        bottom = lightness(lowest_ma, 25)
        even = [bottom + (100 - bottom) * index / 1023 for index in range(1024)]
        assert [lightness(seen_ma[level], 25) for level in range(1, 1025)] == approx(even, abs=0.01)


@on_virtual_clock
async def test_a_long_darkness_does_not_lose_the_count():
    rig = await rig_of(one_light(ADIM_AND_PWM))
    await rig.set_level(1)
    await rig.set_level(0)
    await rig.pass_ms(100)
    await rig.set_level(1)
    assert rig.currents()[0] == approx(0.004)


@on_virtual_clock
async def test_a_pwm_that_stops_answering_leaves_the_display_lit(monkeypatch):
    async def fail(*_):
        raise HardwareError("input/output error")

    rig = await rig_of(one_light(ADIM_AND_PWM, "default: 0.5"))
    before = rig.currents()
    with monkeypatch.context() as patch:
        patch.setattr(EmulatedPwm, "set_duty", fail)
        rig.light.set_brightness(1, 0, BY_TEST)
        await rig.pass_ms(10_000)
        assert rig.currents() == before
    await rig.pass_ms(2100)
    assert rig.currents()[0] == 25
