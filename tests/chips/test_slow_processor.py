import pytest
from pytest import approx

from backlightd.errors import HardwareError
from backlightd.hw.clock import US
from tests.support.boards import ADIM, SWIRE, one_light
from tests.support.datasheet import NCP5612_MA
from tests.support.virtual import on_virtual_clock, rig_of

pytestmark = pytest.mark.usefixtures("either_burst")
READINGS_AN_EDGE = 3  # The loop's two, and the emulated line's own.


@pytest.mark.parametrize(
    ("chip", "edge_us", "most_us"), [(SWIRE, 48, 36.85), (SWIRE, 300, 36.85), (ADIM, 1500, 999.9)]
)
@on_virtual_clock
async def test_the_error_gives_the_edge_time_and_the_remedies_and_blames_no_load(chip, edge_us, most_us):
    rig = await rig_of(one_light(chip))
    rig.clock.read_cost_ns = edge_us * US // READINGS_AN_EDGE
    with pytest.raises(
        HardwareError, match=rf"too slow.* must take under {most_us}; .*native burst.*UART"
    ) as error:
        await rig.set_level(7)
    assert float(str(error.value).split("an edge takes ")[1].split()[0]) == approx(edge_us, rel=0.15)
    assert "load" not in str(error.value)


@on_virtual_clock
async def test_frames_that_cannot_be_proven_are_an_error_but_leave_no_display_dark():
    rig = await rig_of(one_light(SWIRE))
    rig.clock.read_cost_ns = 16 * US  # Phases of 48 µs, of which only "under 80" is known.
    with pytest.raises(HardwareError):
        await rig.set_level(7)
    await rig.pass_ms(1)
    assert (rig.currents()[0], rig.light.chip.available) == (NCP5612_MA[7], False)
    rig.clock.read_cost_ns = 14 * US
    await rig.pass_ms(200)
    assert (rig.currents()[0], rig.light.chip.available) == (NCP5612_MA[7], True)
