"""The config's patterns on each kind of light, judged by the currents in the emulated LEDs."""

import itertools

import pytest
from pytest import approx

from backlightd.core.hold import Hold
from backlightd.core.patterns import turn_on
from tests.chips.wirings import WIRINGS
from tests.support.boards import ADIM, I2C, SWIRE, one_light, parse
from tests.support.virtual import BY_TEST, clear_gain, on_virtual_clock, rig_of, set_gain

EVERY_WIRING = pytest.mark.parametrize("chip", WIRINGS.values(), ids=WIRINGS)
RED, GREEN, BLUE, DARK = [20, 0, 0], [0, 20, 0], [0, 0, 20], [0, 0, 0]


def board(chip=I2C, light="", **patterns):
    entries = "".join(f"  {name}: {{lights: light, {text}}}\n" for name, text in patterns.items())
    return (
        one_light(chip, f"kind: indicator, {light}" if light else "kind: indicator") + f"patterns:\n{entries}"
    )


def rgb_board(light="", **patterns):
    return board(I2C, f"rgb: [0, 1, 2]{light}", **patterns)


async def on(rig, name):
    turn_on(Hold("pattern", name, cause=BY_TEST), rig.board.lights_of(name), rig.clock.now_ns())
    await rig.pass_ms(1)


async def off(rig, name):
    for light in rig.board.lights_of(name):
        light.holds.end(("pattern", name), 0, BY_TEST)
    await rig.pass_ms(1)


