"""What takes time, on the emulated device and the virtual clock."""

import contextlib
import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from backlightd.errors import ConfigError, HardwareError, InvalidRequestError
from backlightd.hw.clock import MS
from tests.support.boards import one_light, parse
from tests.support.virtual import BY_TEST, clear_gain, on_virtual_clock, rig_of, set_gain


async def panel(chip="", light="default: 100%"):
    """It glows at a brightness of 0."""
    rig = await rig_of(one_light(f"model: kernel, {chip}", light))
    rig.inject("glow", 0.001)
    rig.signals.clear()
    return rig


@pytest.mark.parametrize("rate_hz", [2, 30, 200])
@on_virtual_clock
async def test_neither_a_fade_nor_a_held_key_nor_a_blink_writes_faster_than_the_limit(rate_hz):
    rig = await panel(f"max_rate_hz: {rate_hz}")
    rig.light.set_brightness(0.3, 2000, BY_TEST)
    await rig.light.when_settled()
    assert len(rig.seen("brightness")) >= 1.8 * min(rate_hz, 60)
    for level in range(1, 200):
        rig.light.set_level(level, BY_TEST)
        await rig.pass_ms(2)
    await rig.written()
    assert rig.chip.brightness == 199
    rig.light.set_blink(1, 1)
    await rig.pass_ms(2000)
    times_ns = [time_ns for time_ns, _ in rig.signals["chip", "brightness"]]
    # A write to bl_power belongs to the write of the brightness just before it.
    gaps_ms = [(b - a) / MS for a, b in itertools.pairwise(times_ns) if b - a > 0.1 * MS]
    assert min(gaps_ms) >= 1000 / rate_hz - 0.1


@on_virtual_clock
async def test_a_device_too_slow_to_fade_blinks_at_most_once_a_second():
    rig = await panel("max_rate_hz: 0")
    rig.light.set_blink(1, 1)
    await rig.pass_ms(10_200)
    assert [value for value, _ in itertools.groupby(rig.seen("brightness"))].count(0) == 10


@on_virtual_clock
async def test_with_a_rate_of_0_a_fade_is_one_write():
    rig = await panel("max_rate_hz: 0")
    rig.light.set_brightness(0.5, 1000, BY_TEST)
    await rig.pass_ms(2000)
    set_gain(rig.light, "night", 0.5, 1000)
    await rig.pass_ms(2000)
    assert rig.seen("brightness") == [51, 26]


@pytest.mark.parametrize("after_ms", [1, 20, 500])
@on_virtual_clock
async def test_another_programs_write_ends_a_fade(after_ms):
    rig = await panel()
    await rig.set_level(250)
    rig.light.set_brightness(0.1, 1000, BY_TEST)
    await rig.pass_ms(after_ms)
    rig.inject("write", 222)
    rig.signals.clear()
    await rig.pass_ms(2000)
    assert (rig.seen("brightness"), rig.light.level) == ([], 222)


@on_virtual_clock
async def test_a_write_under_a_gain_sets_brightness_and_the_gain_goes_on():
    rig = await panel()
    set_gain(rig.light, "night", 0.5, 0)
    await rig.written()
    rig.inject("write", 200)
    await rig.pass_ms(100)
    assert (rig.light.curve.level(rig.light.brightness), rig.chip.brightness) == (200, 100)
    clear_gain(rig.light, "night", 0)
    await rig.written()
    assert rig.chip.brightness == 200


@on_virtual_clock
async def test_a_write_beyond_the_limit_on_current_is_brought_back_to_it():
    rig = await panel("full_current_ma: 25.5", "default: 10%, max_current_ma: 10")
    rig.inject("write", 255)
    await rig.pass_ms(100)
    assert (rig.light.brightness, rig.currents()) == (1, [approx(10)])


@on_virtual_clock
async def test_dark_is_really_dark_and_the_stop_lights_a_blanked_display():
    rig = await panel()
    rig.light.set_power(False)
    await rig.written()
    assert rig.currents() == [0]
    await rig.board.stop()
    assert rig.currents() == [1]


@on_virtual_clock
async def test_it_never_undoes_dpms():
    rig = await panel()
    rig.inject("dpms", 1)
    for level in (100, 0, 50):
        await rig.set_level(level)
        assert rig.chip.bl_power == 4
    await rig.board.stop()
    assert rig.chip.bl_power == 4
    rig.inject("dpms", 0)
    assert rig.currents() == [approx(50 / 255)]


