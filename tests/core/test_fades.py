import asyncio
import itertools
import random

import pytest
from pytest import approx

from backlightd.errors import HardwareError, InvalidRequestError
from backlightd.hw.clock import MS
from tests.support.boards import ADIM, ADIM_AND_PWM, I2C, PWM, SWIRE, THREE_CHIPS, one_light
from tests.support.datasheet import lightness
from tests.support.virtual import BY_TEST, on_virtual_clock, rig_of


@on_virtual_clock
async def test_a_fade_is_even_in_lightness_and_makes_sixty_updates_a_second():
    rig = await rig_of(one_light(PWM, "default: 0.1"))
    start, start_ns = lightness(rig.currents()[0], 25), rig.clock.now_ns()
    rig.signals.clear()
    rig.light.set_brightness(1, 1000, BY_TEST)
    await rig.light.when_settled()
    updates = rig.signals["chip", "led0_ma"]
    assert len(updates) >= 60
    for time_ns, current_ma in updates:
        assert lightness(current_ma, 25) == approx(
            start + (100 - start) * (time_ns - start_ns) / 1e9, abs=0.1
        )
    assert (updates[-1][1], rig.clock.now_ns() - start_ns) == (25, approx(1000 * MS, abs=MS))


@on_virtual_clock
async def test_a_stall_does_not_lengthen_a_fade():
    rig = await rig_of(one_light(I2C))
    rig.light.set_brightness(1, 1000, BY_TEST)
    await rig.pass_ms(100)
    rig.clock.time_ns += 800 * MS
    await rig.pass_ms(101)
    assert rig.currents()[0] == 20


@pytest.mark.parametrize("fade_ms", [0, 200])
@on_virtual_clock
async def test_a_new_request_starts_from_the_present_light_and_ends_the_old_fade(fade_ms):
    rig = await rig_of(one_light(I2C))
    rig.light.set_brightness(1, 1000, BY_TEST)
    await rig.pass_ms(500)
    present_ma = rig.currents()[0]
    rig.signals.clear()
    rig.light.set_brightness(0.2, fade_ms, BY_TEST)
    await rig.pass_ms(2000)
    seen_ma = rig.seen("led0_ma")
    assert seen_ma == sorted(seen_ma, reverse=True)
    assert seen_ma[-1] == rig.light.curve.currents_ma[rig.light.curve.level(0.2)]
    assert seen_ma[0] == approx(present_ma, rel=0.1) if fade_ms else len(seen_ma) == 1


@on_virtual_clock
async def test_setting_a_fades_own_target_ends_it_at_once():
    rig = await rig_of(one_light(SWIRE))
    await rig.set_brightness(1, fade_ms=60_000)
    await rig.set_brightness(1)
    assert rig.currents()[0] == 31


@on_virtual_clock
async def test_key_repeat_on_a_slow_chip_adds_up_and_stops_with_the_key():
    rig = await rig_of(one_light(ADIM, "default: 0.1"))
    for _ in range(30):
        rig.light.step(0.025, 0, BY_TEST)
        rig.light.chip.driver.forget()  # Every write becomes a recount, which is as slow as the key repeats.
        await rig.pass_ms(1000 / 60)
    assert rig.light.brightness >= 0.85
    await rig.pass_ms(2 * 32)
    edges = rig.seen("adim")
    assert rig.currents()[0] == approx(
        rig.light.curve.currents_ma[rig.light.curve.level(rig.light.brightness)]
    )
    await rig.pass_ms(5000)
    assert rig.seen("adim") == edges


@on_virtual_clock
async def test_set_many_moves_lights_in_step_and_a_bad_entry_refuses_all():
    rig = await rig_of(THREE_CHIPS + "  other: {chip: dimmer, channels: [4]}\n")
    with pytest.raises(InvalidRequestError, match="did you mean other"):
        rig.board.set_many({"logo": 1, "othre": 1}, 0, BY_TEST)
    assert rig.lights["logo"].brightness == 0
    rig.board.set_many({"logo": 1, "other": 1, "keyboard": 1}, 500, BY_TEST)
    await asyncio.gather(*(light.when_settled() for light in rig.lights.values()))
    logo, other = ([ma for _, ma in rig.signals["dimmer", led]] for led in ("led0_ma", "led4_ma"))
    assert logo == other
    assert (len(logo) > 25, logo[-1], rig.currents("keys")[0]) == (True, 20, 31)


