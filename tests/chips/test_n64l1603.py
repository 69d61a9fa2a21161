import pytest

from backlightd.emulator.i2c import EmulatedPort
from backlightd.errors import HardwareError
from tests.support.boards import I2C, THREE_CHIPS, one_light
from tests.support.virtual import Rig, on_virtual_clock, rig_of

FOUR = "channels: [0, 1, 2, 3]"


@pytest.fixture
def writes(monkeypatch):
    """Each (control byte, data) that is written on the bus."""
    seen = []
    write = EmulatedPort.write
    monkeypatch.setattr(EmulatedPort, "write", lambda port, *sent: (seen.append(sent), write(port, *sent)))
    return seen


def poke(rig, register, *values):
    """Write to the chip behind the driver's back."""
    for offset, value in enumerate(values):
        rig.chip.receive_control(0, register + offset)
        rig.chip.receive_data(0, value)


@on_virtual_clock
async def test_an_output_never_flashes_at_the_reset_duty():
    rig = await rig_of(one_light(I2C))
    await rig.set_level(1)
    assert rig.seen("led0_ma") == [20 / 256]


@on_virtual_clock
async def test_only_what_changes_is_written(writes):
    rig = await rig_of(one_light(I2C, FOUR))
    for level in (10, 10, 11, 256, 0):
        await rig.set_level(level)
    assert writes == [(0x84, b"\n" * 4), (0x14, b"\xaa"), (0x84, b"\v" * 4), (0x14, b"\x55"), (0x14, b"\0")]


@pytest.mark.parametrize("flag", [0x20, 0x40, 0x80, 0])
@on_virtual_clock
async def test_the_increment_flag_is_found_by_reads_alone(flag, writes):
    rig = Rig(one_light(I2C, FOUR))
    rig.chip.increment_flag = flag
    await rig.start()
    assert not writes
    await rig.set_level(64)
    assert rig.currents() == [5] * 4 + [0] * 12
    assert [control for control, _ in writes] == ([flag | 4, 0x14] if flag else [4, 5, 6, 7, 0x14])


@on_virtual_clock
async def test_equal_registers_do_not_fool_the_search(writes):
    rig = Rig(one_light(I2C, FOUR))
    poke(rig, 2, *[0] * 22)
    await rig.start()
    await rig.set_level(64)
    assert rig.currents()[:4] == [5] * 4
    await rig.set_level(128)
    assert writes[-1] == (0x84, b"\x80" * 4)


@pytest.mark.parametrize("cause", ["config", "adapter"])
@on_virtual_clock
async def test_without_auto_increment_each_register_has_its_own_transfer(cause, writes, monkeypatch):
    monkeypatch.setattr(EmulatedPort, "can_do_blocks", cause != "adapter")
    rig = await rig_of(one_light(I2C + (", auto_increment: off" if cause == "config" else ""), FOUR))
    await rig.set_level(64)
    assert [len(data) for _, data in writes] == [1] * 5


@on_virtual_clock
async def test_outputs_that_the_config_does_not_name_keep_their_bits():
    rig = Rig(one_light(I2C, "channels: [0, 2]"))
    poke(rig, 0x02, 75)
    poke(rig, 0x14, 0b00_00_10_00)  # Output 1 blinks slowly, on the first prescaler.
    await rig.start()
    poke(rig, 0x14, 0b01_00_10_00)  # Then someone switches output 3 on.
    await rig.set_level(64)
    assert rig.currents()[:4] == [5, 10, 5, 20]
    assert rig.chip.registers[0x02:0x04] == bytes([75, 0])
    assert rig.chip.registers[0x14] == 0b01_11_10_11


@on_virtual_clock
async def test_one_nack_is_retried_and_many_cost_only_that_chip():
    rig = await rig_of(THREE_CHIPS)
    dimmer = rig.board.chips["dimmer"]
    rig.inject("nack", 1, "dimmer")
    await rig.set_level(64, "logo")
    assert (rig.currents("dimmer")[0], dimmer.driver.statistics.retries, dimmer.available) == (5, 1, True)

    rig.inject("nack", 1e6, "dimmer")
    with pytest.raises(HardwareError, match="no acknowledge"):
        await rig.set_level(128, "logo")
    assert not dimmer.available
    await rig.set_level(16, "keyboard")
    assert rig.currents("keys") == [31, 31]

    await rig.pass_ms(60_000)
    rig.inject("nack", 0, "dimmer")
    await rig.pass_ms(2100)
    assert (rig.currents("dimmer")[0], dimmer.available) == (10, True)


@on_virtual_clock
async def test_a_chip_that_is_absent_at_start_is_set_when_it_appears():
    rig = Rig(one_light(I2C, "default: 1"))
    rig.inject("unplug", 1)
    await rig.start()
    assert not rig.light.chip.available
    rig.inject("unplug", 0)
    await rig.pass_ms(100)
    assert rig.currents()[0] == 20