@on_virtual_clock
async def test_a_write_from_outside_lights_a_keyboard_that_was_off_since_the_start():
    rig = await rig_of(one_light("model: kernel, class: leds, device: kbd_backlight", "default: 100%"))
    rig.light.is_off_since_start = True
    rig.light.aim_power(False, rig.clock.now_ns())
    await rig.written()
    rig.inject("write", 100)
    await rig.pass_ms(100)
    assert (rig.light.power, rig.chip.brightness) == (True, 100)


@pytest.mark.parametrize(
    ("chip", "light", "error"),
    [
        ("class: leds", "", "device: a LED must be named; take a name from: ls /sys/class/leds"),
        ("device: /sys/class/backlight/10-0045/brightness", "", "only the device's name, as in 10-0045"),
        ("devices: [a, b]", "", "devices: is only for LEDs; add class: leds"),
        ("class: leds, device: a, devices: [b]", "", "stands in place of device; keep one"),
        ("class: leds, devices: [auto]", "", "devices: a LED must be named"),
        ("class: leds, devices: []", "", "has 0 values"),
        ("class: leds, devices: a", "", "needs a list"),
        ("max_value: 0", "", "below the minimum of 1"),
        ("max_rate_hz: 0.01", "", "for a slow device, write 0"),
        ("", "max_current_ma: 10", "not known; give that chip full_current_ma"),
        ("", "min_current_ma: 1", "not known; give that chip full_current_ma"),
        ("", "white_balance: [0, 0, 0]", "is all zeros"),
    ],
)
def test_a_config_that_cannot_work_is_refused(chip, light, error):
    with pytest.raises(ConfigError, match=error):
        parse(one_light(f"model: kernel, {chip}", light))


fades_ms = st.sampled_from([0, 0, 20, 300])
actions = st.one_of(
    st.tuples(st.just("set"), st.floats(0, 1), fades_ms),
    st.tuples(st.just("gain"), st.sampled_from([0, 0.3, 1]), fades_ms),
    st.tuples(st.just("power"), st.booleans()),
    st.tuples(st.just("flash"), st.integers(0, 3)),
    st.tuples(st.just("wait"), st.floats(0, 100)),
    st.tuples(st.just("write"), st.integers(0, 9)),
    st.tuples(st.just("nack"), st.integers(1, 3)),
    st.tuples(st.just("unplug"), st.booleans()),
    st.tuples(st.just("max"), st.sampled_from([9, 31, 255, 1000])),
    st.tuples(st.just("asleep"), st.booleans()),
    st.tuples(st.just("reload"), st.sampled_from([0, 30, 100])),
)


async def act(rig, action, keys=""):
    light = rig.board.lights["light"]
    match action:
        case "set", brightness, fade_ms:
            light.set_brightness(brightness, fade_ms, BY_TEST)
        case "gain", value, fade_ms:
            set_gain(light, "idle", value, fade_ms)
        case "power", power:
            light.set_power(power)
        case "flash", count:
            light.flash(1, 50, 50, count)
        case "wait", duration_ms:
            await rig.pass_ms(duration_ms)
        case "asleep", is_asleep:
            await rig.board.set_suspended(is_asleep)
        case "reload", rate_hz:
            await rig.board.configure(parse(one_light(f"model: kernel, max_rate_hz: {rate_hz}, {keys}")))
        case fault, value:
            with contextlib.suppress(InvalidRequestError, HardwareError):
                rig.inject(fault, value)


@settings(max_examples=150)
@given(
    script=st.lists(actions, max_size=25),
    last=st.integers(1, 9),
    is_outside=st.booleans(),
    gain=st.floats(0, 1),
)
@on_virtual_clock
async def test_whatever_happens_it_ends_at_the_last_write_and_a_stop_leaves_it_there(
    script, last, is_outside, gain
):
    rig = await panel()
    for action in script:
        await act(rig, action)
    rig.inject("unplug", 0), rig.inject("nack", 0)
    await rig.board.set_suspended(False)
    await rig.pass_ms(5000)
    light = rig.board.lights["light"]
    light.set_power(True), light.wake(0)
    await light.when_settled()
    # Writing back a value that a hold had given is a restore, which test_restore.py covers.
    if is_outside and not any(
        seen.level == last and entry.meaning for seen, entry in rig.chip.displaced_note
    ):
        rig.inject("write", last)
    else:
        light.set_level(last, BY_TEST)
    await rig.pass_ms(1000)
    lit = [approx(last / rig.chip.maximum)]
    assert (rig.currents(), light.level, list(rig.chip.violations)) == (lit, last, [])
    set_gain(light, "idle", gain, 0)
    await rig.pass_ms(100)
    await rig.board.stop()
    assert rig.currents() == lit


