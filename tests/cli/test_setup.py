"""`backlightctl setup` on made-up machines. tests/arm/test_kernel_*.py run it on a real kernel and systemd."""

import os
import re
import struct

import pytest

from backlightd.cli import machine, main
from backlightd.cli.commands import setup
from backlightd.policy.ambient import sensors
from tests.support.boards import parse
from tests.support.processes import BIN, run
from tests.support.sys_tree import BRIDGE


def bitmap(*bits):
    value, width = sum(1 << bit for bit in bits), 8 * struct.calcsize("l")
    return " ".join(
        f"{value >> shift & (1 << width) - 1:x}" for shift in reversed(range(0, max(bits) + 1, width))
    )


@pytest.fixture
def config(folder, monkeypatch):
    """Setup's config, with its commands to systemd and udev replaced by ones that only record their words."""
    (programs := folder / "bin").mkdir()
    for name in ("systemctl", "udevadm"):
        (programs / name).write_text(f'#!/bin/sh\necho {name} "$@" >>{folder}/commands\n')
        (programs / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{programs}:{os.environ['PATH']}")
    monkeypatch.setattr(setup, "SYSTEMD_IS_RUNNING", folder)
    monkeypatch.setattr(setup, "_is_root", lambda: True)
    monkeypatch.setattr(setup, "DEFAULT_CONFIG", folder / "etc/backlightd.yaml")
    return setup.DEFAULT_CONFIG


@pytest.fixture
def set_up(tree, config, start_daemon, bus, capsys):
    """Returns the exit status and all that was printed. The service's stand-in is running already."""

    def set_up(board="chips: {panel: {model: kernel}}\nlights: {display: {chip: panel}}"):
        start_daemon(board, emulate=False)
        return main.main(["--bus", bus, "setup"]), "".join(capsys.readouterr())

    return set_up


def printed(check=True):
    return run(BIN / "backlightctl", "setup", "--print", check=check)


def devices_in(text):
    board = parse(text)
    return {name: (light.kind, board.chips[light.chip].device.device) for name, light in board.lights.items()}


def test_it_takes_the_panel_and_the_keyboard_and_every_other_light_works_when_uncommented(tree):
    tree.backlight("acpi_video0", 15, type="firmware"), tree.backlight("10-0045")
    tree.led("tpacpi::kbd_backlight", 2)
    tree.backlight("lcd-backlight", parent=BRIDGE), tree.led("ours::kbd_backlight", parent=BRIDGE)
    awkward = ["ACT", "act", "display", "mmc0::", "0003:046D #1, {é}", "null", "on", "x" * 100]
    for name in awkward:
        tree.led(name)
    text = printed().stdout
    assert devices_in(text) == {"display": ("display", "auto"), "keyboard": ("keyboard", "*kbd_backlight*")}
    everything = devices_in(re.sub("(?m)^  # ", "  ", text))
    assert sorted(device for _, device in everything.values()) == sorted(
        ["auto", "*kbd_backlight*", "10-0045", *awkward]
    )


def test_of_two_keyboards_it_names_one(tree):
    tree.led("a::kbd_backlight"), tree.led("b::kbd_backlight")
    assert devices_in(printed().stdout) == {"keyboard": ("keyboard", "a::kbd_backlight")}


def uncommented():
    return re.sub("(?m)^  # ", "  ", printed().stdout)


def test_row_90_it_takes_the_first_panel_and_offers_the_second(tree, set_up):
    tree.backlight("intel_backlight", parent=tree.connector("card1-eDP-1", "connected"))
    tree.backlight("card1-eDP-2-backlight", parent=tree.connector("card1-eDP-2", "connected"))
    assert re.search(
        "Panel: +intel_backlight.*\nAnother panel: +card1-eDP-2-backlight, on eDP-2", set_up()[1]
    )
    assert devices_in(uncommented()) == {
        "display": ("display", "auto"),
        "edp_2": ("display", "card*-eDP-2-backlight"),
    }


def patterns_in(text):
    board = parse(text)
    return {name: board.chips[light.chip].device.patterns for name, light in board.lights.items()}


def test_row_95_it_makes_one_light_of_a_keyboards_leds_and_one_of_three_colours(tree, set_up):
    tree.backlight()
    keys = [tree.led("rgb:kbd_backlight" + (f"_{n}" if n else ""), 255) for n in range(120)]
    for name in ("red:status", "green:status", "blue:status", "red:power", "green:power", "led0", "led1"):
        tree.led(name, 255)
    assert patterns_in(uncommented()) == {
        "display": ("auto",),
        "keyboard": ("*kbd_backlight*",),
        "status": ("blue:status", "green:status", "red:status"),
        **{name.replace(":", "_"): (name,) for name in ("red:power", "green:power", "led0", "led1")},
    }
    status, output = set_up(uncommented().replace("chip: keys", "chip: keys, default: 100%"))
    assert (status, {key["brightness"] for key in keys}) == (0, {"255"})
    assert re.search(r"(?s)Keyboard light: +rgb:kbd_backlight \(120 LEDs\).*status \(3 LEDs\)", output)


def test_row_95_two_keyboards_with_several_leds_each_stay_two_lights(tree):
    for name in ("a::kbd_backlight", "a::kbd_backlight_1", "b::kbd_backlight", "b::kbd_backlight_1"):
        tree.led(name)
    assert list(patterns_in(uncommented()).values()) == [("a::kbd_backlight*",), ("b::kbd_backlight*",)]


def test_row_88_it_says_how_to_turn_screen_blanking_off(tree, set_up):
    tree.backlight()
    assert re.search("(?s)--now backlight-idle.*Screen Blanking.*sudo raspi-config", set_up()[1])


@pytest.mark.parametrize("channel", ["in_intensity_uv_raw", "in_intensity_uva_raw", "in_intensity_ir_raw"])
def test_row_103_a_sensor_of_invisible_light_is_no_light_sensor(tree, set_up, channel):
    tree.backlight(), tree.sensor("iio:device0", "veml6070", channel)
    status, output = set_up()
    assert (status, "Light sensor:    none" in output, "backlight-ambient" in output) == (0, True, False)


def test_it_looks_for_the_channels_that_the_ambient_policy_can_read():
    assert set(machine.LIGHT_CHANNELS) == {f"in_{name}" for name in sensors._CHANNELS}


def test_with_nothing_to_find_it_says_so_and_points_to_the_example_boards(tree, config, capsys):
    tree.backlight("lcd-backlight", parent=BRIDGE)
    result = printed(check=False)
    assert (result.returncode, result.stdout) == (1, "")
    assert re.search("(?s)found no backlight.*example boards in .*boards", result.stderr)
    tree.led()
    assert (main.main(["setup"]), config.exists()) == (1, False)
    assert "start from: backlightctl setup --print" in capsys.readouterr().err
    assert "device: ACT" in printed().stdout


def test_it_writes_the_config_starts_the_service_and_names_the_policies_of_use(tree, config, set_up, folder):
    tree.backlight()
    (
        tree.sensor("iio:device0", "adxl345", "in_accel_x_raw"),
        tree.sensor("iio:device1", "bh1750", "in_illuminance_raw"),
    )
    tree.input("input0", "A touchpad", axes=bitmap(0, 1), keys=bitmap(0x110, 0x145, 0x14A))
    tree.input("input1", "ADS7846", axes=bitmap(0, 1), keys=bitmap(0x14A))
    mask = os.umask(0o077)
    try:
        status, output = set_up()
    finally:
        os.umask(mask)
    assert (status, config.read_text(), os.listdir(config.parent)) == (0, printed().stdout, [config.name])
    assert (config.stat().st_mode & 0o777, config.parent.stat().st_mode & 0o777) == (0o644, 0o755)
    assert re.search(
        "(?s)udevadm trigger.*enable backlightd.*restart backlightd", (folder / "commands").read_text()
    )
    assert re.search("(?s)10-0045.*bh1750.*ADS7846.*--now backlight-idle.*--now backlight-ambient", output)


def test_an_on_off_panel_gets_no_advice_to_dim(tree, set_up):
    tree.backlight(maximum=1), tree.sensor("iio:device0", "bh1750", "in_illuminance_input")
    tree.input("input3", "Goodix", properties="2")
    status, output = set_up()
    assert (status, "backlight-ambient" in output) == (0, False)
    assert re.search("(?s)on and off only.*Goodix.*To turn the display off while nobody touches it", output)


def test_it_reports_a_chip_that_does_not_work(tree, set_up):
    tree.backlight()
    status, output = set_up("chips: {panel: {model: kernel, device: gone}}\nlights: {display: {chip: panel}}")
    assert (status, "not all of it works" in output, "backlight-idle" in output) == (1, True, False)


@pytest.mark.parametrize("is_dangling_link", [False, True])
def test_it_never_overwrites_and_then_starts_nothing(tree, config, folder, capsys, is_dangling_link):
    tree.backlight()
    config.parent.mkdir()
    config.symlink_to(folder / "nowhere") if is_dangling_link else config.write_text("mine")
    assert main.main(["setup"]) == 1
    assert "setup never overwrites it" in capsys.readouterr().err
    assert not config.exists() if is_dangling_link else config.read_text() == "mine"
    assert not (folder / "commands").exists()


def test_after_a_failed_start_it_can_be_run_again(tree, config, set_up, folder, capsys):
    tree.backlight()
    good = (systemctl := folder / "bin/systemctl").read_text()
    systemctl.write_text("#!/bin/sh\necho Unit is masked. >&2; exit 1")
    assert main.main(["setup"]) == 1
    assert "has failed: Unit is masked." in capsys.readouterr().err
    systemctl.write_text(good)
    assert set_up()[0] == 0


def test_without_root_it_says_to_use_sudo(tree, config, unprivileged, capsys):
    tree.backlight()
    config.parent.mkdir(0o555)
    # This imports what the command needs, which the other user might not be allowed to read.
    assert main.main(["setup", "--print"]) == 0
    with unprivileged():
        assert main.main(["setup"]) == 1
    assert "run: sudo backlightctl setup" in capsys.readouterr().err


@pytest.mark.parametrize("has_battery", [True, False])
def test_it_suggests_the_power_policy_only_for_the_machines_own_battery(tree, set_up, has_battery):
    tree.backlight()
    tree.power_supply("AC", type="Mains"), tree.power_supply("hid-mouse", type="Battery", scope="Device")
    tree.power_supply("BAT0", type="Battery", present=int(has_battery))
    output = set_up()[1]
    assert [each in output for each in ("BAT0", "power.yaml", "--now backlight-power")] == [has_battery] * 3
