"""A panel that somebody else has switched off, or that cannot go dark, as the commands and the policies see it."""

import json

import pytest

from backlightd.hw import class_device
from backlightd.hw.class_scan import connector_of
from backlightd.policy.loop.mirror import read_view
from backlightd.policy.mqtt import entities
from tests.support.kiosk import on_virtual_bus
from tests.support.processes import wait_for

BOARD = "chips: {panel: {model: kernel}}\nlights: {display: {chip: panel}}"
AMDGPU = BOARD.replace("kernel", "kernel, device: amdgpu_bl0")
IDLE = "--dim-after 10s --off-after 20s"


@pytest.fixture
def start_real(start_daemon, folder):
    return lambda: start_daemon(BOARD, "--state-dir", folder / "state", emulate=False)


def connector(tree, name, status="connected"):
    """Returns its file dpms."""
    tree.connector(name, status)
    (dpms := tree.root / "class/drm" / name / "dpms").write_text("On\n")
    return dpms


def test_row_86_on_fails_and_names_the_cause_and_reset_lights_it(tree, start_real):
    panel = tree.backlight(value=200, bl_power=4)
    daemon = start_real()
    for command in ("on", "--fade 100ms on", "toggle"):
        result = daemon.ctl(*command.split(), check=False)
        assert (result.returncode, panel["bl_power"]) == (1, "4")
        assert "by its bl_power; end that with: backlightctl -d display reset" in result.stderr
    daemon.ctl("reset")
    assert (panel["bl_power"], daemon.get("display", "DarkCauses"), daemon.ctl("on").stderr) == ("0", [], "")


def test_row_87_a_write_to_bl_power_is_seen_unasked_and_the_daemons_own_is_no_cause(tree, start_real):
    panel = tree.backlight(value=200)
    daemon = start_real()
    panel["bl_power"] = 4
    wait_for(lambda: daemon.get("display", "DarkCauses") == [["bl-power", "10-0045"]])
    assert "dark because something else has switched display off" in daemon.ctl("status").stdout
    panel["bl_power"] = 0
    wait_for(lambda: daemon.get("display", "DarkCauses") == [])
    daemon.ctl("off")
    assert (panel["bl_power"], daemon.get("display", "DarkCauses")) == ("4", [["blank", ""]])


@pytest.mark.parametrize("command", ["status", "doctor", "on"])
def test_row_88_each_command_reads_the_connectors_dpms(tree, start_real, command):
    tree.backlight(value=200)
    dpms = connector(tree, "card1-DSI-1")
    daemon = start_real()
    for state, is_told in (("Off", True), ("On", False)):
        dpms.write_text(f"{state}\n")
        result = daemon.ctl(command, check=False)
        assert ("DSI-1 has dpms Off" in result.stdout + result.stderr) == is_told
        assert result.returncode == (is_told and command == "on")


@pytest.mark.parametrize(
    ("connected", "device", "found"),
    [
        ("DSI-1 HDMI-A-1", {}, "card0-DSI-1"),
        ("HDMI-A-1", {}, None),
        ("DSI-1 DSI-2", {}, None),
        ("DSI-1 DSI-2", {"display_name": "DSI-2"}, "card0-DSI-2"),
        ("eDP-1 eDP-2", {"parent": "pci/drm/card0/card0-eDP-2"}, "card0-eDP-2"),
        ("eDP-1 DP-1", {"name": "ddcci20"}, None),
    ],
)
def test_row_88_a_backlight_is_given_only_a_connector_that_is_surely_its_own(tree, connected, device, found):
    connector(tree, "card0-DPI-1", "disconnected")
    for name in connected.split():
        connector(tree, f"card0-{name}")
    folder = connector_of(tree.backlight(**device).link)
    assert (folder and folder.name) == found


async def test_a_change_of_level_reads_no_dpms_and_a_wake_reads_it_only_after_its_writes(
    tree, start, writes, monkeypatch
):
    tree.backlight(value=200)
    connector(tree, "card1-DSI-1")
    running = await start()
    monkeypatch.setattr(class_device, "read_attribute", lambda path: writes.append(path.name))
    await running.set_level(100)
    assert writes == [("10-0045", "brightness", "100")]
    await running.set_level(0)
    writes.clear()
    await running.set_level(100)
    assert writes[:3] == [("10-0045", "brightness", "100"), ("10-0045", "bl_power", "0"), "dpms"]


@pytest.mark.parametrize("name", ["amdgpu_bl1", "acpi_video0"])
def test_row_93_status_and_doctor_say_that_it_only_dims(tree, start_real, name):
    tree.backlight(name, value=200, bl_power=4)
    daemon = start_real()
    assert (daemon.ctl("on").stderr, "dark" in daemon.ctl("status").stdout) == ("", False)
    assert "display only dims, as its driver cannot switch it off" in daemon.ctl("doctor").stdout
    daemon.ctl("off")
    assert "only dim, as its driver cannot switch it off, because" in daemon.ctl("status").stdout


async def home_assistant_state(kiosk):
    await kiosk.wait(0.1)
    light = (await read_view(kiosk.client)).lights["display"]
    return json.loads(entities._light(light).state)["state"]


@on_virtual_bus
async def test_row_87_home_assistant_follows_bl_power_and_is_not_left_off_by_dpms(kiosk):
    await kiosk.start(BOARD)
    for value, state in ((4, "OFF"), (0, "ON")):
        kiosk.inject("panel", "bl_power", value)
        assert await home_assistant_state(kiosk) == state
    kiosk.inject("panel", "dpms", 1)
    await kiosk.ctl("status")
    kiosk.inject("panel", "dpms", 0)
    assert await home_assistant_state(kiosk) == "ON"


@pytest.mark.parametrize(("fault", "off"), [("bl_power", 4), ("dpms", 1)])
@on_virtual_bus
async def test_row_88_idle_holds_back_no_touch_while_somebody_else_has_the_panel_off(kiosk, fault, off):
    await kiosk.start(BOARD)
    await kiosk.start_policy("idle", IDLE)
    await kiosk.wait(15)
    kiosk.inject("panel", fault, off)
    await kiosk.wait(10)
    assert await kiosk.tap()
    await kiosk.wait(1)
    assert kiosk.currents() == [0]
    kiosk.inject("panel", fault, 0)
    await kiosk.wait(1)
    assert kiosk.currents() == [0.2]
    await kiosk.wait(25)
    assert (kiosk.currents(), kiosk.screen.is_grabbed) == ([0], True)


@on_virtual_bus
async def test_row_88_a_dpms_that_begins_in_the_dark_costs_only_the_first_touch(kiosk):
    await kiosk.start(BOARD)
    await kiosk.start_policy("idle", IDLE)
    await kiosk.wait(25)
    kiosk.inject("panel", "dpms", 1)
    await kiosk.tap()
    await kiosk.wait(0.5)
    assert await kiosk.tap()


@on_virtual_bus
async def test_row_93_idle_holds_back_no_key_on_a_screen_that_can_be_read(kiosk):
    await kiosk.start(AMDGPU)
    await kiosk.start_policy("idle", IDLE)
    [lit_ma] = kiosk.currents()
    await kiosk.wait(25)
    assert kiosk.currents() == [12 / 255]
    assert await kiosk.tap()
    await kiosk.wait(1)
    assert kiosk.currents() == [lit_ma]