@on_virtual_clock
async def test_on_a_slow_processor_a_fade_leaves_time_for_udev_and_is_still_smooth():
    rig = await rig_of(one_light("model: kernel", "default: 100%"))
    write_ms, writes = 2, []

    def take_long(time_ns, signal, _):
        if signal == "brightness":
            writes.append(time_ns)
            rig.clock.time_ns += write_ms * MS

    rig.chip.probe = take_long
    rig.light.set_brightness(0.3, 2000, BY_TEST)
    await rig.light.when_settled()
    # udev and systemd take six times as long again, and all together may have 30 % of the processor.
    assert 0.2 < len(writes) * 7 * write_ms / 2000 < 0.35


async def inverted_panel(has_enable_line):
    rig = await rig_of(one_light("model: kernel, inverted: true", "default: 50%"))
    rig.inject("polarity", 1), rig.inject("enable", has_enable_line)
    rig.signals.clear()
    return rig


@pytest.mark.parametrize("has_enable_line", [False, True])
@on_virtual_clock
async def test_row_84_an_inverted_panel_is_dark_when_off_and_bright_at_the_top(has_enable_line):
    rig = await inverted_panel(has_enable_line)
    await rig.set_brightness(1)
    assert rig.currents() == [approx(1, abs=0.005)]
    rig.light.set_power(False)
    await rig.written()
    assert (rig.currents(), rig.chip.bl_power) == ([0], 0)
    await rig.board.stop()
    assert rig.currents() == [approx(1, abs=0.005)]
    assert 0 not in rig.seen("brightness")


@pytest.mark.parametrize("has_enable_line", [False, True])
@pytest.mark.parametrize("end", [0, 1])
@on_virtual_clock
async def test_row_84_an_inverted_fade_never_turns_back(has_enable_line, end):
    rig = await inverted_panel(has_enable_line)
    await rig.set_brightness(end, 1000)
    await rig.light.when_settled()
    seen_ma = rig.seen("led0_ma")
    assert (seen_ma, seen_ma[-1]) == (sorted(seen_ma, reverse=not end), approx(end, abs=0.005))


@on_virtual_clock
async def test_row_95_an_emulated_set_fades_flashes_and_loses_one_member():
    rig = await rig_of(one_light("model: kernel, class: leds, devices: [blue, green, red]", "default: 100%"))
    light = rig.board.lights["light"]
    light.set_color((1, 0.5, 0), 300)
    await light.when_settled()
    assert (rig.currents(), len(rig.seen("led0_ma")) > 5) == (approx([0, 55 / 255, 1]), True)
    rig.signals.clear()
    light.flash(1, 100, 100, 2, (0, 0, 1))
    await light.when_settled()
    assert (rig.seen("led0_ma"), rig.currents()) == ([1, 0, 1, 0], approx([0, 55 / 255, 1]))
    rig.inject("member", 2), rig.inject("unplug", 1)
    with pytest.raises(HardwareError):
        await rig.set_level(0)
    await rig.pass_ms(3000)
    assert (rig.currents(), 'no LED matches "red"' in light.chip.last_error) == ([0, 0, 0], True)


@settings(max_examples=100)
@given(
    names=st.sampled_from(["a, b, c", "red, green, blue", "rgb_1, rgb_2, rgb_3"]),
    script=st.lists(st.tuples(st.integers(0, 2), actions), max_size=25),
    last=st.integers(1, 9),
)
@on_virtual_clock
async def test_row_95_whatever_happens_to_its_members_a_set_ends_at_the_last_request(names, script, last):
    keys = f"class: leds, devices: [{names}]"
    rig = await rig_of(one_light(f"model: kernel, {keys}"))
    for member, action in script:
        rig.inject("member", member)
        await act(rig, action, keys)
    for member in range(3):
        rig.inject("member", member), rig.inject("nack", 0), rig.inject("max", 255)
    await rig.board.set_suspended(False)
    await rig.pass_ms(5000)
    light = rig.board.lights["light"]
    light.set_power(True), light.wake(0), light.set_level(last, BY_TEST)
    if names != "a, b, c":
        light.set_color((1, 1, 1), 0)
    await light.when_settled()
    lit = approx([last / 255] * rig.chip.output_count)
    assert (rig.currents(), list(rig.chip.violations)) == (lit, [])
    set_gain(light, "idle", 0, 0)
    await rig.pass_ms(100)
    assert not any(rig.currents())
    await rig.board.stop()
    assert rig.currents() == lit
