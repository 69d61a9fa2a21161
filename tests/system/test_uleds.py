"""Names, and life without the device. tests/vm has the real thing."""

import pytest

from backlightd.hw.handover import FdStore
from backlightd.system import uleds
from tests.support.boards import I2C, THREE_CHIPS, parse
from tests.support.virtual import Rig, on_virtual_clock


@pytest.mark.parametrize(
    ("light", "name"),
    [
        ("side: {kind: display", "side::backlight"),
        ("lcd2: {kind: display", "l-cd2::backlight"),
        ("wled: {kind: keyboard", "w-led::kbd_backlight"),
        ("kbd_backlight: {kind: indicator", "kbd-backlight::indicator"),
        ("side: {sysfs_name: 'red:power'", "red:power"),
        ("side: {sysfs_name: off", ""),
    ],
)
def test_only_the_default_display_has_a_name_that_kde_takes_for_the_panel(light, name):
    first = "main: {chip: c, channels: [0], kind: display}"
    board = parse(f"chips: {{c: {{{I2C}}}}}\nlights:\n  {first}\n  {light}, chip: c, channels: [1]}}")
    assert [light.sysfs_name for light in board.lights.values()] == ["lcd-backlight", name]


@pytest.mark.parametrize(
    ("taken", "problem"), [("other", "load the module uleds"), ("lcd-backlight", "is taken")]
)
@on_virtual_clock
async def test_without_uleds_there_is_one_log_line_and_all_else_works(
    taken, problem, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(uleds, "DEVICE", tmp_path / "uleds")
    monkeypatch.setattr(uleds, "LEDS", tmp_path)
    (tmp_path / taken).mkdir()
    rig = Rig(THREE_CHIPS)
    uleds.LedBridge(rig.board, FdStore())
    await rig.start()
    await rig.start()
    await rig.set_level(32)
    assert [problem in each.message for each in caplog.records if each.name == uleds.__name__] == [True]
    assert rig.currents()[0] == 25
