import grp
import json
import re
import termios
from pathlib import Path

import pytest

from backlightd import names
from tests.support.processes import chip_path, light_path, run, wait_for
from tests.support.terminal import Terminal
from tests.vm.service import as_user, at_the_console, systemctl

DISPLAY = (names.BUS_NAME, light_path("display"))
ROOT = (names.BUS_NAME, names.ROOT_PATH)
CHANGES = [
    ("call", *DISPLAY, names.LIGHT, "SetLevel", "u", "32"),
    ("call", *DISPLAY, names.LIGHT, "SetBrightness", "du", "1", "0"),
    ("call", *DISPLAY, names.LIGHT, "Step", "du", "1", "0"),
    ("call", *DISPLAY, names.LIGHT, "StepLevels", "iu", "32", "0"),
    ("set-property", *DISPLAY, names.LIGHT, "Brightness", "d", "1"),
    ("set-property", *DISPLAY, names.LIGHT, "Power", "b", "false"),
    ("set-property", names.BUS_NAME, light_path("keyboard"), names.ICON, "Icon", "u", "1"),
    ("call", *DISPLAY, names.LIGHT, "Blink", "uu", "100", "100"),
    ("call", *DISPLAY, names.LIGHT, "SetGain", "sduu", "a", "0", "0", "9"),
    ("call", *DISPLAY, names.LIGHT, "ClearGain", "su", "a", "0"),
    ("call", *DISPLAY, names.PROPERTIES, "Set", "ssv", "", "Brightness", "d", "1"),
    ("call", names.BUS_NAME, names.ROOT_PATH, names.MANAGER, "SetMany", "a{sd}u", "1", "display", "1", "0"),
    ("call", *DISPLAY, names.LIGHT, "Wake", "u", "0"),
    ("call", *DISPLAY, names.LIGHT, "AdjustBrightness", "ddu", "0", "1", "0"),
    ("call", *ROOT, names.MANAGER, "ReportPolicy", "ssasa{sd}", "idle", "dark", "0", "0"),
    ("call", *DISPLAY, names.HOLDS, "SetHold", "ssda{sv}", "limit", "a", "0", "0"),
    ("call", *DISPLAY, names.HOLDS, "ClearHold", "ssa{sv}", "limit", "a", "0"),
    ("call", *DISPLAY, names.HOLDS, "ChangeBrightness", "da{sv}", "1", "0"),
    *(("call", *DISPLAY, names.HOLDS, name, "a{sv}", "0") for name in ("WakeUp", "NoteInput")),
    ("call", *ROOT, names.MANAGER, "UpdatePolicy", "ssasa{sv}", "idle", "dark", "0", "0"),
    ("call", *ROOT, names.MANAGER, "SetPolicySettings", "sa{sd}a{sv}", "idle", "0", "0"),
    *(
        ("call", *ROOT, names.MANAGER, name, "sa{sv}", "idle", "0")
        for name in ("PausePolicy", "ResumePolicy")
    ),
    *(("call", *ROOT, names.MANAGER, name, "a{sv}", "0") for name in ("History", "AnnounceRestart")),
    ("call", *ROOT, names.IDLE, "Reset"),
    ("set-property", *ROOT, names.IDLE, "Paused", "b", "true"),
    *(
        ("set-property", *ROOT, names.IDLE, name, "d", "1")
        for name in ("DimAfterSeconds", "Dim", "OffAfterSeconds")
    ),
]
MANAGEMENT = [
    ("call", names.BUS_NAME, chip_path("panel"), names.CHIP, "Reset"),
    ("call", names.BUS_NAME, names.ROOT_PATH, names.MANAGER, "Reload"),
    ("set-property", names.BUS_NAME, names.object_path("pin", "relay"), names.PIN, "Value", "b", "true"),
]


@pytest.fixture(autouse=True)
def dim(service, kernel):
    service.light("display", "SetLevel", "u", 1)
    kernel.activity()


def test_a_user_outside_video_can_read_and_cannot_write(kernel):
    assert as_user("outsider", "busctl", "get-property", *DISPLAY, names.LIGHT, "Level").stdout == "u 1\n"
    for call in CHANGES + MANAGEMENT:
        assert "denied" in as_user("outsider", "busctl", *call).stderr, call
    assert 'the group "video"' in as_user("outsider", "backlightctl", "set", "100%").stderr
    devices = ["/dev/gpiochip0", "/dev/i2c-0", "/dev/ttyS1", "/sys/class/pwm/pwmchip0/pwm0/duty_cycle"]
    for path in [
        *devices,
        "/var/lib/backlightd",
        "/run/backlightd",
        "/sys/class/leds/lcd-backlight/brightness",
    ]:
        assert Path(path).exists()
        assert as_user("outsider", "test", "-w", path).returncode == 1, path
    assert kernel.activity() == []


