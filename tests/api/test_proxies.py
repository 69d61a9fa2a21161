"""Proxies that the real generators make from our XML."""

from pathlib import Path

import pytest

from backlightd import names
from tests.support.boards import ADIM, I2C, one_light
from tests.support.processes import PROJECT, run

XML = PROJECT / "daemon/backlightd/api/org.freedesktop.Backlight1.xml"
SOURCES = Path(__file__).with_name("proxies")
STRICT = ("-Wall", "-Wextra", "-Werror")


def flags(package):
    return run("pkg-config", "--cflags", "--libs", package).stdout.split()


@pytest.mark.needs("gdbus")
def test_a_gdbus_proxys_cache_is_right_straight_after_a_call_and_a_reload(start_daemon, folder, monkeypatch):
    generator = ("/usr/bin/python3", "/usr/bin/gdbus-codegen", f"--interface-prefix={names.BUS_NAME}.")
    run(*generator, "--generate-c-code=proxy", XML, cwd=folder)
    run("cc", *STRICT, "-I.", "proxy.c", SOURCES / "gdbus.c", *flags("gio-unix-2.0"), cwd=folder)
    daemon = start_daemon(one_light(ADIM, "kind: indicator"))
    daemon.config.write_text(one_light(ADIM, "kind: keyboard, max_current_ma: 13"))
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", daemon.address)
    levels, before, after = run(folder / "a.out").stdout.splitlines()
    assert levels.split() == [f"{level}/{level}" for level in range(1, 21)]
    assert (before, after) == ("32 indicator", "17 keyboard")


@pytest.mark.needs("qt")
def test_a_qt_proxy_drives_the_chip(start_daemon, folder, monkeypatch):
    examples = PROJECT / "contrib/examples"
    run("/usr/lib/qt6/bin/qdbusxml2cpp", "-i", "backlight1-qt.h", "-p", "proxy", XML, cwd=folder)
    run("/usr/lib/qt6/libexec/moc", "proxy.h", "-o", "moc.cpp", cwd=folder)
    (folder / "all.cpp").write_text('#include "proxy.cpp"\n#include "moc.cpp"\n#include "qt.cpp"\n')
    includes = (f"-I{each}" for each in (examples, SOURCES, folder))
    # Qt's headers take many seconds of processor time, and beside the guests a compiler gets a small share of it.
    run(
        "c++",
        *STRICT,
        "-std=c++17",
        "-fPIC",
        *includes,
        "all.cpp",
        *flags("Qt6DBus"),
        cwd=folder,
        timeout=900,
    )
    daemon = start_daemon(one_light(I2C, "rgb: [0, 1, 2]"))
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", daemon.address)
    assert run(folder / "a.out").stdout == "0.5 1\n"
    assert daemon.currents("chip")[:3] == [0, 10, 0]
