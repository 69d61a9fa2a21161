"""The enable line of the chips that are sent pulses. The emulated board treats it as both a gate and a load switch."""

import itertools

import pytest
from pytest import approx

from backlightd.chips.registry import MODELS
from backlightd.core.board import Board
from backlightd.core.state import StateStore
from backlightd.errors import ConfigError, HardwareError
from backlightd.hw.clock import MS
from backlightd.hw.handover import Notes
from tests.chips.wirings import WIRINGS
from tests.support.boards import one_light, parse
from tests.support.unreliable import UnreliableHardware
from tests.support.virtual import Rig, on_virtual_clock, set_gain

ENABLE = ", enable: {line: E}"
UART = WIRINGS["cat3649-uart"]
every_wiring = pytest.mark.parametrize(
    "chip",
    [pytest.param(chip, id=name) for name, chip in WIRINGS.items() if name[:3] in ("cat", "ncp", "cou")],
)


class GatedRig(Rig):
    def __init__(self, chip, folder, light=""):
        super().__init__(one_light(chip, light))
        self._notes = Notes(folder)
        self.hardware = UnreliableHardware(self.emulated, self._notes)

    async def start(self):
        self.board = Board(self.hardware, self.clock, MODELS, StateStore(self.clock, None, self._notes))
        return await super().start()

    def shows(self, level):
        return self.currents()[0] == approx(self.light.curve.currents_ma[level], rel=1e-3)

    async def reload(self, text):
        await self.board.configure(parse(text))
        self.lights = self.board.lights
        self.light = next(iter(self.lights.values()))


async def lit(chip, folder, light=""):
    rig = await GatedRig(chip, folder, light).start()
    await rig.set_level(3)
    await rig.pass_ms(1)
    assert rig.shows(3)
    rig.signals.clear()
    return rig


@pytest.mark.parametrize(("enable", "current_ma"), [("", 25), (ENABLE, 0)])
@on_virtual_clock
async def test_a_stop_gives_a_cat3649_on_a_uart_full_current_unless_it_has_enable(
    enable, current_ma, tmp_path, caplog
):
    """The order matters: not even for a moment may the chip see the UART idle."""
    rig = await lit(UART + enable, tmp_path)
    await rig.set_level(0)
    rig.signals.clear()
    await rig.board.stop()
    rig.hardware.release_lines()
    assert max([0, *rig.seen("led0_ma")]) == rig.currents()[0] == current_ma
    assert ("full current" in caplog.text and "the key enable" in caplog.text) == (not enable)


@every_wiring
@on_virtual_clock
async def test_a_stop_that_ends_a_gain_of_zero_makes_no_flash(chip, tmp_path):
    rig = await lit(chip + ENABLE, tmp_path)
    set_gain(rig.light, "idle", 0)
    await rig.pass_ms(100)
    assert not any(rig.currents())
    rig.signals.clear()
    await rig.board.stop()
    rig.hardware.release_lines()
    assert (rig.seen("enable"), rig.seen("led0_ma")) == ([False], [])


@every_wiring
@on_virtual_clock
async def test_a_start_raises_it_once_and_never_shows_a_steady_high_as_full_current(chip, tmp_path):
    rig = GatedRig(chip + ENABLE, tmp_path, "default: 0.5")
    if "uart" in chip:
        rig.chip.drive(0, True)
    await rig.start()
    await rig.pass_ms(50)
    assert (rig.seen("enable"), list(rig.chip.violations), rig.shows(rig.light.level)) == ([True], [], True)
    steps = itertools.pairwise(rig.signals["chip", "led0_ma"])
    assert [ma for (start_ns, ma), (end_ns, _) in steps if ma and end_ns - start_ns > MS] == []
    if "uart" in chip or "line" in chip:
        [(enabled_ns, _)] = rig.signals["chip", "enable"]
        assert rig.signals["chip", rig.chip.wires[0]][0][0] - enabled_ns >= 10 * MS, "the supply had no time"


@every_wiring
@on_virtual_clock
async def test_it_rests_through_a_restart_a_harmless_reload_a_blank_and_a_reset(chip, tmp_path):
    rig = await lit(chip + ENABLE, tmp_path)
    await rig.board.stop(rig.config)
    rig.hardware.hand_over()
    await rig.start()
    await rig.reload(one_light(f"{chip}{ENABLE}, supply_volts: 4"))
    assert rig.seen("led0_ma") == []
    for power in (False, True):
        rig.light.set_power(power)
        await rig.pass_ms(100)
    await rig.light.chip.reset()
    assert (rig.seen("enable"), rig.shows(3)) == ([], True)


