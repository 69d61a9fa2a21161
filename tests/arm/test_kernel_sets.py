"""Three LEDs of the kernel's own leds-pwm as one light. It follows test_kernel_inverted.py, which installs."""

from pathlib import Path

from pytest import approx

from tests.arm.guest import wait_long
from tests.arm.kernel_guest import ctl, read, uncomment
from tests.support.processes import run
from tests.vm.service import CONFIG, systemctl

# As in machine/inverted-pwm-panel.dtsi.
COLOR_LINES = (0, 1, 2)
GREEN = Path("/sys/class/leds/green:status")
DRIVER = Path("/sys/bus/platform/drivers/leds_pwm")


def duties(trace):
    return [trace.duty(line) for line in COLOR_LINES]


def near(*values):
    return approx([value / 255 for value in values], abs=0.03)


def test_row_95_setup_finds_the_three_and_they_are_one_rgb_light(kernel_service, trace):
    CONFIG.write_text(ctl("setup --print"))
    uncomment("status")
    assert ("[none]" in read(GREEN / "trigger"), duties(trace)) == (True, [0, 1, 0])
    ctl("-d status color ff8000"), ctl("-d status set 100%")
    assert duties(trace) == near(255, 55, 0)
    ctl("-d status --fade 500ms set 128"), kernel_service.light("status", "Wait")
    assert duties(trace) == near(128, 27, 0)


def test_row_95_a_flash_has_its_colour(kernel_service, trace):
    ctl("-d status set 0")
    assert duties(trace) == [0, 0, 0]
    counts = [len(trace.edges(line)) for line in COLOR_LINES]
    ctl("-d status flash 3 --color blue --time 400ms"), kernel_service.light("status", "Wait")
    assert duties(trace) == [0, 0, 0]
    assert [len(trace.edges(line)) - count for line, count in zip(COLOR_LINES, counts, strict=True)] == [
        0,
        0,
        6,
    ]


def test_row_95_brightnessctl_on_one_led_changes_the_colour(kernel_service, trace):
    ctl("-d status color red")
    run("brightnessctl", "--device", "blue:status", "set", "255")
    wait_long(lambda: "ff00ff" in ctl("-d status color"), "the colour on the bus")
    assert duties(trace) == [1, 0, 1]


def test_row_95_while_the_leds_are_gone_the_panel_works_and_they_come_back_in_their_colour(
    kernel_service, trace
):
    (DRIVER / "unbind").write_text("status-leds")
    wait_long(lambda: not kernel_service.chip_property("status", "Available"), "the loss")
    ctl("set 99")
    assert kernel_service.get("display", "Level") == 99
    (DRIVER / "bind").write_text("status-leds")
    wait_long(lambda: kernel_service.chip_property("status", "Available"), "the return")
    assert duties(trace) == [1, 0, 1]


def test_row_95_without_all_three_colours_they_dim_together_and_a_stop_gives_the_trigger_back(
    kernel_service, trace
):
    ctl("-d status set 0")
    CONFIG.write_text(CONFIG.read_text().replace('"blue:status", ', ""))
    ctl("reload"), ctl("-d status set 64")
    assert duties(trace) == near(64, 64, 0)
    systemctl("stop", "backlightd")
    assert "[default-on]" in read(GREEN / "trigger")
