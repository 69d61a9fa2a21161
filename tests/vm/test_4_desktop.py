import asyncio
import os
import struct
from pathlib import Path

import pytest

from backlightd.cli.main import main as backlightctl
from tests.support.processes import eventually, run, wait_for
from tests.vm.service import at_the_console, systemctl

LEDS = Path("/sys/class/leds")
PANEL = LEDS / "lcd-backlight/brightness"


def brightnessctl(*words):
    return run("brightnessctl", "-d", "lcd-backlight", *words).stdout


def test_each_light_has_its_led(service):
    names = {
        "lcd-backlight",
        "keyboard::kbd_backlight",
        "logo::indicator",
        "reading::indicator",
        "side::indicator",
    }
    assert {path.name for path in LEDS.iterdir() if "uleds" in path.resolve().parts} == names


async def test_brightnessctl_changes_the_chip_and_reads_back_a_change_made_over_dbus(client, kernel):
    light, heard = await client.light(), []
    await light.set_level(1)
    await client.on_brightness(lambda _, *change: heard.append(change))
    brightnessctl("set", "100%")
    await eventually(lambda: kernel.current_ma("panel") == 25)
    await light.set_brightness(0.1234)
    await light.set_gain("test", 0.1)
    assert brightnessctl("-m") == "lcd-backlight,leds,123,12%,1000\n"
    assert (await light.refresh()).brightness == 0.1234
    assert heard == [(1, "sysfs"), (0.1234, client.connection.unique_name)]


async def test_a_rush_from_both_sides_ends_in_agreement(client):
    light = await client.light()
    for index in range(1, 40):
        PANEL.write_text(str(index))
        await asyncio.gather(light.set_brightness(index / 50, 10), light.set_brightness(index / 41, 10))
    assert ((await light.refresh()).brightness, PANEL.read_text()) == (39 / 41, "951\n")


def test_logind_changes_the_chip(service, kernel):
    service.light("display", "SetLevel", "u", 1)
    session = (
        "org.freedesktop.login1",
        "/org/freedesktop/login1/session/auto",
        "org.freedesktop.login1.Session",
    )
    result = at_the_console(
        "outsider", "busctl", "call", *session, "SetBrightness", "ssu", "leds", "lcd-backlight", "1000"
    )
    assert result.stderr == ""
    wait_for(lambda: kernel.current_ma("panel") == 25)


def test_upower_changes_the_keyboard_even_after_a_restart_of_the_daemon(service, kernel):
    upower = (
        "call",
        "org.freedesktop.UPower",
        "/org/freedesktop/UPower/KbdBacklight",
        "org.freedesktop.UPower.KbdBacklight",
    )
    systemctl("restart", "upower")  # It looks only at its start, and earlier tests have stopped the daemon.
    service.light("keyboard", "SetBrightness", "du", 0.25, 0)
    assert service.busctl(*upower, "GetBrightness") == [250]
    inode = PANEL.stat().st_ino
    systemctl("restart", "backlightd")
    assert PANEL.stat().st_ino == inode
    service.busctl(*upower, "SetBrightness", "i", 1000)
    wait_for(lambda: kernel.current_ma("keys") == 31)


def test_new_leds_do_not_darken_the_panel(service, kernel):
    service.light("display", "SetBrightness", "du", 0.5, 0)
    systemctl("stop", "backlightd")
    assert not PANEL.exists()
    systemctl("start", "backlightd")
    wait_for(lambda: PANEL.read_text() == "500\n")
    assert (service.get("display", "Brightness"), kernel.current_ma("panel")) == (0.5, 5.9)
    assert run("backlightctl", "doctor").stdout.count("ok   ") >= 15


SAME = """
set 100
i
info
g
m
max
-m
-q set 50%
get
s +10
s 10+
s 7-
-m set 25%
set +25%
set 25%-
-p set 200
get
-s set 3
-r
get
set 999
set +1
set 300-
-n set 0
-n10 set 4
--min-value=20 set 50%-
-c leds -m set 64
-qe set 9
-pm set 0
set 100
s 10- -n1
--min-val=2 -q set 300-
-n1 set +10+
s --save 64
set +10-
-qs set 10
-r
get
"""


@pytest.fixture
def twin():
    """A plain kernel LED with the name and the levels of the linear light `twin`."""
    with open("/dev/uleds", "wb", buffering=0) as led:
        led.write(struct.pack("64si", b"twin", 256))
        yield


def test_the_same_arguments_give_what_the_real_brightnessctl_gives(
    service, twin, capsys, tmp_path, monkeypatch
):
    monkeypatch.setitem(os.environ, "XDG_RUNTIME_DIR", str(tmp_path))
    theirs, ours = {}, {}
    for index, line in enumerate(SAME.strip().splitlines()):
        words = ["-d", "tw*", *line.split()]
        result = run("brightnessctl", *words, check=False)
        theirs[index, line] = result.returncode, result.stdout, int((LEDS / "twin/brightness").read_text())
        ours[index, line] = backlightctl(words), capsys.readouterr().out, service.get("twin", "Level")
    assert {key: (ours[key], theirs[key]) for key in ours if ours[key] != theirs[key]} == {}
