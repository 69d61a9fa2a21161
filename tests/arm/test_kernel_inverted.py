"""The kernel's own pwm-backlight with a wrong polarity, with and without an enable line."""

import os
import signal
import time
from pathlib import Path

import pytest
from pytest import approx

from tests.arm.guest import wait_long
from tests.arm.kernel_guest import ctl, install_afresh, read
from tests.vm.service import CONFIG, systemctl

# As in machine/inverted-pwm-panel.dtsi.
PWM_LINES, ENABLE_LINE = {"plain": 6, "gated": 4}, 5
BOARD = """
chips:
  plain: {model: kernel, device: backlight-plain, inverted: true}
  gated: {model: kernel, device: backlight-gated, inverted: true}
lights:
  plain: {chip: plain}
  gated: {chip: gated}
"""
each_panel = pytest.mark.parametrize("panel", PWM_LINES)


def device(panel):
    return Path(f"/sys/class/backlight/backlight-{panel}")


def light(trace, panel):
    return trace.duty(PWM_LINES[panel]) if panel == "plain" or trace.is_high(ENABLE_LINE) else 0


def near(value):
    return approx(value / 255, abs=0.03)


@pytest.mark.parametrize(("panel", "at_0"), [("plain", 1), ("gated", 0)])
def test_the_kernel_alone_does_what_the_emulated_device_does(trace, panel, at_0):
    wait_long(device(panel).exists, "the driver")
    for attribute, value, share in [
        ("brightness", 0, at_0),
        ("brightness", 255, 0),
        ("bl_power", 4, at_0),
        ("bl_power", 0, 0),
        ("brightness", 55, near(200)),
    ]:
        (device(panel) / attribute).write_text(str(value))
        assert light(trace, panel) == share, (attribute, value)


def test_the_first_start_keeps_the_light_that_it_finds(kernel_service, trace):
    install_afresh()
    ctl("setup")
    systemctl("stop", "backlightd")
    CONFIG.write_text(BOARD)
    systemctl("start", "backlightd")
    for panel in PWM_LINES:
        assert (ctl(f"-d {panel} get"), light(trace, panel)) == ("200\n", near(200))


@each_panel
def test_row_84_off_is_dark_and_the_top_is_bright(kernel_service, trace, panel):
    enable_edges = trace.edges(ENABLE_LINE)[:]
    for command, share in [
        ("set 100%", near(255)),
        ("off", 0),
        ("on", near(255)),
        ("--fade 500ms set 0", 0),
        ("--fade 500ms set 100%", near(255)),
        ("set 64", near(64)),
    ]:
        ctl(f"-d {panel} {command}"), kernel_service.light(panel, "Wait")
        assert (light(trace, panel), read(device(panel) / "bl_power")) == (share, "0"), command
    assert trace.edges(ENABLE_LINE) == enable_edges


@each_panel
def test_row_84_a_dark_panel_gets_no_pulse_and_a_kill_leaves_it_lit(kernel_service, trace, panel):
    ctl(f"-d {panel} set 100%"), ctl(f"-d {panel} gain night 0 --lease 10min")
    assert light(trace, panel) == 0
    dark_since_s = time.monotonic()
    ctl(f"reset {panel}"), ctl(f"-d {panel} set 100%")
    assert (light(trace, panel), trace.edges(PWM_LINES[panel])[-1][0] < dark_since_s) == (0, True)
    os.kill(kernel_service.pid, signal.SIGKILL)
    systemctl("stop", "backlightd")
    assert light(trace, panel) == near(255)
    systemctl("start", "backlightd")
