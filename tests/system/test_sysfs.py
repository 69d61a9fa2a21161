"""Names, and life without the device. tests/vm and tests/arm have the real thing."""

import asyncio

import pytest

from backlightd.hw.handover import FdStore, Notes
from backlightd.system.sysfs import bridge, provider, publisher
from tests.support.boards import I2C, THREE_CHIPS, parse
from tests.support.processes import PROJECT, run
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
    for each in (publisher.Uleds, publisher.Bridge):
        monkeypatch.setattr(each, "node", tmp_path / each.name)
    monkeypatch.setattr(provider, "CLASSES", tmp_path)
    (tmp_path / "leds" / taken).mkdir(parents=True)
    rig = Rig(THREE_CHIPS)
    publisher.SysfsPublisher(rig.board, FdStore(), Notes())
    await rig.start()
    await rig.start()
    await rig.set_level(32)
    assert [problem in each.message for each in caplog.records if each.name == publisher.__name__] == [True]
    assert rig.currents()[0] == 25


@pytest.mark.parametrize(
    "compiler", ["gcc", pytest.param("arm-linux-gnueabihf-gcc", marks=pytest.mark.needs("arm-compiler"))]
)
def test_the_bridges_interface_is_what_the_daemon_packs_for_32_and_64_bits(compiler):
    facts = {
        "sizeof(struct bridge_setup)": bridge.SETUP.size,
        "__builtin_offsetof(struct bridge_setup, connector)": bridge.SETUP.size - 64,
        "sizeof(struct bridge_state)": bridge.STATE.size,
        **{f"BRIDGE_{name}": getattr(bridge, name) for name in ("VERSION", "BRIGHTNESS", "BLANK")},
        **{f"BRIDGE_BACKLIGHT_{kind.upper()}": index for index, kind in enumerate(bridge.KINDS) if index},
    }
    source = "".join(f'_Static_assert({fact} == {value}, "");\n' for fact, value in facts.items())
    header = PROJECT / "daemon/bridge/backlightd_bridge.h"
    result = run(
        compiler, "-fsyntax-only", "-Wpadded", "-include", header, "-xc", "-", input=source, check=False
    )
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize(
    "board", [THREE_CHIPS, f"chips: {{c: {{{I2C}}}}}\npins: {{p: {{chip: c, channel: 0}}}}"]
)
@on_virtual_clock
async def test_at_boot_a_publisher_that_starts_after_the_lights_catches_up(board, tmp_path, monkeypatch):
    for each in (publisher.Uleds, publisher.Bridge):
        monkeypatch.setattr(each, "node", tmp_path / each.name)
    monkeypatch.setattr(provider, "CLASSES", tmp_path)
    rig = await Rig(board).start()
    late = publisher.SysfsPublisher(rig.board, FdStore(), Notes(), is_booting=True)
    await asyncio.wait_for(late.wait_until_settled(), 1)
    assert ("load the module uleds" in late.error) == bool(rig.lights)
