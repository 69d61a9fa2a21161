"""What a reload sends: nothing that is not needed, and dark to whatever it takes away."""

import pytest

from tests.support.boards import ADIM, ADIM_AND_PWM, I2C, PWM, SWIRE, THREE_CHIPS, one_light, parse
from tests.support.virtual import on_virtual_clock, rig_of

PINS = ("adim", "cntl", "pwm_duty")
OTHER = "chips: {other: {model: ncp5612, cntl: {line: Z}}}\nlights: {other: {chip: other}}"
ANY_CHIP = pytest.mark.parametrize(
    "chip", [ADIM, PWM, ADIM_AND_PWM, SWIRE, I2C], ids=["adim", "pwm", "both", "ncp", "n64"]
)


@pytest.mark.parametrize(
    ("chip", "key"),
    [
        *(
            (chip, "supply_volts: 4.2, led_forward_volts: 2.9")
            for chip in (ADIM, PWM, ADIM_AND_PWM, SWIRE, I2C)
        ),
        (ADIM_AND_PWM, "leds: 3, cpwm_nf: 100"),
        (SWIRE, "rbias_ohms: 20k, leds: 1, refresh_s: 60"),
        (I2C, "auto_increment: off"),
        (I2C, "reset: {line: R}"),
    ],
)
@on_virtual_clock
async def test_new_estimates_limits_and_curves_send_no_edge_that_they_do_not_need(chip, key):
    rig = await rig_of(one_light(chip, "default: 1"))
    part, registers = rig.chip, getattr(rig.chip, "registers", None)
    rig.signals.clear()
    await rig.board.configure(parse(one_light(f"{chip}, {key}", "default: 1, min: 0.2, curve: linear")))
    await rig.pass_ms(100)
    assert rig.emulated.chips["chip"] is part
    assert [rig.seen(pin) for pin in PINS] == [[]] * len(PINS)
    assert (getattr(part, "registers", None), 0 in rig.seen("led0_ma")) == (registers, False)


@on_virtual_clock
async def test_a_new_limit_takes_just_its_pulses_and_a_new_estimate_shows():
    rig = await rig_of(one_light(ADIM, "default: 1"))
    before_mw = rig.light.chip.estimate.input_mw
    rig.signals.clear()
    await rig.board.configure(parse(one_light(f"{ADIM}, supply_volts: 5", "max_current_ma: 24")))
    assert (rig.seen("adim"), rig.currents()[0]) == ([0, 1, 0, 1], 23.4)
    assert rig.light.chip.estimate.input_mw > 1.2 * before_mw


@on_virtual_clock
async def test_a_refresh_follows_the_config_and_a_blink_keeps_its_phase():
    rig = await rig_of(one_light(f"{SWIRE}, refresh_s: 1", "default: 1"))
    await rig.board.configure(parse(one_light(SWIRE)))
    rig.signals.clear()
    await rig.pass_ms(5000)
    assert rig.seen("cntl") == []
    rig.light.set_blink(100, 1000)
    await rig.pass_ms(500)
    rig.signals.clear()
    await rig.board.configure(parse(one_light(SWIRE, "min: 0.1")))
    await rig.pass_ms(500)
    assert rig.seen("cntl") == []


@ANY_CHIP
@pytest.mark.parametrize("keeps_the_chip", [False, True])
@on_virtual_clock
async def test_what_is_taken_away_is_driven_dark_first(chip, keeps_the_chip, monkeypatch):
    monkeypatch.setattr("backlightd.emulator.gpio.EmulatedLine.close", lambda _: None)  # As on most boards.
    rig = await rig_of(one_light(chip, "default: 1"))
    await rig.board.configure(parse(OTHER.replace("{other:", f"{{chip: {{{chip}}}, other:", keeps_the_chip)))
    await rig.pass_ms(31)
    assert not any(rig.currents())


@pytest.mark.parametrize(
    "after", [OTHER, THREE_CHIPS.replace("[0, 1, 2, 3]", "[0]")], ids=["chip", "channels"]
)
@on_virtual_clock
async def test_a_pin_that_is_taken_away_keeps_its_level(after):
    pin = "pins: {relay: {chip: dimmer, channel: 15, direction: output, default: low}}"
    rig = await rig_of(THREE_CHIPS.replace("led_current_ma: 20", "default: 1") + pin)
    dimmer = rig.emulated.chips["dimmer"]
    await rig.board.configure(parse(after))
    assert dimmer.currents_ma(rig.clock.now_ns()) == [0 if after is OTHER else 20, *[0] * 14, 20]


@on_virtual_clock
async def test_a_channel_of_a_chip_that_is_away_is_darkened_on_its_return_and_then_left_alone():
    rig = await rig_of(one_light(I2C, "channels: [0, 1], default: 1"))
    rig.inject("unplug", 1)
    for key in ("min: 0.1", "min: 0.2"):
        await rig.board.configure(parse(one_light(I2C, key)))
    rig.inject("unplug", 0)
    await rig.pass_ms(2100)
    assert rig.currents()[:2] == [20, 0]
    rig.chip.receive_control(0, 0x14)
    rig.chip.receive_data(0, 0b01_01)  # Someone else's now.
    await rig.pass_ms(10_000)
    assert rig.currents()[:2] == [20, 20]


@on_virtual_clock
async def test_a_chip_that_cannot_be_darkened_is_named(caplog):
    rig = await rig_of(one_light(I2C, "default: 1"))
    rig.inject("unplug", 1)
    await rig.board.configure(parse(OTHER))
    assert "chip has left the config, but could not be turned off" in caplog.text
