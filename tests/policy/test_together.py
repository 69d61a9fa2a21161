"""The daemon and all policies under random events. `contrib/run soak` runs the same campaign for much longer."""

import pytest

from backlightd.core import holds, mix
from backlightd.core.displaced import Displaced
from backlightd.core.handover import HoldNotes
from backlightd.core.history import History
from backlightd.policy.idle import keys
from backlightd.policy.idle.device import Device
from backlightd.policy.idle.waking import Waking
from backlightd.policy.power.battery import Battery
from tests.support.campaign import Campaign
from tests.support.handheld_campaign import USERS_PATTERNS, HandheldCampaign
from tests.support.kernel_campaign import KernelCampaign
from tests.support.kiosk import on_virtual_bus


@pytest.mark.parametrize("seed", [1, 2])
@on_virtual_bus
async def test_after_any_events_a_touch_or_on_lights_it_input_is_free_and_it_idles_again(kiosk, seed):
    await Campaign(kiosk, seed).run(
        150, until=["touches in the dark", "curve checks", "MQTT checks", "lightings"]
    )


@pytest.mark.parametrize("seed", [1, 2])
@on_virtual_bus
async def test_the_same_holds_on_kernel_devices_that_other_programs_write_too(kiosk, seed):
    await KernelCampaign(kiosk, seed).run(
        150, until=["touches in the dark", "brightnessctl", "restores", "compositor checks"]
    )


@on_virtual_bus
async def test_on_a_handheld_the_top_pattern_shows_the_next_resumes_and_no_limit_is_passed(kiosk):
    seen = ["patterns seen", "own settings seen", "currents under a limit", "keys in the dark"]
    await HandheldCampaign(kiosk, 1).run(100, until=seen)


def forget_holds_at_a_restart(patch):
    patch.setattr(HoldNotes, "read", lambda *_: None)


def end_holds_with_the_bus(patch):
    patch.setattr(holds, "GRACE_S", 0)


def leave_wakes_out_of_the_history(patch):
    add = History.add
    patch.setattr(History, "add", lambda self, change: change.text == "woken" or add(self, change))


def let_a_flash_pass_a_limit(patch):
    def level_at(fader, setting, table, now_ns, **options):
        is_flashing = any(hold.name == "flash" for hold in table)
        return mix.level_at(
            fader,
            setting,
            [each for each in table if each.kind != "limit" or not is_flashing],
            now_ns,
            **options,
        )

    patch.setattr(holds, "level_at", level_at)


def take_a_restore_for_a_new_brightness(patch):
    patch.setattr(Displaced, "_add", lambda *_: None)


def wake_only_what_idle_has_darkened(patch):
    patch.setattr(Waking, "_is_asleep", lambda _, light: "idle" in light.own_gains)


UNASKED = "has lit unasked|does not say which of"
# Each fault, the events that can show it, and the campaign's complaint.
FAULTS = [
    (forget_holds_at_a_restart, "upkeep mqtt", UNASKED),
    (end_holds_with_the_bus, "upkeep mqtt", UNASKED),
    (leave_wakes_out_of_the_history, "wait", "the history does not say"),
    (let_a_flash_pass_a_limit, "limit command", "passes the limit"),
    (take_a_restore_for_a_new_brightness, "idle_script", "has changed the brightness"),
    (wake_only_what_idle_has_darkened, "set_clock wait", "has stayed d|has pressed something"),
]


@pytest.mark.parametrize(("plant", "events", "complaint"), FAULTS, ids=[each[0].__name__ for each in FAULTS])
@on_virtual_bus
async def test_the_campaign_finds_a_planted_fault(kiosk, monkeypatch, plant, events, complaint):
    plant(monkeypatch)
    campaign = (KernelCampaign if "idle_script" in events else Campaign)(kiosk, 1)
    campaign.WEIGHTS = {"limit": 0, "brightnessctl": 0} | dict.fromkeys(events.split(), 20)
    with pytest.raises(AssertionError, match=complaint):
        await campaign.run(10_000)


def show_the_newest_pattern_whatever_its_priority(patch):
    put = holds.Holds.put
    patch.setattr(holds.Holds, "put", lambda self, hold, *more: put(self, hold._replace(priority=1), *more))


def let_a_flash_end_the_patterns_beneath_it(patch):
    def put(self, hold, *more):
        for each in self:
            if hold.name == "flash" and each.name in USERS_PATTERNS:
                self.end(each.key)
        real_put(self, hold, *more)

    real_put = holds.Holds.put
    patch.setattr(holds.Holds, "put", put)


def miss_the_signals_of_upower(patch):
    patch.setattr(Battery, "_on_properties", lambda *_: None)


def step_a_dark_display(patch):
    patch.setattr(keys, "_is_kept_dark", lambda _: False)


def repeat_a_key_after_its_release(patch):
    patch.setattr(Device, "is_held", lambda *_: True)


HANDHELD_FAULTS = [
    (show_the_newest_pattern_whatever_its_priority, "pattern look", "does not show"),
    (let_a_flash_end_the_patterns_beneath_it, "pattern status_command look", "does not show"),
    (let_a_flash_pass_a_limit, "status_command", "passes the limit"),
    (miss_the_signals_of_upower, "battery look", "does not show"),
    (step_a_dark_display, "wait", "has done more than wake"),
    (repeat_a_key_after_its_release, "wait", "has not stopped at its release"),
]


@pytest.mark.parametrize(
    ("plant", "events", "complaint"), HANDHELD_FAULTS, ids=[each[0].__name__ for each in HANDHELD_FAULTS]
)
@on_virtual_bus
async def test_the_handheld_campaign_finds_a_planted_fault(kiosk, monkeypatch, plant, events, complaint):
    plant(monkeypatch)
    campaign = HandheldCampaign(kiosk, 1)
    campaign.WEIGHTS = {"limit": 0} | dict.fromkeys(events.split(), 20)
    with pytest.raises(AssertionError, match=complaint):
        await campaign.run(2000)
