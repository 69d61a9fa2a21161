"""Whatever is asked and wherever the process is stalled, the chip ends at the last request."""

from hypothesis import given, note, settings
from hypothesis import strategies as st
from pytest import approx

from backlightd.core.lifecycle import end_holds
from backlightd.emulator.gpio import Stall
from backlightd.hw.clock import MS, US
from tests.support.boards import ADIM, ADIM_AND_PWM, I2C, SWIRE, one_light, parse
from tests.support.datasheet import CAT3649_MA, N64L1603_MA, NCP5612_MA
from tests.support.virtual import BY_TEST, Rig, on_virtual_clock, set_gain

fades_ms = st.sampled_from([0, 0, 0, 20, 300])
stalls_us = st.one_of(st.integers(0, 600), st.integers(1900, 2100), st.integers(0, 80_000))
actions = st.one_of(
    st.tuples(st.just("set"), st.floats(0, 1), fades_ms),
    st.tuples(st.just("step"), st.floats(-1, 1), fades_ms),
    st.tuples(st.just("power"), st.booleans(), fades_ms),
    st.tuples(st.just("gain"), st.sampled_from("abcd"), st.floats(0, 1), fades_ms),
    st.tuples(st.just("trigger"), st.sampled_from([0.0, 1.0])),
    st.tuples(st.just("flash"), st.integers(0, 3)),
    st.tuples(st.just("reload"), st.sampled_from(["curve: linear", "kind: keyboard", ""])),
    st.tuples(st.just("wait"), st.floats(0, 50)),
    st.tuples(st.just("fault"), stalls_us, st.integers(0, 64), st.booleans(), st.integers(1, 10)),
)


TABLES_MA = {ADIM: CAT3649_MA, ADIM_AND_PWM: None, SWIRE: NCP5612_MA, I2C: N64L1603_MA}


@settings(max_examples=300)
@given(
    script=st.lists(actions, max_size=30),
    last=st.one_of(st.floats(0, 0.1), st.floats(0, 1)),
    shutdown_ms=st.sampled_from([12.5, 20, 30]),
    latch_us=st.integers(76, 300),
)
def test_the_chip_ends_at_the_last_request(script, last, shutdown_ms, latch_us):
    """Drawing a script takes longer than playing it, so each one is played on every chip."""
    for chip, table in TABLES_MA.items():
        note(f"on {chip}")
        play(chip, table, script, last, shutdown_ms, latch_us)


@on_virtual_clock
async def play(chip, table, script, last, shutdown_ms, latch_us):
    rig = Rig(one_light(chip))
    rig.chip.probe = None
    rig.clock.read_cost_ns = 1000
    rig.chip.shutdown_delay_ns, rig.chip.latch_delay_ns = round(shutdown_ms * MS), latch_us * US
    light = (await rig.start()).light
    for action in script:
        match action:
            case "set", brightness, fade_ms:
                light.set_brightness(brightness, fade_ms, BY_TEST)
            case "step", delta, fade_ms:
                light.step(delta, fade_ms, BY_TEST)
            case "power", power, fade_ms:
                light.set_power(power, fade_ms)
            case "gain", name, gain, fade_ms:
                set_gain(light, name, gain, fade_ms)
            case "trigger", brightness:
                light.follow_trigger(brightness, BY_TEST)
            case "flash", count:
                light.flash(1, 60, 60, count)
            case "reload", keys:
                await rig.board.configure(parse(one_light(chip, keys)))
                light = rig.board.lights["light"]
            case "wait", duration_ms:
                await rig.pass_ms(duration_ms)
            case "fault", _, _, _, count if chip == I2C:
                rig.inject("nack", count)
            case "fault", stall_us, edge, before, count:
                rig.emulated.stalls["chip"].extend([Stall(stall_us * US, edge, before)] * count)
    level = round(last * light.curve.max_level)
    end_holds(light)
    light.set_power(True)
    light.set_level(level, BY_TEST)
    await rig.pass_ms(120_000)
    assert rig.currents()[0] == approx((table or light.curve.currents_ma)[level])
    assert light.level == level
