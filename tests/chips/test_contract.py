"""What every model in the registry must do, in each wiring of wirings.py.

The judge is the current in the emulated chip's LEDs, which must be what the driver lists for the level.
test_planted_faults.py shows that these tests can fail.
"""

import contextlib
import itertools
import re

import pytest
from pytest import approx

from backlightd.chips.registry import MODELS
from backlightd.core.board import Board
from backlightd.core.state import StateStore
from backlightd.errors import HardwareError, InvalidRequestError
from backlightd.hw.handover import Notes
from tests.chips.wirings import WIRINGS
from tests.support.boards import one_light
from tests.support.unreliable import UnreliableHardware
from tests.support.virtual import BY_TEST, Rig, on_virtual_clock

# Longer than the daemon's longest pause between two tries at a chip that fails.
RECOVERY_MS = 3000
# Some chips go dark only when their input has been low for a while.
SHUTDOWN_MS = 50
STALLS_US = (30, 90, 250, 600, 2500, 15_000, 40_000)

every_wiring = pytest.mark.parametrize("wiring", WIRINGS)


def model_of(wiring):
    return re.search(r"model: (\w+)", WIRINGS[wiring])[1]


class ContractRig(Rig):
    """One light on one chip, behind hardware that can fail."""

    def __init__(self, wiring, folder):
        # An indicator, because a display is never started dark.
        keys = "kind: indicator" + (", channels: [0]" if MODELS[model_of(wiring)].schema.channels else "")
        super().__init__(one_light(WIRINGS[wiring], keys))
        self._notes = Notes(folder)
        self.hardware = UnreliableHardware(self.emulated, self._notes)

    async def start(self):
        """Starts a new daemon on the same chip."""
        self.board = Board(self.hardware, self.clock, MODELS, StateStore(self.clock, None, self._notes))
        return await super().start()

    def some_levels(self):
        top = self.light.curve.max_level
        return sorted({0, 1, (top + 1) // 2, top})

    def some_changes(self):
        return itertools.permutations(self.some_levels(), 2)

    async def assert_shows(self, level):
        if not level:
            await self.pass_ms(SHUTDOWN_MS)
        wanted_ma = self.light.curve.currents_ma[level] * self.light.led_count
        assert sum(self.currents()) == approx(wanted_ma, rel=1e-3), f"at level {level}"

    async def assert_recovers_to(self, level):
        await self.pass_ms(RECOVERY_MS)
        await self.assert_shows(level)
        assert (self.light.chip.available, self.light.level) == (True, level)

    def led_changes(self):
        self.currents()
        return {signal: seen for (_, signal), seen in self.signals.items() if signal.startswith("led")}

    async def lose_state(self):
        """As in a suspend, where the chip's supply and the host's PWM controller may both stop."""
        for port in self.hardware.ports:
            if port.opened_by == "pwm":
                await port.real.set_duty(0)
        if "brownout" in self.chip.faults:
            self.inject("brownout")

    async def set_plugged(self, is_plugged):
        """A chip with the fault `unplug` goes by itself. For any other, the host's device goes."""
        if "unplug" in self.chip.faults:
            self.inject("unplug", not is_plugged)
        elif is_plugged:
            self.hardware.is_unplugged = False
        else:
            await self.hardware.unplug()


def test_every_model_has_a_wiring():
    assert set(map(model_of, WIRINGS)) == set(MODELS)


@every_wiring
@on_virtual_clock
async def test_every_level_gives_its_current_and_breaks_no_rule_of_the_chip(wiring, tmp_path):
    rig = await ContractRig(wiring, tmp_path).start()
    rig.chip.probe = None
    currents_ma = rig.light.curve.currents_ma
    assert currents_ma[0] == 0
    assert all(lower < higher for lower, higher in itertools.pairwise(currents_ma))
    levels = range(len(currents_ma))
    for level in (*levels, *reversed(levels), *itertools.chain(*rig.some_changes())):
        await rig.set_level(level)
        await rig.assert_shows(level)
    assert list(rig.chip.violations) == []


@every_wiring
@on_virtual_clock
async def test_dark_is_no_current_at_all_and_lasts(wiring, tmp_path):
    rig = await ContractRig(wiring, tmp_path).start()
    for level in rig.some_levels():
        await rig.set_level(level)
        rig.light.set_power(False)
        for duration_ms in (2 * SHUTDOWN_MS, 60_000):
            await rig.pass_ms(duration_ms)
            assert not any(rig.currents())
        rig.light.set_power(True)
        await rig.written()
        await rig.assert_shows(level)


@every_wiring
@on_virtual_clock
async def test_a_level_that_the_chip_holds_is_not_sent_again(wiring, tmp_path):
    rig = await ContractRig(wiring, tmp_path).start()
    for level in rig.some_levels():
        await rig.set_level(level)
        call_count = rig.hardware.call_count
        rig.light.chip.wake()
        await rig.written()
        assert rig.hardware.call_count == call_count


@every_wiring
@on_virtual_clock
async def test_a_restart_under_systemd_does_not_show(wiring, tmp_path):
    rig = await ContractRig(wiring, tmp_path).start()
    for old, new in rig.some_changes():
        await rig.set_level(old)
        await rig.board.stop()
        await rig.assert_shows(old)
        rig.hardware.hand_over()
        rig.signals.clear()
        await rig.start()
        await rig.assert_shows(old)
        assert rig.led_changes() == {}
        await rig.set_level(new)
        await rig.assert_shows(new)


@every_wiring
@on_virtual_clock
async def test_a_start_reaches_its_level_whatever_the_chip_was_left_at(wiring, tmp_path):
    rig = await ContractRig(wiring, tmp_path).start()
    for old, new in rig.some_changes():
        await rig.set_level(old)
        await rig.board.stop()
        # The stopped daemon saves this level, but no longer writes it.
        rig.light.set_level(new, BY_TEST)
        rig.hardware.release_lines()
        await rig.start()
        await rig.assert_shows(new)


@every_wiring
@on_virtual_clock
async def test_a_resume_restores_a_chip_that_has_lost_its_state(wiring, tmp_path):
    rig = await ContractRig(wiring, tmp_path).start()
    for level in rig.some_levels():
        await rig.set_level(level)
        await rig.lose_state()
        await rig.board.set_suspended(False)
        await rig.assert_shows(level)


@every_wiring
@on_virtual_clock
async def test_an_error_at_any_call_of_a_change_is_reported_or_mended_and_the_level_is_reached(
    wiring, tmp_path
):
    rig = await ContractRig(wiring, tmp_path).start()
    rig.chip.probe, hardware = None, rig.hardware
    for (old, new), hardware.fails_after_effect in itertools.product(rig.some_changes(), (False, True)):
        for call in itertools.count(1):
            await rig.set_level(old)
            await rig.assert_shows(old)
            hardware.failing_call = hardware.call_count + call
            with contextlib.suppress(HardwareError):
                await rig.set_level(new)
                await rig.assert_shows(new)
            has_failed, hardware.failing_call = hardware.call_count >= hardware.failing_call, None
            if not has_failed:
                break
            await rig.assert_recovers_to(new)
        assert call > 1, "the change made no call that could fail"


@every_wiring
@on_virtual_clock
async def test_a_stall_in_a_change_ends_at_the_level_or_is_refused_if_there_are_no_pulses(wiring, tmp_path):
    rig = await ContractRig(wiring, tmp_path).start()
    rig.chip.probe = None
    if not any(port.opened_by == "wire" for port in rig.hardware.ports):
        with pytest.raises(InvalidRequestError, match="this chip has no fault 'stall'"):
            rig.inject("stall", 1000)
        return
    for (old, new), stall_us in itertools.product(rig.some_changes(), STALLS_US):
        await rig.set_level(old)
        rig.inject("stall", stall_us)
        rig.chip.edges.clear()
        await rig.set_level(new)
        await rig.assert_shows(new)
        if any(is_rising for _, is_rising in rig.chip.edges):
            assert not rig.emulated.stalls["chip"], "there were pulses, but the stall never happened"
        rig.emulated.stalls["chip"].clear()


@every_wiring
@on_virtual_clock
async def test_unplugged_a_request_fails_and_is_kept_until_the_chip_is_back(wiring, tmp_path):
    rig = await ContractRig(wiring, tmp_path).start()
    for old, new in rig.some_changes():
        await rig.set_level(old)
        await rig.set_plugged(False)
        with pytest.raises(HardwareError):
            await rig.set_level(new)
        await rig.pass_ms(RECOVERY_MS)
        assert not rig.light.chip.available
        await rig.set_plugged(True)
        await rig.assert_recovers_to(new)
