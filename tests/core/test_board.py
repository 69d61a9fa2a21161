import asyncio

import pytest

from backlightd.emulator.gpio import EmulatedLine
from backlightd.errors import DeviceLostError, HardwareError
from tests.support.boards import ADIM, ADIM_AND_PWM, I2C, PWM, SWIRE, THREE_CHIPS, one_light, parse
from tests.support.virtual import BY_TEST, on_virtual_clock, rig_of


@pytest.mark.parametrize(
    "chip", [ADIM, PWM, ADIM_AND_PWM, SWIRE, I2C], ids=["adim", "pwm", "both", "ncp", "n64"]
)
@on_virtual_clock
async def test_a_chip_is_dark_in_suspend_and_written_again_after_losing_power(chip):
    rig = await rig_of(one_light(chip, "default: 0.05"))
    currents_ma = rig.currents()
    await rig.board.set_suspended(True)
    assert not any(rig.currents())
    rig.inject("brownout")
    await rig.board.set_suspended(False)
    assert rig.currents() == currents_ma
    rig.inject("brownout")  # And a resume whose suspend was never announced.
    await rig.pass_ms(1)
    await rig.board.set_suspended(False)
    assert (rig.currents(), rig.light.brightness) == (currents_ma, 0.05)


@on_virtual_clock
async def test_a_reload_touches_only_what_changed():
    rig = await rig_of(THREE_CHIPS)
    rig.board.set_many({"keyboard": 1, "logo": 1}, 0, BY_TEST)
    await rig.pass_ms(10)
    rig.signals.clear()
    changed = THREE_CHIPS.replace("10000", "20000").replace("kind: display", "min: 0.1")
    await rig.board.configure(parse(changed + "  new: {chip: dimmer, channels: [9], default: 1}\n"))
    assert not [signal for signal in rig.signals if signal[0] == "panel" or signal == ("dimmer", "led0_ma")]
    assert (rig.currents("keys"), rig.currents("dimmer")[9]) == ([15.5, 15.5], 20)


@on_virtual_clock
async def test_a_request_during_a_reload_is_not_lost():
    rig = await rig_of(one_light(ADIM))
    reload = asyncio.create_task(rig.board.configure(parse(one_light(ADIM.replace("A}", "B}, leds: 2")))))
    await asyncio.sleep(0)
    rig.light.set_brightness(1, 0, BY_TEST)
    await reload
    assert rig.currents("chip") == [25, 25, 0, 0, 0, 0]
    with pytest.raises(HardwareError, match="ask again"):
        await rig.light.chip.reset()


@on_virtual_clock
async def test_waiting_for_a_light_ends_when_it_leaves_the_config():
    rig = await rig_of(THREE_CHIPS)
    rig.lights["logo"].set_brightness(1, 60_000, BY_TEST)
    waiting = rig.lights["logo"].when_settled()
    await rig.board.configure(parse(THREE_CHIPS.replace("logo:", "sign:")))
    with pytest.raises(HardwareError, match="left the config"):
        await waiting


@on_virtual_clock
async def test_a_stop_in_a_fade_leaves_the_light_at_the_fades_end():
    rig = await rig_of(one_light(I2C))
    await rig.set_brightness(1, fade_ms=60_000)
    await rig.board.stop()
    assert rig.currents()[0] == 20


@pytest.mark.parametrize("chip", [ADIM, SWIRE], ids=["cat", "ncp"])
@on_virtual_clock
async def test_a_line_that_is_lost_is_opened_again(chip, monkeypatch):
    lines, create = [], EmulatedLine.__init__
    monkeypatch.setattr(
        EmulatedLine, "__init__", lambda line, *args: lines.append(line) or create(line, *args)
    )
    rig = await rig_of(one_light(chip, "default: 1"))
    top_ma = rig.currents()[0]
    lines[0].drive_low, lines[0].failure = lambda: -1, lambda: DeviceLostError("unplugged")
    with pytest.raises(HardwareError, match="unplugged"):
        await rig.set_level(1)
    await rig.set_brightness(1)
    assert (len(lines), rig.currents()[0]) == (2, top_ma)


@on_virtual_clock
async def test_a_bug_in_a_driver_is_logged_and_does_not_end_its_writer(monkeypatch, caplog):
    rig = await rig_of(one_light(I2C))
    with monkeypatch.context() as patch:
        patch.setattr(rig.light.chip.driver, "apply", None)
        with pytest.raises(HardwareError, match="internal error"):
            await rig.set_level(256)
    await rig.pass_ms(100)
    assert (rig.currents()[0], "TypeError" in caplog.text) == (20, True)


@pytest.mark.parametrize("chip", [ADIM, SWIRE, I2C], ids=["cat", "ncp", "n64"])
@on_virtual_clock
async def test_a_kept_light_sleeps_lit_at_the_end_of_its_fade_and_out_of_its_blinks_pause(chip):
    rig = await rig_of(one_light(chip, "in_suspend: keep"))
    rig.light.set_brightness(1, 60_000, BY_TEST)
    rig.light.set_blink(100, 5000)
    await rig.pass_ms(1000)
    assert not any(rig.currents())
    await rig.board.set_suspended(True)
    assert rig.currents()[0] == rig.light.curve.currents_ma[-1]


def test_keeping_a_light_on_a_pwm_output_gets_a_warning():
    [warning] = parse(one_light(PWM, "in_suspend: keep")).warnings
    assert "the kernel stops a PWM output in suspend" in warning
