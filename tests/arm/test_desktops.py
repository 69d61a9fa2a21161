"""The desktops' own programs find the display and set it. See `contrib/run test-desktops`."""

import shutil
import socket
import struct
import subprocess
from pathlib import Path

import pytest

from tests.arm.guest import PANEL, wait_long
from tests.support.processes import run
from tests.vm.service import systemctl

ROOT = Path("/desktops")
KDE = "org.kde.powerdevil.backlighthelper"
RUNTIME = Path("/run/user/0")
# The bar's colour spells its reading, so that a screenshot can be read without knowing the font.
WAYBAR = """{
    "modules-left": ["backlight"],
    "backlight": {"format": "<span background='#ff0{percent:03}'>          </span>", "scroll-step": 10}
}"""


def inside(*command):
    return ["chroot", ROOT, "env", "PKEXEC_UID=0", *command]


@pytest.fixture(scope="module", autouse=True)
def _desktops():
    ROOT.mkdir(exist_ok=True)
    run("mount", "LABEL=desktops", ROOT)
    for folder in ("sys", "dev", "proc", "run"):
        run("mount", "--rbind", f"/{folder}", ROOT / folder)
    for name in ("passwd", "group", "machine-id"):
        shutil.copy(f"/etc/{name}", ROOT / "etc")


@pytest.fixture(autouse=True)
def _dim(service):
    service.light("display", "SetBrightness", "du", 0.5, 0)


def wait_for_current(pins, current_ma):
    wait_long(lambda: pins.current_ma("panel") == current_ma, f"{current_ma} mA")


def test_gnome(pins):
    run(*inside("/usr/libexec/gsd-backlight-helper", PANEL.resolve(), "1000"))
    wait_for_current(pins, 25)


def test_xfce(pins):
    helper = inside("xfpm-power-backlight-helper")
    assert [run(*helper, flag).stdout.strip() for flag in ("--get-brightness", "--get-max-brightness")] == [
        "500",
        "1000",
    ]
    run(*helper, "--set-brightness", "1000")
    wait_for_current(pins, 25)


def qt_text(text):
    return struct.pack(">I", 2 * len(text)) + text.encode("utf-16-be")


def qt_map(**numbers):
    """A QVariantMap of ints, as QDataStream writes it."""
    items = (qt_text(key) + struct.pack(">IBi", 2, 0, value) for key, value in numbers.items())
    return struct.pack(">I", len(numbers)) + b"".join(items)


async def test_kde(service, client, pins):
    for folder, pattern in (
        ("dbus-1/system.d", f"{KDE}.conf"),
        ("dbus-1/system.d", "org.kde.kf6auth.conf"),
        ("polkit-1/actions", f"{KDE}.policy"),
    ):
        shutil.copy(ROOT / "usr/share" / folder / pattern, f"/usr/share/{folder}")
    systemctl("reload", "dbus")
    systemctl("restart", "polkit")

    async def act(action, **numbers):
        arguments = f"{KDE}.{action}", client.connection.unique_name.encode(), {}, qt_map(**numbers), {}
        [reply] = await client.connection.call(
            KDE, "/", "org.kde.kf6auth.performAction", "saya{sv}aya{sh}", *arguments
        )
        return reply

    [helper] = ROOT.glob("usr/lib/kf6/kauth/libexec/backlighthelper")
    with subprocess.Popen(inside(f"/{helper.relative_to(ROOT)}")) as process:
        try:
            wait_long(lambda: service.has_owner(KDE), "the helper")
            assert qt_text(str(PANEL.resolve())) in await act("syspath")
            assert (await act("brightness")).startswith(qt_map(brightness=500))
            await act("setbrightness", brightness=1000, animationDuration=0)
            wait_for_current(pins, 25)
        finally:
            process.kill()


def virtual_pointer(wayland):
    """Returns a function that scrolls up at (10, 10). The pointer has to last, for Waybar to bind it."""
    display, registry, manager, pointer = 1, 2, 3, 4

    def request(target, opcode, *words, start=b""):
        body = start + struct.pack(f"{len(words)}i", *words)
        wayland.sendall(struct.pack("IHH", target, opcode, 8 + len(body)) + body)

    request(display, 1, registry)
    events, interface = b"", struct.pack("I32s", 32, b"zwlr_virtual_pointer_manager_v1")
    while interface not in events:
        events += wayland.recv(4096)
    request(registry, 0, 1, manager, start=events[: events.index(interface)][-4:] + interface)
    request(manager, 0, 0, pointer)

    def scroll_up():
        for opcode, *words in ((1, 0, 10, 10, 320, 120), (4,), (7, 0, 0, -15 * 256, -1), (4,)):
            request(pointer, opcode, *words)  # Move, end the frame, turn the wheel, end the frame.

    return scroll_up


def test_waybars_own_module_moves_the_chip_and_follows_backlightctl(service, pins):
    (ROOT / "root/waybar.json").write_text(WAYBAR)
    (ROOT / "root/waybar.css").write_text("")
    (ROOT / "root/sway.conf").write_text(
        "xwayland disable\noutput * mode 320x120\nexec waybar -c /root/waybar.json -s /root/waybar.css\n"
    )
    run(*inside("glib-compile-schemas", "/usr/share/glib-2.0/schemas"), check=False, timeout=600)
    # Waybar sets the brightness through logind, so it needs an active login.
    login = ["User=root", "PAMName=login", "TTYPath=/dev/tty1", "Environment=XDG_SEAT=seat0 XDG_VTNR=1"]
    sway = [
        "WLR_BACKENDS=headless",
        "WLR_RENDERER=pixman",
        "dbus-run-session",
        "sway",
        "-c",
        "/root/sway.conf",
    ]
    run("systemd-run", "--unit=sway", *(f"--property={each}" for each in login), *inside(*sway))

    def in_sway(*command):
        return run(
            *inside(f"XDG_RUNTIME_DIR={RUNTIME}", "WAYLAND_DISPLAY=wayland-1", *command),
            check=False,
            text=False,
        )

    def reading():
        pixel = in_sway("grim", "-t", "ppm", "-g", "10,10 1x1", "-").stdout[-3:].hex()
        return int(pixel[3:]) if pixel.startswith("ff0") else None

    try:
        wait_long(lambda: reading() == 50, "Waybar to show 50 %")
        run("backlightctl", "set", "70%")
        wait_long(lambda: reading() == 70, "Waybar to show 70 %")
        before_ma = pins.current_ma("panel")

        with socket.socket(socket.AF_UNIX) as wayland:
            wayland.connect(f"{RUNTIME}/wayland-1")
            scroll_up = virtual_pointer(wayland)
            wait_long(lambda: scroll_up() or service.get("display", "Brightness") > 0.7, "a scroll to arrive")
        service.light("display", "Wait")
        assert before_ma < pins.current_ma("panel") == service.get("display", "CurrentMilliamps")
    finally:
        print(run("journalctl", "--lines=60", "--output=cat").stdout)
        systemctl("kill", "sway", check=False)