async def sampled(rig, duration_ms, every_ms=10, leds=1):
    samples = []
    for _ in range(duration_ms // every_ms):
        await rig.pass_ms(every_ms)
        samples.append(rig.currents()[0] if leds == 1 else rig.currents()[:leds])
    return samples


def changes(samples):
    return [value for value, _ in itertools.groupby(samples)]


@EVERY_WIRING
@on_virtual_clock
async def test_each_shape_works_on_every_model(chip):
    rig = await rig_of(
        board(
            chip,
            steady="priority: 0",
            breath="breathe: 4s",
            blink3="blink: [500ms, 600ms], repeat: 3",
            stairs="steps: [{hold: 600ms}, {brightness: 50%, hold: 600ms}, {brightness: 0, hold: 600ms}]",
        )
    )
    await rig.set_brightness(0.5)
    await rig.pass_ms(100)
    half_ma = rig.currents()[0]
    await rig.set_brightness(0)
    await on(rig, "steady")
    await rig.pass_ms(100)
    full_ma = rig.currents()[0]
    assert full_ma > half_ma > 0
    await off(rig, "steady")

    await on(rig, "breath")
    up, down = await sampled(rig, 2000, 100), await sampled(rig, 1900, 100)
    assert (up, down) == (sorted(up), sorted(down, reverse=True))
    if rig.light.chip.can_fade:
        assert len(set(up)) >= min(8, rig.light.curve.max_level)
        assert (max(up + down), down[-1] < half_ma) == (approx(full_ma, rel=0.1), True)
    await off(rig, "breath")

    await rig.pass_ms(100)
    await on(rig, "stairs")
    assert changes(await sampled(rig, 3420, 380)) == [full_ma, half_ma, 0] * 2
    await off(rig, "stairs")

    await on(rig, "blink3")
    assert changes(await sampled(rig, 5000, 75)) == [full_ma, 0] * 3
    assert not rig.light.pattern_name


@on_virtual_clock
async def test_the_highest_priority_shows_then_the_newest_and_the_one_beneath_resumes():
    rig = await rig_of(rgb_board(low="color: red", high="color: green, priority: 2", also="color: blue"))
    await rig.set_level(128)
    for switch, name, shown in [
        (on, "high", GREEN),
        (on, "low", GREEN),
        (on, "also", GREEN),
        (off, "high", BLUE),
        (on, "low", RED),
        (off, "low", BLUE),
        (off, "also", [10, 10, 10]),
    ]:
        await switch(rig, name)
        assert rig.currents()[:3] == shown


@on_virtual_clock
async def test_a_notification_and_a_flash_leave_the_low_battery_blink_going():
    rig = await rig_of(
        rgb_board(
            low="color: red, blink: [100ms, 2s]", mail="color: blue, blink: 100ms, repeat: 2, priority: 1"
        )
    )
    await on(rig, "low")
    await rig.pass_ms(500)
    await on(rig, "mail")
    assert changes(await sampled(rig, 2000, leds=3)) == [BLUE, DARK, BLUE, DARK, RED, DARK]
    rig.light.flash(1, 100, 100, 1, (0, 1, 0))
    assert changes(await sampled(rig, 2000, leds=3)) == [GREEN, DARK, RED, DARK]


@on_virtual_clock
async def test_gains_dim_a_pattern_and_off_hides_it_unless_it_is_urgent_and_nothing_passes_a_limit():
    rig = await rig_of(rgb_board(plain="color: green, priority: 9", alarm="color: red, urgent: true"))
    await on(rig, "plain")
    set_gain(rig.light, "night", 0.25)
    await rig.written()
    assert rig.currents()[:3] == [0, 5, 0]
    await on(rig, "alarm")
    assert rig.currents()[:3] == [0, 5, 0]
    set_gain(rig.light, "night", 0)
    await rig.written()
    assert (rig.currents()[:3], rig.light.pattern_name) == (RED, "alarm")
    clear_gain(rig.light, "night")
    await rig.written()
    rig.light.set_power(False, 1000)
    *fade, last = changes(await sampled(rig, 1100, leds=3))
    assert (len(fade) > 20, {each[0] for each in fade}, last) == (True, {0}, RED)
    rig.light.holds.put(Hold("limit", "hot", 0.5))
    await rig.written()
    assert rig.currents()[:3] == [10, 0, 0]


@on_virtual_clock
async def test_steps_fade_between_colours_but_not_from_a_dark_steps():
    steps = "[{color: red, fade: 1s}, {color: blue, fade: 1s}, {brightness: 0, fade: 1s}]"
    rig = await rig_of(rgb_board(p=f"color: green, steps: {steps}"))
    await on(rig, "p")
    for _ in range(2):
        rising, turning, falling = [(await sampled(rig, 1000, 50, 3))[1:-1] for _ in range(3)]
        assert all(red and not (green or blue) for red, green, blue in rising)
        assert any(red and blue for red, _, blue in turning)
        assert all(blue and not (red or green) for red, green, blue in falling)


@on_virtual_clock
async def test_a_pattern_without_a_colour_shows_on_a_black_light():
    rig = await rig_of(rgb_board(p="brightness: 100%"))
    rig.light.set_color((0, 0, 0), 0)
    await on(rig, "p")
    assert rig.currents()[:3] == [20, 20, 20]


@pytest.mark.parametrize(
    "shape", ["blink: [250ms, 750ms]", "steps: [{hold: 250ms}, {brightness: 0, hold: 750ms}]"]
)
@pytest.mark.parametrize("is_hidden_at_first", [False, True])
@on_virtual_clock
async def test_the_chip_times_what_it_can_for_all_lights_of_the_pattern(shape, is_hidden_at_first):
    rig = await rig_of(f"""
chips: {{chip: {{{I2C}}}}}
lights: {{a: {{chip: chip, channels: [0]}}, b: {{chip: chip, rgb: [1, 2, 3]}}}}
patterns:
  p: {{lights: [a, b], color: red, {shape.replace("750", "753")}}}
  over: {{lights: [a, b], priority: 1, breathe: 1s}}
""")
    if is_hidden_at_first:
        await on(rig, "over")
    await on(rig, "p")
    await off(rig, "over")
    writes, driver, applied = rig.statistics.writes, rig.light.chip.driver, []
    apply = driver.apply
    driver.apply = lambda drives: applied.append(drives) or apply(drives)
    await rig.pass_ms(60_000)
    # Only the check of the chip every 5 s is left.
    assert (rig.statistics.writes, len(applied)) == (writes, 12)
    assert all(light.output._pattern.blink.hardware for light in rig.lights.values())


@pytest.mark.parametrize("shape", ["blink: [300ms, 700ms]", "breathe: 2s"])
@on_virtual_clock
async def test_lights_on_different_chips_stay_in_step(shape):
    rig = await rig_of(f"""
chips: {{one: {{{I2C}}}, two: {{{SWIRE}}}}}
lights: {{a: {{chip: one, channels: [0]}}, b: {{chip: two, kind: indicator, default: 0}}}}
patterns: {{p: {{lights: [a, b], {shape}}}}}
""")
    await on(rig, "p")
    await rig.pass_ms(30_050)
    for _ in range(20):
        await rig.pass_ms(100)
        assert rig.currents("one")[0] / 20 == approx(rig.currents("two")[0] / 31, abs=0.1)


@pytest.mark.parametrize("keys", ["max_value: 1", "max_rate_hz: 0", "max_rate_hz: 1"])
@on_virtual_clock
async def test_a_led_that_cannot_dim_or_is_too_slow_is_steady_for_a_breath_and_blinks_for_fades(keys):
    steps = "steps: [{fade: 2s}, {brightness: 0, fade: 2s}]"
    rig = await rig_of(
        board(f"model: kernel, class: leds, device: led, {keys}", breath="breathe: 4s", fades=steps)
    )
    await on(rig, "breath")
    await rig.pass_ms(1500)
    [full] = changes(await sampled(rig, 8000, 100))
    assert full > 0
    await on(rig, "fades")
    seen = changes(await sampled(rig, 7900, 100))
    assert seen == [full, 0] * 2 if keys != "max_rate_hz: 1" else len(seen) >= 4


@pytest.mark.parametrize("shape", ["blink: [100ms, 3s]", "breathe: 4s"])
@pytest.mark.parametrize("in_suspend", ["keep", "off"])
@on_virtual_clock
async def test_in_suspend_a_kept_light_is_steady_at_the_peak_and_a_counted_pattern_ends(shape, in_suspend):
    rig = await rig_of(
        board(
            ADIM,
            f"in_suspend: {in_suspend}",
            p=shape,
            mail="blink: 1s, repeat: 9, brightness: 9%, priority: 1",
        )
    )
    await on(rig, "p")
    await on(rig, "mail")
    await rig.pass_ms(500)
    await rig.board.set_suspended(True)
    await rig.pass_ms(50)
    assert changes(await sampled(rig, 5000, 50)) == [25 if in_suspend == "keep" else 0]
    await rig.board.set_suspended(False)
    assert (len(changes(await sampled(rig, 5000, 50))) > 2, rig.light.pattern_name) == (True, "p")


@on_virtual_clock
async def test_a_reload_changes_a_running_patterns_look_and_lights_and_ends_one_that_is_gone():
    text = f"""
chips: {{chip: {{{I2C}}}}}
lights: {{a: {{chip: chip, rgb: [0, 1, 2]}}, b: {{chip: chip, rgb: [3, 4, 5]}}}}
patterns:
"""
    rig = await rig_of(text + "  p: {lights: a, color: red}")
    await on(rig, "p")
    for entry, currents_ma in [
        ("p: {lights: [a, b], color: blue}", BLUE + BLUE),
        ("p: {lights: a, color: blue}", BLUE + DARK),
        ("p: {lights: b, color: green}", DARK + GREEN),
        ("q: {lights: b, color: green}", DARK + DARK),
    ]:
        await rig.board.configure(parse(f"{text}  {entry}"))
        assert rig.currents()[:6] == currents_ma


@on_virtual_clock
async def test_a_breath_is_published_once_with_its_peak_and_its_mean_current():
    rig = await rig_of(board(p="breathe: 2s"))
    await on(rig, "p")
    updated = []
    rig.board.events.updated.connect(updated.append)
    samples = await sampled(rig, 2000)
    assert updated == []
    assert (rig.light.level, rig.light.current_ma) == (256, approx(sum(samples) / len(samples), rel=0.05))


@on_virtual_clock
async def test_row_106_a_slow_poll_reads_the_chip_that_rarely_and_still_debounces():
    rig = await rig_of(one_light(I2C) + "pins: {button: {chip: chip, channel: 9, poll: 500ms}}")
    await rig.pass_ms(100)
    pin, reads, read = rig.board.pins["button"], [], rig.chip.receive_control
    rig.chip.receive_control = lambda *arguments: reads.append(arguments) or read(*arguments)
    await rig.pass_ms(4000)
    assert len({time_ns // 100_000_000 for time_ns, _ in reads}) == 8
    assert pin.value
    rig.inject("inputs", 0)
    await rig.pass_ms(550)
    assert not pin.value
