import errno
import itertools

import pytest

from backlightd.emulator.gpio import EmulatedLine
from backlightd.emulator.i2c import EmulatedPort
from backlightd.errors import DeviceLostError, HardwareError
from backlightd.hw.clock import MS
from tests.support.boards import I2C, THREE_CHIPS, dimmers, one_light, parse
from tests.support.virtual import BY_TEST, Rig, on_virtual_clock, rig_of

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
    monkeypatch.setattr(EmulatedPort, "has_block_transfers", cause != "adapter")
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


@on_virtual_clock
async def test_a_silent_reset_is_repaired_by_a_read_back_every_five_seconds(writes):
    rig = await rig_of(one_light(I2C, FOUR))
    await rig.set_level(64)
    bus = rig.emulated.buses[1]
    writes.clear()
    bus.byte_count = 0
    await rig.pass_ms(4900)
    assert bus.byte_count == 0
    await rig.pass_ms(5200)
    assert (bus.byte_count, writes, rig.statistics.resets) == (2 * (3 + 22), [], 0)
    rig.signals.clear()
    rig.inject("brownout")
    await rig.pass_ms(5000)
    assert (rig.seen("led0_ma"), rig.statistics.resets) == ([0, 5], 1)


@on_virtual_clock
async def test_an_idle_chip_that_is_unplugged_is_noticed_and_brought_back():
    rig = await rig_of(one_light(I2C, "default: 1"))
    rig.inject("unplug", 1)
    await rig.pass_ms(5100)
    assert not rig.light.chip.available
    rig.inject("unplug", 0)
    await rig.pass_ms(2100)
    assert (rig.light.chip.available, rig.currents()[0]) == (True, 20)


@pytest.mark.parametrize("wiring", ["", ", reset: {line: R}"])
@on_virtual_clock
async def test_reset_pulses_the_line_if_there_is_one_and_restores_every_output(wiring):
    rig = Rig(one_light(I2C + wiring, "default: 0.5"))
    rig.clock.read_cost_ns = 1
    poke(rig, 0x17, 0b01)
    await rig.start()
    registers = rig.chip.registers
    assert rig.seen("reset") == []
    await rig.light.chip.reset()
    assert (rig.chip.registers, rig.seen("reset")) == (registers, [False, True] if wiring else [])
    assert not rig.chip.violations


@on_virtual_clock
async def test_eight_chips_share_a_bus_and_a_tick_is_one_transfer_each(writes):
    rig = await rig_of(dimmers(128))
    for brightness in (0.5, 0.6):
        writes.clear()
        rig.board.set_many(
            {name: brightness + index / 400 for index, name in enumerate(rig.lights)}, 0, BY_TEST
        )
        await rig.pass_ms(1)
    assert [(control, len(data)) for control, data in writes] == [(0x84, 16)] * 8
    seen_ma = [current_ma for name in rig.emulated.chips for current_ma in rig.currents(name)]
    assert seen_ma == [light.current_ma for light in rig.lights.values()] == sorted(seen_ma)


@pytest.mark.parametrize(
    ("owner", "lengths"), [("  middle: {chip: chip, channels: [1]}\n", [3]), ("", [1, 1])]
)
@on_virtual_clock
async def test_a_short_gap_is_written_over_only_if_it_is_ours(owner, lengths, writes):
    rig = await rig_of(one_light(I2C, "channels: [0, 2], default: 0.5") + owner)
    writes.clear()
    await rig.set_level(3)
    assert [len(data) for _, data in writes] == lengths


@on_virtual_clock
async def test_a_chip_that_refuses_unknown_control_bytes_is_written_one_register_at_a_time(
    writes, monkeypatch
):
    def read(port, control, length, real=EmulatedPort.read):
        if control > 0x1F:
            raise OSError(errno.ENXIO, "")
        return real(port, control, length)

    monkeypatch.setattr(EmulatedPort, "read", read)
    rig = await rig_of(one_light(I2C, FOUR))
    await rig.set_level(64)
    assert (rig.currents()[:4], len(writes), rig.statistics.retries) == ([5] * 4, 5, 0)


@on_virtual_clock
async def test_a_reset_before_the_read_back_is_noticed_when_a_shared_selector_changes():
    rig = await rig_of(one_light(I2C))
    for level in (1, 0):
        await rig.set_level(level)
    poke(rig, 0x14, 0b01_00)
    rig.inject("brownout")
    poke(rig, 0x14, 0b01_00_00)
    await rig.set_level(1)
    assert rig.currents()[:3] == [20 / 256, 0, 20]


