"""The package's life, in order, on a guest that has never had it."""

import json
import shutil
from pathlib import Path

from tests.arm.guest import BOARD, STATE, apt, diagnostics, package
from tests.support.processes import run
from tests.vm.service import CONFIG, systemctl


def test_without_a_compiler_or_a_config_it_installs_and_starts_nothing(service, pins):
    assert not shutil.which("cc")
    assert "copy a board from" in apt("install", package()).stdout
    assert (service.show("UnitFileState"), service.pid, pins.activity()) == ("enabled", 0, [("spare", 0)])
    assert systemctl("is-enabled", "backlight-ambient", check=False).stdout == "disabled\n"
    assert "backlightd.yaml: cannot read the config" in run("backlightctl", "doctor", check=False).stdout
    assert "25 25 25 25 25 25 mA" in run("backlightctl", "demo").stdout  # Without pyvcd.


def test_an_upgrade_does_not_blink(service, pins):
    CONFIG.write_text(BOARD)
    run("backlightctl", "set", "20")
    pid = service.pid
    pins.activity()
    apt("reinstall", package())
    assert service.pid not in (0, pid)
    assert (service.get("display", "Level"), pins.activity(), pins.current_ma("panel")) == (20, [], 15.3)


def test_a_removal_keeps_the_state_and_a_purge_only_the_config(service):
    apt("remove", "backlightd")
    assert (service.pid, shutil.which("backlightctl")) == (0, None)
    assert json.loads(STATE.read_text())["lights"]["display"]["brightness"] > 0.7
    apt("purge", "backlightd")
    assert (STATE.parent.exists(), CONFIG.read_text()) == (False, BOARD)


def test_the_move_from_the_first_releases_installer_keeps_the_light_the_config_and_the_state(service, pins):
    run("/project/tests/arm/machine/install-release")
    systemctl("enable", "--now", "backlightd")
    systemctl("enable", "backlight-ambient")
    run("backlightctl", "set", "25")
    assert "burst" not in diagnostics(service)
    pins.activity()
    apt("install", package())
    assert diagnostics(service)["burst"] == "native"
    assert (pins.activity(), pins.current_ma("panel"), CONFIG.read_text()) == ([], 19.4, BOARD)
    assert json.loads(STATE.read_text())["lights"]["display"]["brightness"] == service.get(
        "display", "Brightness"
    )
    assert service.show("FragmentPath") == "/usr/lib/systemd/system/backlightd.service"
    assert list(Path("/usr/local").rglob("*backlight*")) == []
    links = list(Path("/etc/systemd/system").rglob("backlight*.service"))
    assert [link.resolve().parent for link in links] == [Path("/usr/lib/systemd/system")] * 2
    assert run("dpkg", "--verify", "backlightd").stdout == ""
    systemctl("disable", "backlight-ambient")
