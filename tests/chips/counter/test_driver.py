import itertools
import os
import pty
import termios

import pytest

from backlightd.emulator.gpio import Stall
from backlightd.errors import ConfigError, HardwareError
from backlightd.hw.clock import MS, US
from backlightd.hw.handover import Belief
from tests.support.boards import one_light, parse
from tests.support.virtual import BY_TEST, Rig, on_virtual_clock, rig_of, set_gain

TIMES = "low_min_us: 0.5, low_max_us: 500, high_min_us: 0.5, wake_us: 20, shutdown_min_ms: 0.8, shutdown_max_ms: 2.5"
CHIP = f"model: counter, ctrl: {{line: A}}, steps_ma: [20, 15, 10, 5, 1], timing: {{{TIMES}}}"
ON_UART = CHIP.replace("line: A", "uart: /dev/A")
SLOW_UART = ON_UART.replace("low_min_us: 0.5", "low_min_us: 40")
TABLE_MA = (0, 1, 5, 10, 15, 20)
BOTH_ENDS = pytest.mark.parametrize("shutdown_ms", [0.8, 2.5])


@BOTH_ENDS
@pytest.mark.parametrize("chip", [CHIP, ON_UART, SLOW_UART], ids=["gpio", "uart", "slow uart"])
@on_virtual_clock
async def test_every_change_ends_right_and_breaks_no_rule(chip, shutdown_ms):
    rig = await rig_of(one_light(chip))
    rig.chip.shutdown_delay_ns, rig.clock.read_cost_ns = shutdown_ms * MS, 10
    for old, new in itertools.product(range(6), repeat=2):
        await rig.set_level(old)
        await rig.set_level(new)
        assert rig.currents() == [TABLE_MA[new]]
    assert (list(rig.chip.violations), rig.statistics.retries) == ([], 0)


@BOTH_ENDS
@pytest.mark.usefixtures("either_burst")
@on_virtual_clock
async def test_every_level_is_right_with_a_stall_at_every_edge(shutdown_ms):
    rig = await rig_of(one_light(CHIP))
    rig.chip.shutdown_delay_ns, rig.chip.probe, rig.clock.read_cost_ns = shutdown_ms * MS, None, 1000
    lengths_us = [limit_us + offset_us for limit_us in (20, 500, 800, 2500) for offset_us in (-8, -2, 1)]
    for old, new in itertools.permutations(range(6), 2):
        for edge, before, length_us in itertools.product(range(9 * bool(new)), (False, True), lengths_us):
            await rig.set_level(old)
            rig.emulated.stalls["chip"].append(Stall(length_us * US, edge, before))
            await rig.set_level(new)
            assert rig.currents() == [TABLE_MA[new]], (old, new, edge, before, length_us)
    assert rig.statistics.retries > 0


@on_virtual_clock
async def test_a_fade_a_gain_a_suspend_and_a_reload():
    rig = await rig_of(one_light(CHIP))
    rig.light.set_brightness(1, 500, BY_TEST)
    await rig.light.when_settled()
    set_gain(rig.light, "half", 0.5, 0)
    await rig.board.set_suspended(True)
    assert rig.currents() == [0]
    rig.inject("brownout")
    await rig.board.set_suspended(False)
    rig.signals.clear()
    await rig.board.configure(parse(one_light(CHIP.replace("15, 10", "15, 9"))))
    assert (rig.currents(), rig.seen("ctrl")) == ([9], [])
    await rig.board.configure(parse(one_light(CHIP.replace("15, 10", "15, 12, 10"))))
    assert (rig.currents(), list(rig.chip.violations)) == ([10], [])


@pytest.mark.parametrize(("handed_over", "edges"), [(0, []), (7, [0, 1])])
@on_virtual_clock
async def test_a_count_that_is_handed_over_needs_no_edge_unless_it_is_past_the_table(handed_over, edges):
    rig, belief = Rig(one_light(CHIP, "default: 1")), Belief()
    rig.chip.drive(0, True)
    belief.value, rig.emulated.belief = handed_over, lambda _: belief
    rig.signals.clear()
    await rig.start()
    assert (rig.currents(), rig.seen("ctrl")) == ([20], edges)


@on_virtual_clock
async def test_timing_that_the_processor_cannot_keep_is_an_error_with_the_edge_time():
    rig = await rig_of(one_light(CHIP.replace("low_max_us: 500", "low_max_us: 4.5")))
    rig.clock.read_cost_ns = 2 * US
    with pytest.raises(HardwareError, match=r"too slow for the chip: an edge takes 6.* must take under 2;"):
        await rig.set_level(2)


@pytest.mark.parametrize(
    ("chip", "problem"),
    [
        (CHIP.replace("15, 10", "15, 15"), "steps_ma: must fall, but 15 follows 15"),
        (CHIP.replace("[20, 15, 10, 5, 1]", "[1, 5, 10]"), "steps_ma: must fall, but 5 follows 1"),
        (CHIP.replace("low_max_us: 500", "low_max_us: 0.5"), "must be below low_max_us"),
        (CHIP.replace("low_max_us: 500", "low_max_us: 1ms"), "a pulse could be a shutdown"),
        (CHIP.replace("2.5", "700us"), "shutdown_min_ms is above shutdown_max_ms"),
        (CHIP.replace(", wake_us: 20", ""), "wake_us: is missing"),
        (ON_UART.replace("low_max_us: 500", "low_max_us: 1"), "no baud rate"),
    ],
)
def test_a_part_that_cannot_be_is_refused(chip, problem):
    with pytest.raises(ConfigError, match=problem):
        parse(one_light(chip))


@on_virtual_clock
async def test_the_emulator_loses_a_pulse_that_breaks_a_rule():
    for fall_us, rise_us in ((19, 30), (30, 30.4), (30, 531)):
        chip = Rig(one_light(CHIP)).chip
        for time_us, high in ((0, True), (fall_us, False), (rise_us, True)):
            chip.drive(round(time_us * US), high)
        assert (chip.currents_ma(MS), len(chip.violations)) == ([20], 1)


def test_a_real_tty_gets_the_rate_that_fits(start_daemon):
    far_end, port = pty.openpty()
    daemon = start_daemon(
        one_light(SLOW_UART.replace("/dev/A", os.ttyname(port)), "default: 0.01"), emulate=False
    )
    assert (os.read(far_end, 9), termios.tcgetattr(port)[5]) == (b"\xd5", termios.B19200)
    daemon.stop()
    assert "full current" in daemon.log.read_text()
    os.close(far_end)
    os.close(port)


def test_selftest_and_a_trace(start_daemon, folder):
    daemon = start_daemon(one_light(f"{CHIP}, leds: 2"), "--trace", folder / "trace.vcd")
    assert "as expected, 0 not" in daemon.ctl("selftest").stdout
    assert daemon.currents("chip") == [0, 0]
    daemon.stop()
    assert " ctrl $end" in (folder / "trace.vcd").read_text()