@on_virtual_clock
async def test_reset_revives_a_chip_that_does_not_answer_and_a_lost_line_is_an_error(monkeypatch):
    rig = await rig_of(one_light(I2C + ", reset: {line: R}", "default: 1"))
    rig.inject("nack", 1)
    await rig.light.chip.reset()
    assert (rig.seen("reset"), rig.currents()[0]) == ([False, True], 20)
    monkeypatch.setattr(EmulatedLine, "failure", lambda _: DeviceLostError("the line is gone"))
    rig.light.chip.driver._reset_line.drive_low = lambda: -1
    with pytest.raises(HardwareError, match="the line is gone"):
        await rig.light.chip.reset()
    await rig.light.chip.reset()
    assert rig.currents()[0] == 20


@on_virtual_clock
async def test_a_chip_that_leaves_the_config_or_loses_its_lights_goes_dark():
    rig = await rig_of(dimmers(33))
    chips = dict(rig.emulated.chips)
    rig.board.set_many(dict.fromkeys(rig.lights, 1), 0, BY_TEST)
    await rig.pass_ms(1)
    await rig.board.configure(parse(dimmers(17).replace("  l16:", "#")))
    await rig.pass_ms(10_000)
    assert [chip.currents_ma(0)[0] for chip in chips.values()] == [20, 0, 0]


@pytest.mark.parametrize("level_before", [0, 50])
@on_virtual_clock
async def test_a_change_after_a_silence_is_right_even_if_the_chip_was_reset_in_it(level_before):
    rig = await rig_of(one_light(I2C, FOUR))
    for level in (3, level_before):
        await rig.set_level(level)
    rig.inject("brownout")
    await rig.pass_ms(600)
    rig.signals.clear()
    await rig.set_level(3)
    assert (rig.seen("led0_ma"), rig.statistics.resets) == ([20 * 3 / 256], 1)


@pytest.mark.parametrize("failing_write", range(2))
@on_virtual_clock
async def test_a_nack_costs_neither_a_pins_default_nor_a_foreign_output_after_a_reset(
    failing_write, monkeypatch
):
    def write(port, *sent, real=EmulatedPort.write):
        if next(count) == failing_write:
            raise OSError(errno.ENXIO, "")
        real(port, *sent)

    monkeypatch.setattr(EmulatedPort, "write", write)
    pins = "pins: {relay: {chip: chip, channel: 5, direction: output, default: low}}"
    rig, count = Rig(one_light(I2C + ", reset: {line: R}") + pins), itertools.count()
    poke(rig, 0x17, 0b01)
    await rig.start()
    count = itertools.count()
    await rig.light.chip.reset()
    assert [channel for channel, current_ma in enumerate(rig.currents()) if current_ma] == [5, 12]


@on_virtual_clock
async def test_a_silence_of_three_milliseconds_is_no_error_and_a_lasting_one_is_reported_within_ten():
    rig = await rig_of(one_light(I2C))
    rig.inject("unplug", 1)
    rig.clock.call_at(rig.clock.now_ns() + 3 * MS, lambda: rig.inject("unplug", 0))
    await rig.set_level(64)
    assert (rig.currents()[0], rig.statistics.errors) == (5, 0)
    rig.inject("unplug", 1)
    start_ns = rig.clock.now_ns()
    with pytest.raises(HardwareError):
        await rig.set_level(128)
    assert rig.clock.now_ns() - start_ns < 10 * MS


@on_virtual_clock
async def test_dimming_takes_the_second_timer_even_if_another_program_uses_both():
    rig = Rig(one_light(I2C))
    poke(rig, 0x02, 75, 151)
    # Channel 14 follows the first timer, and channel 15 the second.
    poke(rig, 0x17, 0b1110_0000)
    await rig.start()
    await rig.set_level(64)
    assert (rig.currents()[0], list(rig.chip.registers[2:4]), rig.chip.registers[0x17]) == (
        5,
        [75, 0],
        0b1110_0000,
    )


@on_virtual_clock
async def test_a_slow_fade_after_a_silence_finds_at_once_that_the_chip_has_gone():
    rig = await rig_of(one_light(I2C, "default: 1"))
    await rig.pass_ms(1000)
    rig.inject("unplug", 1)
    with pytest.raises(HardwareError, match="no acknowledge"):
        await rig.set_brightness(0.5, fade_ms=3_600_000)
