import pytest

from backlightd.chips.n64l1603.emulator import EmulatedN64l1603
from backlightd.emulator.i2c import EmulatedBus, EmulatedPort
from tests.support.boards import I2C, one_light, parse
from tests.support.virtual import VirtualClock


@pytest.fixture
def chip():
    return EmulatedN64l1603(parse(one_light(I2C)).chips["chip"])


@pytest.fixture
def port(chip):
    bus = EmulatedBus(VirtualClock())
    bus.chips[0x68] = chip
    return EmulatedPort("test", bus, 0x68)


def test_a_selector_written_before_its_duty_shows_the_reset_value(chip, port):
    port.write(0x15, bytes([0b01_10_00_11]))
    assert chip.currents_ma(0)[4:8] == [10, 0, 10, 20]


def test_the_pointer_moves_only_with_the_flag_and_rolls_over(chip, port):
    port.write(0x04, b"\1\2\3")
    assert chip.registers[4:7] == b"\3\x80\x80"
    port.write(0x80 | 0x17, b"\1\x55\x55\7")
    assert (chip.registers[0x17], chip.registers[:3]) == (1, b"\xff\xef\7")
    assert port.read(0x20 | 0x03, 3) == b"\0\0\0"
    assert port.read(0x80 | 0x03, 3) == b"\0\3\x80"
    assert not chip.violations


def test_a_pointer_past_the_registers_is_a_violation(chip, port):
    port.write(0x18, b"\1")
    assert "0x18" in chip.violations[0]


def test_injected_nacks_run_out(chip, port):
    chip.inject(0, "nack", 1)
    with pytest.raises(OSError, match="No such device or address"):
        port.read(2, 1)
    assert port.read(4, 1) == b"\x80"


@pytest.mark.parametrize(("low_ns", "duty", "violations"), [(19, 7, 1), (20, 0x80, 0)])
def test_a_reset_pulse_must_last_20_ns(chip, port, low_ns, duty, violations):
    port.write(0x04, b"\7")
    chip.drive_reset(0, False)
    chip.drive_reset(low_ns, True)
    assert (chip.registers[4], len(chip.violations)) == (duty, violations)


def test_a_pressed_button_springs_back_after_15_s(chip, port):
    def is_high_at(time_s):
        chip.advance(round(time_s * 1e9))
        return bool(chip.registers[0] & 1 << 2)

    chip.inject(0, "press", 2)
    assert [is_high_at(14.9), is_high_at(15.1)] == [False, True]