@every_wiring
@on_virtual_clock
async def test_it_is_low_in_suspend_even_for_a_request_and_the_count_is_sent_anew(chip, tmp_path):
    rig = await lit(chip + ENABLE, tmp_path)
    await rig.board.set_suspended(True)
    await rig.set_level(2)
    await rig.pass_ms(100)
    assert (rig.seen("enable"), any(rig.currents())) == ([False], False)
    await rig.board.set_suspended(False)
    assert (rig.seen("enable"), rig.shows(2), list(rig.chip.violations)) == ([False, True], True, [])


@on_virtual_clock
async def test_a_light_that_is_kept_in_suspend_keeps_it_only_while_it_is_lit(tmp_path):
    rig = await lit(UART + ENABLE, tmp_path, "in_suspend: keep")
    await rig.board.set_suspended(True)
    assert (rig.seen("enable"), rig.shows(3)) == ([], True)
    await rig.set_level(0)
    assert rig.seen("enable") == [False]
    await rig.set_level(5)
    assert rig.shows(5)
    await rig.board.set_suspended(False)
    await rig.set_level(0)
    await rig.board.set_suspended(True)
    assert rig.seen("enable") == [False, True, False]


@on_virtual_clock
async def test_a_daemon_that_is_restarted_in_suspend_raises_it(tmp_path):
    rig = await lit(UART + ENABLE, tmp_path)
    await rig.board.set_suspended(True)
    await rig.board.stop(rig.config)
    rig.hardware.hand_over()
    assert (await rig.start()).shows(3)


@on_virtual_clock
async def test_a_reload_that_takes_the_uart_away_lowers_it_first(tmp_path):
    rig = await lit(UART + ENABLE, tmp_path)
    await rig.reload(one_light(WIRINGS["ncp5612-gpio"]))
    assert (rig.seen("enable"), rig.seen("led0_ma"), rig.currents()[0]) == ([False], [0], 0)


@every_wiring
@on_virtual_clock
async def test_a_reload_can_add_it_move_it_and_remove_it(chip, tmp_path):
    rig = await lit(chip, tmp_path)
    for enable in (ENABLE, ENABLE.replace("E}", "F}"), *([""] if "line" in chip or "uart" in chip else [])):
        await rig.reload(one_light(chip + enable))
        assert rig.shows(3), enable


@on_virtual_clock
async def test_a_lost_uart_lowers_it_until_the_port_is_back(tmp_path):
    rig = await lit(UART + ENABLE, tmp_path)
    next(port for port in rig.hardware.ports if port.opened_by == "wire").is_lost = True
    with pytest.raises(HardwareError):
        await rig.set_level(4)
    assert rig.seen("enable") == [False]
    await rig.pass_ms(3000)
    assert rig.shows(4)


@on_virtual_clock
async def test_if_it_fails_at_a_suspend_the_wire_still_darkens_the_chip(tmp_path):
    rig = await lit(UART + ENABLE, tmp_path)
    rig.hardware.failing_call = rig.hardware.call_count + 1
    await rig.board.set_suspended(True)
    assert (rig.seen("enable"), rig.currents()[0]) == ([], 0)


@pytest.mark.parametrize("fails_after_effect", [False, True])
@pytest.mark.parametrize("call", [1, 2, 3, 4])
@on_virtual_clock
async def test_an_error_at_any_call_of_a_resume_is_mended(call, fails_after_effect, tmp_path):
    rig = await lit(UART + ENABLE, tmp_path)
    await rig.board.set_suspended(True)
    rig.hardware.failing_call, rig.hardware.fails_after_effect = (
        rig.hardware.call_count + call,
        fails_after_effect,
    )
    await rig.board.set_suspended(False)
    await rig.pass_ms(3000)
    assert (rig.statistics.errors, rig.shows(3)) == (1, True)


@pytest.mark.parametrize(
    ("chip", "words"),
    [
        ("model: cat3649" + ENABLE, "nothing controls"),
        (WIRINGS["cat3649-adim"] + ", enable: {line: A}", "line A"),
    ],
)
def test_it_is_no_control_wire_and_cannot_share_one(chip, words):
    with pytest.raises(ConfigError, match=words):
        parse(one_light(chip))