@on_virtual_clock
async def test_waiting_for_a_fade_on_a_dead_chip_fails():
    rig = await rig_of(one_light(I2C))
    rig.light.set_brightness(1, 1000, BY_TEST)
    rig.inject("unplug", 1)
    with pytest.raises(HardwareError):
        await rig.light.when_settled()


@on_virtual_clock
async def test_a_rising_fade_on_both_pins_moves_the_counter_only_four_times():
    rig = await rig_of(one_light(ADIM_AND_PWM))
    await rig.set_level(1)
    rig.signals.clear()
    rig.light.set_brightness(1, 20_000, BY_TEST)
    await rig.light.when_settled()
    times_ns = [time_ns for time_ns, _ in rig.signals["chip", "adim"]]
    assert 1 + sum(later - earlier > MS for earlier, later in itertools.pairwise(times_ns)) == 4
    assert len(rig.seen("pwm_duty")) > 1000


@on_virtual_clock
async def test_a_change_on_both_pins_stays_between_its_old_and_new_values():
    rig = await rig_of(one_light(ADIM_AND_PWM))
    rig.clock.read_cost_ns = 1000
    choose = random.Random(3)
    for _ in range(1500):
        old_ma = rig.currents()[0]
        rig.signals.clear()
        await rig.set_level(choose.randrange(choose.choice([10, 100, 1025])))
        low_ma, high_ma = sorted((old_ma, rig.currents()[0]))
        edges_ns = [time_ns for time_ns, _ in rig.signals["chip", "adim"]] or [0]
        for time_ns, current_ma in rig.signals["chip", "led0_ma"]:
            if edges_ns[0] <= time_ns < edges_ns[-1]:  # The counter's wrap, a few microseconds at each step.
                assert low_ma - 0.25 <= current_ma <= max(high_ma, 0.8)
            else:  # Where step and duty move in opposite ways, the moment between them is a slight dip.
                assert low_ma - 0.16 <= current_ma <= high_ma


@on_virtual_clock
async def test_repeating_a_faded_request_does_not_put_its_end_off():
    rig = await rig_of(one_light(I2C, "default: 1"))
    for _ in range(3):
        await rig.set_brightness(0, fade_ms=250)
        await rig.pass_ms(100)
    assert rig.currents()[0] == 0


def slow_down(chip, clock, write_ms):
    """Returns a list that gets the time of each write."""
    times_ns = []

    def take_long(time_ns, signal, _):
        if signal == "pwm_duty":
            times_ns.append(time_ns)
            clock.time_ns += write_ms * MS

    chip.probe = take_long
    return times_ns


@pytest.mark.parametrize(("write_ms", "fewest_updates"), [(2, 60), (8, 30), (30, 9)])
@on_virtual_clock
async def test_on_a_slow_processor_a_fade_takes_fewer_steps_and_ends_on_time(write_ms, fewest_updates):
    rig = await rig_of(one_light(PWM, "default: 0.1"))
    await rig.pass_ms(1000)
    times_ns = slow_down(rig.chip, rig.clock, write_ms)
    start_ns, start_cpu_ns = rig.clock.now_ns(), rig.clock.cpu_ns()
    rig.light.set_brightness(1, 1000, BY_TEST)
    await rig.light.when_settled()
    assert rig.currents()[0] == 25
    assert rig.clock.now_ns() - start_ns <= (1001 + 2 * write_ms) * MS
    assert rig.clock.cpu_ns() - start_cpu_ns < 400 * MS
    assert len(times_ns) >= fewest_updates


@on_virtual_clock
async def test_lights_on_two_chips_stay_in_step_when_ticks_are_left_out():
    text = "chips: {a: {model: cat3649, pwm: {chip: 0}}, b: {model: cat3649, pwm: {chip: 1}}}\n"
    rig = await rig_of(text + "lights: {a: {chip: a}, b: {chip: b}}")
    first, second = (slow_down(chip, rig.clock, 5) for chip in rig.emulated.chips.values())
    rig.board.set_many({"a": 1, "b": 1}, 1000, BY_TEST)
    await asyncio.gather(*(light.when_settled() for light in rig.lights.values()))
    assert 20 < len(first) < 40
    assert first == approx(second, abs=6 * MS)
