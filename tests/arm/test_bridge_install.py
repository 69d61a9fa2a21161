"""The DKMS package, on a guest where backlightd runs. It leaves things ready for test_bridge.py's boot."""

import errno
import os
import shutil
from pathlib import Path

from tests.arm.guest import BRIDGE_BOARD, PANEL, diagnostics
from tests.support.processes import PROJECT, run, wait_for
from tests.vm.service import CONFIG, systemctl

DISPLAY_MANAGER = """\
[Service]
Type=oneshot
ExecStart=sh -c 'cat /sys/class/backlight/*/brightness /sys/class/leds/*/brightness >/run/seen-by-the-desktop'
"""


def test_it_builds_and_loads_without_a_blink(service, pins):
    service.light("display", "SetBrightness", "du", 0.81, 0)
    service.light("keyboard", "SetBrightness", "du", 0.25, 0)
    assert diagnostics(service)["sysfs"] == "none"
    assert "install backlightd-dkms" in run("backlightctl", "doctor").stdout
    pins.activity()
    run(PROJECT / "tests/arm/machine/install-bridge", timeout=3000)
    assert (diagnostics(service)["sysfs"], (PANEL / "brightness").read_text()) == ("bridge", "810\n")
    assert pins.activity() == []


def test_the_module_is_free_of_the_kernels_extra_warnings(tmp_path):
    shutil.copytree(PROJECT / "daemon/bridge", tmp_path / "bridge")
    headers = f"/lib/modules/{os.uname().release}/build"
    run(
        "make",
        "-C",
        headers,
        f"M={tmp_path}/bridge",
        "W=1",
        "KCFLAGS=-Werror",
        "backlightd_bridge.o",
        timeout=1000,
    )


def takes_brightness(text):
    """The backlight class shows a new device a moment before it has its driver."""
    try:
        (PANEL / "brightness").write_text(text)
    except OSError as error:
        if error.errno != errno.ENXIO:
            raise
        return False
    return True


def test_systemd_backlight_is_given_a_value_of_its_own_to_restore(service):
    CONFIG.write_text(BRIDGE_BOARD)
    systemctl("reload", "backlightd")
    wait_for(lambda: PANEL.resolve().parent.name == "card0-Virtual-1")
    wait_for(lambda: takes_brightness("100"), "the device's registration to end")
    run("/usr/lib/systemd/systemd-backlight", "save", "backlight:lcd-backlight")
    assert [path.read_text() for path in Path("/var/lib/systemd/backlight").iterdir()] == ["100\n"]
    service.light("display", "SetBrightness", "du", 0.81, 0)
    Path("/etc/systemd/system/display-manager.service").write_text(DISPLAY_MANAGER)
    systemctl("add-wants", "multi-user.target", "display-manager.service")
    run("useradd", "outsider")
    run("useradd", "--groups=video", "member")
