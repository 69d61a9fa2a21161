"""Key bindings and scripts on made-up machines, with the config that `setup` writes, judged by the devices' files."""

import json
import os
import re
import shlex

import pytest
from pytest import approx

from tests.support.processes import BIN, PROJECT, run, wait_for

DESKTOP = PROJECT / "contrib/desktop"
# For each file: how to find its commands, each with the event that runs it.
SYNTAX = {
    "sway.conf": r"(?m)^bindsym --locked (\w+) exec (.+)$",
    "i3.conf": r"(?m)^bindsym (\w+) exec --no-startup-id (.+)$",
    "hyprland.conf": r"(?m)^bindel = , (\w+), exec, (.+)$",
    "swayidle.conf": r"(timeout|resume) (?:\d+ )?'(.+?)'",
    "hypridle.conf": r"on-(timeout|resume) = (.+)",
    "waybar.jsonc": r'"([a-z-]+)": "(backlightctl .+)"',
}


class Machine:
    def __init__(self, start_daemon, panel, keyboard=None):
        self.panel, self.keyboard = panel, keyboard
        self.daemon = start_daemon(run(BIN / "backlightctl", "setup", "--print").stdout, emulate=False)
        path = f"{BIN}:{os.environ['PATH']}"
        self._environment = os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": self.daemon.address, "PATH": path}

    def shell(self, command, check=True):
        """Runs a command as a window manager does, and waits for its fade."""
        result = run("sh", "-c", command, env=self._environment, check=check)
        self.daemon.light("display", "Wait")
        return result

    def panel_after(self, command):
        self.shell(command)
        return int(self.panel["brightness"])

    def keyboard_after(self, command):
        self.shell(command)
        return int(self.keyboard["brightness"])


@pytest.fixture
def laptop(tree, start_daemon):
    panel = tree.backlight("intel_backlight", 96000, 48000, tree.connector("card0-eDP-1", "connected"))
    tree.led("input3::capslock")
    return Machine(start_daemon, panel, tree.led("tpacpi::kbd_backlight", 2))


@pytest.fixture
def pi(tree, start_daemon):
    tree.led("ACT", trigger="none [mmc0]")
    return Machine(start_daemon, tree.backlight("panel_backlight@1", 31, 15))


@pytest.fixture(params=["laptop", "pi"])
def machine(request, tree, start_daemon):
    return request.getfixturevalue(request.param)


def commands_in(name):
    return dict(re.findall(SYNTAX[name], (DESKTOP / name).read_text()))


def test_no_command_of_any_file_is_left_out():
    found = {name: len(commands_in(name)) for name in SYNTAX}
    assert found == {path.name: path.read_text().count("backlightctl ") for path in DESKTOP.iterdir()}


@pytest.mark.parametrize("name", ["sway.conf", "i3.conf", "hyprland.conf"])
def test_row_91_the_brightness_keys(machine, name):
    keys, start = commands_in(name), int(machine.panel["brightness"])
    up = machine.panel_after(keys["XF86MonBrightnessUp"])
    assert start < up < 1.3 * start
    assert machine.panel_after(keys["XF86MonBrightnessDown"]) == approx(start, rel=0.01)
    machine.shell("backlightctl set 2%")
    assert machine.panel_after(keys["XF86MonBrightnessDown"]) > 0
    presses, lowest = (
        [keys[f"XF86KbdBrightness{way}"] for way in ("Up", "Up", "Down", "Down")],
        machine.panel["brightness"],
    )
    if machine.keyboard:
        assert list(map(machine.keyboard_after, presses)) == [1, 2, 1, 0]
    else:
        assert "no light matches" in machine.shell(presses[0], check=False).stderr
    assert machine.panel["brightness"] == lowest


@pytest.mark.parametrize("name", ["swayidle.conf", "hypridle.conf"])
def test_the_idle_commands_dim_and_restore(machine, name):
    commands, start = commands_in(name), int(machine.panel["brightness"])
    assert machine.panel_after(commands["timeout"]) == approx(start / 5, rel=0.02)
    assert machine.panel_after(commands["resume"]) == approx(start, rel=0.002)


def test_waybars_module_follows_its_scrolling(machine, spawn, folder):
    def percentages():
        return [json.loads(line)["percentage"] for line in log.read_text().split("\n")[:-1]]

    commands, start = commands_in("waybar.jsonc"), int(machine.panel["brightness"])
    program, *words = shlex.split(commands["exec"])
    spawn([BIN / program, "--bus", machine.daemon.address, *words], log := folder / "waybar.log")
    wait_for(percentages)
    up = machine.panel_after(commands["on-scroll-up"])
    wait_for(lambda: percentages()[-1] > percentages()[0], "the module to follow")
    assert up > start
    assert machine.panel_after(commands["on-scroll-down"]) < up


def test_row_91_a_device_is_chosen_by_the_kernels_name(machine):
    name, highest = machine.panel.link.name, int(machine.panel["max_brightness"])
    for options in (f"-d {name}", f"--device={name} -c backlight", f"-d '{name[:5]}*'"):
        assert machine.panel_after("backlightctl set 30%") < highest
        assert machine.panel_after(f"backlightctl {options} set 100%") == highest
    assert "no light of class" in machine.shell(f"backlightctl -c leds -d {name} get", check=False).stderr


def test_row_91_the_usual_idle_script_saves_and_restores_both_lights(laptop):
    start = laptop.panel_after("backlightctl -e4 -n2 set 5%+")
    assert 0 < laptop.panel_after("backlightctl -s set 10") < 200
    assert laptop.panel_after("backlightctl -r") == start
    steps = "-d tpacpi::kbd_backlight set 2", "-sd '*::kbd_backlight' set 0", "-rd tpacpi::kbd_backlight"
    assert [laptop.keyboard_after(f"backlightctl {step}") for step in steps] == [2, 0, 2]


@pytest.mark.parametrize("scale", ["unknown", "non-linear"])
def test_row_92_a_value_of_the_device_is_refused_with_the_percentage_that_gives_it(tree, start_daemon, scale):
    machine = Machine(start_daemon, tree.backlight("intel_backlight", 96000, 48000, scale=scale))
    result = machine.shell("backlightctl set 9600", check=False)
    assert (result.returncode, machine.panel["brightness"]) == (1, "48000")
    assert "9600 is 10% of the 96000 values of intel_backlight" in result.stderr
    assert machine.panel_after(f"backlightctl set {result.stderr.split()[-1]}") == approx(9600, rel=0.03)


def test_row_92_so_is_a_step_or_a_floor_but_not_the_whole_range(laptop):
    for words, form in {
        "set +4800": "5%+",
        "set 4800-": "5%-",
        "--fade 1s set 9600": "38%",
        "-p set 9600": "38%",
        "--min-value=9600 set 5%-": "38%",
    }.items():
        result = laptop.shell(f"backlightctl {words}", check=False)
        assert (result.returncode, result.stderr.split()[-1], laptop.panel["brightness"]) == (
            1,
            form,
            "48000",
        )
    assert laptop.panel_after("backlightctl set $(($(backlightctl max) / 2))") < 48000
    assert laptop.panel_after("backlightctl set 96000") == 96000
