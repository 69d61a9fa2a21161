"""What 0.4.0 stored, and the files that its users wrote."""

import shutil
from pathlib import Path

from backlightd.config.model import GpioSpec
from backlightd.policy.power.settings import read_settings
from tests.support.boards import parse
from tests.support.kiosk import on_virtual_bus
from tests.support.wall_clock import local_s

RELEASE = Path(__file__).parent / "0.4.0"
BOARD = (RELEASE / "board.yaml").read_text()


@on_virtual_bus
async def test_the_state_the_history_a_pause_and_the_holds_open_whole(kiosk):
    for folder in (kiosk.state_dir, kiosk.runtime_dir):
        folder.mkdir()
    for name in ("state.json", "history", "policy-schedule.json"):
        shutil.copy(RELEASE / name, kiosk.state_dir)
    shutil.copy(RELEASE / "note-holds.json", kiosk.runtime_dir / "holds-status")
    await kiosk.start(BOARD)
    assert (kiosk.currents()[0], kiosk.currents("dimmer")[:3]) == (19.4, [0, 10, 0])
    assert await kiosk.client.pauses() == {"schedule": 0}
    told = [(each.light, each.change) for each in await kiosk.client.history()]
    assert {("display", "50% to 89%"), ("status", "limit hot ended")} <= set(told)


def test_the_config_and_power_yaml_mean_the_same():
    board = parse(BOARD)
    assert (board.chips["panel"].enable, board.pins["button"].poll_ms) == (GpioSpec("GPIO24"), 200)
    low, (lit, dark) = board.patterns["battery-low"], board.patterns["pairing"].steps
    assert (low.blink_ms, low.repeat, low.priority, low.urgent) == ((100, 2000), 5, 30, True)
    assert (lit.color, lit.fade_ms, lit.hold_ms, dark.brightness) == ((0, 0, 1), 200, 100, 0)
    assert board.patterns["charging"].breathe_ms == 4000
    rules = read_settings(RELEASE / "power.yaml").rules
    assert {
        (each.section, each.gain, each.limit, each.pattern, each.below, each.above) for each in rules
    } == {
        ("on_battery", 0.7, None, None, 0, 0),
        ("low_battery", None, 0.3, "battery-low", 0.15, 0),
        ("charging", None, None, "charging", 0, 0),
        ("charged", None, None, "charged", 0, 0),
        ("hot", None, 0.5, None, 0, 70),
        ("hot", None, 0.2, None, 0, 85),
    }


@on_virtual_bus
async def test_the_schedules_slow_fade_and_idles_keys_mean_the_same(kiosk):
    await kiosk.start(BOARD)
    kiosk.wall_clock.set(local_s("2027-01-12 06:45"))
    await kiosk.start_schedule((RELEASE / "schedule.yaml").read_text())
    await kiosk.start_policy("idle", f"--config {RELEASE / 'idle.yaml'}")
    await kiosk.wait(2)
    assert 0 < kiosk.currents()[0] < 2
    assert "brightness_keys: 5%" in " ".join((await kiosk.report_of("idle"))["Remarks"])
