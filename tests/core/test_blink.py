import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from backlightd.errors import InvalidRequestError
from backlightd.hw.clock import MS
from tests.support.boards import ADIM, I2C, SWIRE, dimmers, one_light
from tests.support.virtual import BY_TEST, on_virtual_clock, rig_of


def hardware_period_ms(rig, channel):
    """The period at which the chip itself switches this output, if it does."""
    selector = rig.chip.registers[0x14 + channel // 4] >> channel % 4 * 2 & 3
    return (rig.chip.registers[selector] + 1) * 1000 / 152 if selector > 1 else None


async def seen_period_ms(rig, channel):
    rig.signals.clear()
    await rig.pass_ms(4900)
    rises_ns = [
        time_ns for time_ns, value in rig.signals[next(iter(rig.emulated.chips)), f"led{channel}_ma"] if value
    ]
    return (rises_ns[-1] - rises_ns[-2]) / MS if rises_ns else hardware_period_ms(rig, channel)


@on_virtual_clock
async def test_an_alarm_at_full_brightness_blinks_with_no_bus_traffic():
    rig = await rig_of(one_light(I2C, "default: 1"))
    rig.light.set_blink(250, 750)
    await rig.written()
    rig.emulated.buses[1].byte_count = 0
    assert (await seen_period_ms(rig, 0), rig.emulated.buses[1].byte_count) == (1000, 0)
    assert (rig.currents()[0], rig.light.current_ma, rig.light.blink_ms) == (5, 5, (250, 750))
    rig.light.set_blink(0, 0)
    await rig.written()
    assert (rig.currents()[0], rig.light.blink_ms) == (20, (0, 0))


@pytest.mark.parametrize(
    ("brightness", "times_ms", "in_use_ms", "in_hardware"),
    [
        (1, (330, 330), (329, 329), True),
        (1, (850, 850), (842, 842), True),  # 0.593 Hz, the slowest, is within 2 %.
        (1, (860, 860), (860, 860), False),
        (1, (25, 25), (25, 25), False),  # The nearest is 52.6 ms.
        (1, (1, 1500), (10, 1500), False),
        (0.9, (330, 330), (330, 330), False),
    ],
)
@on_virtual_clock
async def test_the_hardware_is_used_if_it_can_give_the_period_and_the_brightness(
    brightness, times_ms, in_use_ms, in_hardware
):
    rig = await rig_of(one_light(I2C, f"default: {brightness}"))
    rig.light.set_blink(*times_ms)
    await rig.written()
    assert rig.light.blink_ms == in_use_ms
    assert await seen_period_ms(rig, 0) == approx(sum(in_use_ms), abs=1)
    assert bool(rig.seen("led0_ma")) is not in_hardware


@pytest.mark.parametrize("chip", [ADIM, SWIRE], ids=["cat", "ncp"])
@on_virtual_clock
async def test_the_other_chips_blink_in_software_and_end_lit(chip):
    rig = await rig_of(one_light(chip, "default: 1"))
    lit_ma = rig.currents()[0]
    rig.light.set_blink(100, 200)
    seen_ma = []
    for _ in range(6):
        await rig.pass_ms(75)
        seen_ma.append(rig.currents()[0])
        await rig.pass_ms(25)
    assert seen_ma == [lit_ma, 0, 0] * 2
    await rig.pass_ms(150)
    await rig.board.stop()
    assert (rig.currents()[0], list(rig.chip.violations)) == (lit_ma, [])


@on_virtual_clock
async def test_dimming_takes_a_prescaler_from_a_blink_which_keeps_its_rate():
    rig = await rig_of(dimmers(4))
    rig.board.set_many({"l0": 1, "l1": 1, "l2": 1}, 0, BY_TEST)
    for name, times_ms in (("l0", (500, 500)), ("l1", (165, 165)), ("l2", (505, 505))):
        rig.lights[name].set_blink(*times_ms)
        await rig.written()
    assert [hardware_period_ms(rig, channel) for channel in range(3)] == approx([1000, 329, 1000], abs=0.5)
    await rig.set_level(64, "l3")
    assert [await seen_period_ms(rig, channel) for channel in range(4)] == approx(
        [1000, 329, 1000, 6.6], abs=1.5
    )
    await rig.set_level(0, "l3")
    assert hardware_period_ms(rig, 1) == approx(329, abs=0.5)


requests = st.tuples(
    st.integers(0, 3), st.sampled_from([0, 64, 256]), st.sampled_from([0, 100, 250, 500, 900])
)


@given(st.lists(requests, min_size=1, max_size=8))
@on_virtual_clock
async def test_one_lights_request_never_changes_anothers_rate(script):
    rig = await rig_of(dimmers(4))
    lights = list(rig.lights.values())
    for index, level, half_ms in script:
        others = [(light, light.blink_ms) for light in lights if light is not lights[index]]
        lights[index].set_blink(half_ms, half_ms)
        await rig.set_level(level, lights[index].name)
        assert others == [(light, light.blink_ms) for light, _ in others]
    for channel, light in itertools.compress(enumerate(lights), (light.brightness for light in lights)):
        steady_ms = None if light.brightness == 1 else 1000 / 152
        assert await seen_period_ms(rig, channel) == approx(sum(light.blink_ms) or steady_ms, abs=1)


@pytest.mark.parametrize("times_ms", [(0, 100), (100, 0), (2**32 - 1, 1)])
@on_virtual_clock
async def test_half_a_blink_is_refused(times_ms):
    rig = await rig_of(one_light(I2C))
    with pytest.raises(InvalidRequestError, match="both 0 to stop"):
        rig.light.set_blink(*times_ms)
