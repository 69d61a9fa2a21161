"""ambient.yaml, ambient.env and the options, through the real program."""

import pytest
from pytest import approx

from tests.support.boards import THREE_CHIPS
from tests.support.processes import BIN, run, wait_for

SETTINGS = """\
sensor: {{device: {folder}, scale: 2.5}}
lights:
  display: {{curve: [[0, 10%], [100, 50%], [10000, 100%]], min: 15%, max: 90%}}
  logo: {{curve: [[0, 80%], [1000, 20%]], min: 70%}}
  keyboard:
"""


@pytest.fixture
def ambient(folder, bus):
    (folder / "in_illuminance_input").write_text("40\n")
    (folder / "ambient.yaml").write_text(SETTINGS.format(folder=folder))
    return [
        BIN / "backlight-ambient",
        "--bus",
        bus,
        "--state-dir",
        folder,
        "--config",
        folder / "ambient.yaml",
    ]


def brightnesses(daemon):
    return [daemon.get(name, "Brightness") for name in ("display", "logo", "keyboard")]


def test_one_process_drives_the_files_lights_and_one_command_pauses_it(start_daemon, ambient, spawn, folder):
    daemon = start_daemon(THREE_CHIPS, "--state-dir", folder)
    spawn(ambient, folder / "ambient.log")
    wait_for(lambda: brightnesses(daemon) == approx([0.5, 0.7, 0]))
    daemon.ctl("auto", "off")
    (folder / "dark").write_text("0\n")
    (folder / "dark").replace(folder / "in_illuminance_input")
    wait_for(lambda: brightnesses(daemon) == approx([0.5, 0.8, 1]))
    daemon.stop()
    assert daemon.start().ctl("auto").stdout == "off\n"
    assert "paused" in run(*ambient, "--show").stdout
    daemon.ctl("auto", "on")
    wait_for(lambda: daemon.currents("panel")[0] == 1.2 and daemon.get("display", "Brightness") == 0.15)


def test_options_win_and_a_second_light_does_not_drop_the_first(daemon, ambient, spawn, folder):
    spawn([*ambient, "-d", "display", "-d", "logo", "--curve", "0:95%,1:95%"], folder / "ambient.log")
    wait_for(lambda: brightnesses(daemon)[:2] == approx([0.9, 0.95]))


@pytest.mark.usefixtures("daemon")
def test_show_has_the_services_settings_and_the_present_lux(ambient, folder):
    rows = [line.split() for line in run(*ambient, "--show").stdout.splitlines()]
    assert rows[0][:3] == ["now:", "100", "lux,"]
    assert {row[0]: (row[1], row[-1]) for row in rows[2:]} == {
        "display": ("15%", "90%"),
        "logo": ("80%", "70%"),
        "keyboard": ("100%", "0%"),
    }
    (folder / "ambient.env").write_text('# Mine.\nOPTIONS="-d display --curve 0:33%,1:33%"\n')
    assert run(*ambient, "--show").stdout.splitlines()[2].split() == ["display", *["33%"] * 9]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("scale", "scael", ":1: sensor.scael: unknown key; did you mean scale?"),
        ("[100, 50%]", "[100, 50]", ":3: lights.display.curve:"),
        ("[100, 50%]", "[100, 5%]", ":3: lights.display.curve: along a curve"),
        ("[100, 50%]", "[100, 0,5]", ":3: lights.display.curve: needs two or more"),
        ("max: 90%", "max: 9%", ":3: lights.display: max must be above 0, and not below min"),
    ],
)
def test_a_mistake_is_named_with_its_line(ambient, folder, old, new, message):
    (folder / "ambient.yaml").write_text(SETTINGS.format(folder=folder).replace(old, new))
    assert f"ambient.yaml{message}" in run(*ambient, check=False).stderr


def test_doctor_shows_the_settings_of_the_running_policy(daemon, ambient, spawn, folder):
    spawn([*ambient, "-d", "display", "--curve", "0:33%,1:33%"], folder / "ambient.log")

    def shown():
        return [line for line in daemon.ctl("doctor", check=False).stdout.splitlines() if "following" in line]

    wait_for(lambda: "following" in (folder / "ambient.log").read_text())
    logged = (folder / "ambient.log").read_text().partition("following")[2].splitlines()[0]
    assert logged[:100] in wait_for(shown)[0]