@pytest.mark.parametrize(
    ("user", "how"), [("member", as_user), ("granted", as_user), ("outsider", at_the_console)]
)
def test_the_group_a_polkit_rule_or_an_active_login_may_change_a_light_but_not_manage(kernel, user, how):
    result = how(user, "busctl", *CHANGES[0])
    assert (result.stderr, kernel.current_ma("panel")) == ("", 25)
    assert "denied" in how(user, "busctl", *MANAGEMENT[-1]).stderr


@pytest.mark.parametrize(
    ("user", "how", "is_allowed"),
    [
        ("root", as_user, True),
        ("member", as_user, True),
        ("outsider", at_the_console, True),
        ("outsider", as_user, False),
    ],
)
def test_idle_settings_need_the_permission_that_changing_a_light_needs(service, user, how, is_allowed):
    result = how(user, "backlightctl", "idle", "dim-after", "7s")
    saved = Path("/var/lib/backlightd/idle.json")
    is_saved = saved.exists() and json.loads(saved.read_text()).get("dim_after_s") == 7
    assert (result.returncode == 0, "denied" not in result.stderr, is_saved) == (is_allowed,) * 3, (
        result.stderr
    )
    shown = how(user, "busctl", "get-property", *ROOT, names.IDLE, "DimAfterSeconds").stdout
    assert shown.split() == ["d", "7" if is_allowed else "60"]
    service.call(names.ROOT_PATH, names.IDLE, "Reset")


def test_without_polkit_only_the_group_rule_is_left(kernel):
    systemctl("mask", "--now", "--runtime", "polkit")
    try:
        assert "denied" in as_user("granted", "busctl", *CHANGES[0]).stderr
        assert kernel.activity() == []
        assert as_user("member", "busctl", *CHANGES[0]).returncode == 0
    finally:
        systemctl("unmask", "--runtime", "polkit")


def test_the_udev_rules_leave_a_device_its_group():
    status = Path("/dev/i2c-0").stat()
    assert (grp.getgrgid(status.st_gid).gr_name, status.st_mode & 0o777) == ("i2c", 0o660)


def test_the_unit_is_clean_and_confined_and_still_has_real_time_priority(service):
    verified = run("systemd-analyze", "verify", "--man=no", "backlightd.service")
    assert verified.stdout + verified.stderr == ""
    verdict = run("systemd-analyze", "security", "backlightd.service").stdout.splitlines()[-1]
    assert float(re.search(r": (\d+\.\d)", verdict)[1]) <= 2.0, verdict
    assert Path(f"/proc/{service.pid}").owner() == "backlightd"
    assert "real-time priority is not permitted" not in service.journal()


def test_it_holds_a_delay_inhibitor_with_the_real_logind():
    assert re.search(r"backlightd .* sleep .* delay", run("systemd-inhibit", "--list", "--no-pager").stdout)


@pytest.fixture
def password(service):
    """`outsider` has one, and polkit accepts it for changing a light."""
    run("chpasswd", input="outsider:sesame\n")
    rule = Path("/etc/polkit-1/rules.d/05-ask.rules")
    rule.write_text(
        'polkit.addRule(function (_, who) { if (who.user == "outsider") return polkit.Result.AUTH_SELF; });'
    )
    systemctl("restart", "polkit")
    yield "sesame"
    rule.unlink()
    systemctl("restart", "polkit")


def test_in_a_terminal_a_user_without_rights_is_asked_for_a_password(kernel, password):
    as_outsider = ("setpriv", "--reuid", "outsider", "--regid", "outsider", "--init-groups")
    with Terminal("setsid", "--ctty", "--wait", *as_outsider, "backlightctl", "set", "100%") as terminal:
        terminal.expect("Password: ")
        assert kernel.activity() == []
        wait_for(lambda: not termios.tcgetattr(terminal.tty)[3] & termios.ECHO)
        terminal.type(f"{password}\n")
        assert terminal.exit_status() == 0, terminal.output
    assert kernel.current_ma("panel") == 25


@pytest.mark.usefixtures("password")
def test_without_a_terminal_it_fails_at_once_with_the_remedy(kernel):
    result = as_user("outsider", "backlightctl", "set", "100%")
    assert (result.returncode, "run it in a terminal" in result.stderr, kernel.activity()) == (1, True, [])
