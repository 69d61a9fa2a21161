"""The kernel's own pwm-backlight and multicolor LED, shared with brightnessctl. test_kernel_reboot.py follows."""

import contextlib
import random
import time
from pathlib import Path

import pytest
from pytest import approx

from backlightd.client import connect
from bench.idle import idle_unit, touch, touchscreen
from bench.stage import Process
from tests.arm.guest import STATE, wait_long
from tests.arm.kernel_guest import PANEL, ctl, install_afresh, read, uncomment
from tests.support.processes import eventually, run
from tests.vm.service import CONFIG, systemctl

# As in machine/pwm-panel.dtsi.
PANEL_LINE, COLOR_LINES = 6, (0, 1, 2)
LED = Path("/sys/class/leds/rgb:status")
DRIVER = Path("/sys/bus/platform/drivers/pwm-backlight")


def near(value):
    return approx(value / 255, abs=0.03)


def brightnessctl(value, *options):
    run("brightnessctl", "--device", PANEL.name, *options, "set", value)


def restore():
    run("brightnessctl", "--device", PANEL.name, "--restore")


@contextlib.contextmanager
def scheduled_dark():
    path = CONFIG.with_name("schedule.yaml")
    path.write_text(
        "awake_for: 5s\nlights:\n  display:\n    - {at: 7:00, gain: 100%}\n    - {at: 23:00, gain: 0}\n"
    )
    clock_ahead_s = time.time() - time.monotonic()
    run("date", "--set", "tomorrow 03:00")
    systemctl("start", "backlight-schedule")
    try:
        yield
    finally:
        systemctl("stop", "backlight-schedule")
        ctl("gain schedule clear")
        path.unlink()
        run("date", "--set", f"@{time.monotonic() + clock_ahead_s}")


@pytest.fixture
async def display(kernel_service):
    async with connect() as client:
        yield await client.light("display")


async def reaches(light, target_level, level):
    async def has():
        state = await light.refresh()
        return (state.target_level, state.level) == (target_level, level)

    await eventually(has, f"level {level} of {target_level}")


def test_setup_keeps_the_level_that_it_finds(kernel_service, trace):
    wait_long(lambda: PANEL.exists() and LED.exists(), "the drivers")
    install_afresh()
    assert systemctl("is-active", f"systemd-backlight@backlight:{PANEL.name}").stdout == "active\n"
    brightnessctl(200)
    print(ctl("setup"))
    assert (ctl("get"), ctl("max"), trace.duty(PANEL_LINE)) == ("200\n", "255\n", near(200))
    assert "warn" not in ctl("doctor")


def test_the_panel_follows_the_commands(kernel_service, trace):
    for command, value in [("set 100%", 255), ("--fade 300ms set 64", 64), ("off", 0), ("on", 64)]:
        ctl(command), kernel_service.light("display", "Wait")
        assert trace.duty(PANEL_LINE) == near(value)


def test_the_uncommented_multicolor_led_is_an_rgb_light(kernel_service, trace):
    uncomment("rgb_status")
    ctl("-d rgb_status color ff8000"), ctl("-d rgb_status set 100%")
    assert [trace.duty(line) for line in COLOR_LINES] == [1, near(55), 0]
    (LED / "multi_intensity").write_text("255 0 0")
    wait_long(lambda: "0000ff" in ctl("-d rgb_status color"), "the colour on the bus")
    ctl("-d rgb_status set 0")
    assert [trace.duty(line) for line in COLOR_LINES] == [0, 0, 0]


def test_the_idle_policy_dims_and_darkens_the_panel_and_a_touch_lights_it(kernel_service, trace):
    ctl("set 200")
    with touchscreen() as screen, idle_unit("--dim-after 4s --dim 30% --off-after 12s"):
        wait_long(lambda: trace.duty(PANEL_LINE) == near(60), "the dim")
        wait_long(lambda: trace.duty(PANEL_LINE) == 0, "the dark")
        touch(screen, is_down=True), touch(screen, is_down=False)
        wait_long(lambda: trace.duty(PANEL_LINE) == near(200), "the light")


async def test_brightnessctls_write_shows_on_the_bus_and_is_not_echoed(display, trace):
    async def write_count():
        return (await display.client.properties(display.state.chip, ""))["Statistics"]["writes"]

    origins, count = [], await write_count()
    await display.client.on_brightness(lambda path, brightness, origin: origins.append(origin))
    brightnessctl(77)
    await reaches(display, 77, 77)
    assert (trace.duty(PANEL_LINE), origins, await write_count()) == (near(77), ["sysfs"], count)


async def test_it_ends_a_fade(display, trace):
    await display.set_level(255)
    await display.set_brightness(0.1, 20_000)
    await eventually(lambda: int(read(PANEL / "brightness")) < 245)
    brightnessctl(250)
    await reaches(display, 250, 250)
    assert (trace.duty(PANEL_LINE), read(PANEL / "brightness")) == (near(250), "250")


async def test_under_a_gain_it_sets_brightness_and_the_gain_goes_on(display, trace):
    await display.set_gain("night", 0.5)
    brightnessctl(180)
    await reaches(display, 180, 90)
    assert trace.duty(PANEL_LINE) == near(90)
    await display.clear_gain("night")
    assert trace.duty(PANEL_LINE) == near(180)


def comes_to(service, trace, target_level, value):
    wait_long(lambda: service.get("display", "TargetLevel") == target_level, f"level {target_level}")
    wait_long(lambda: read(PANEL / "brightness") == str(value), f"the value {value}")
    assert trace.duty(PANEL_LINE) == (near(value) if value else 0)


def test_row_85_save_dim_and_restore_under_a_gain_lose_nothing(kernel_service, trace):
    ctl("set 200"), ctl("gain night 40% --lease 10min")
    for _ in range(3):
        brightnessctl(50, "--save")
        comes_to(kernel_service, trace, 50, 20)
        restore()
        comes_to(kernel_service, trace, 200, 80)
    brightnessctl(50, "--save")
    comes_to(kernel_service, trace, 50, 20)
    systemctl("restart", "backlightd")
    comes_to(kernel_service, trace, 50, 20)
    ctl("gain night clear")
    restore()
    comes_to(kernel_service, trace, 200, 200)


def test_row_85_after_a_save_in_a_scheduled_dark_a_touch_lights_the_panel(kernel_service, trace):
    ctl("set 200")
    with scheduled_dark(), touchscreen() as screen, idle_unit("--dim-after 1h"):
        wait_long(lambda: run("backlightctl", "idle", check=False).returncode == 0, "backlight-idle")
        for is_touched_first in (False, True):
            comes_to(kernel_service, trace, 200, 0)
            brightnessctl(50, "--save")
            comes_to(kernel_service, trace, 50, 0)
            if not is_touched_first:
                restore()
                comes_to(kernel_service, trace, 200, 0)
            touch(screen, is_down=True), touch(screen, is_down=False)
            if is_touched_first:
                wait_long(lambda: trace.duty(PANEL_LINE) == near(50), "the dim light")
                restore()
            wait_long(lambda: trace.duty(PANEL_LINE) == near(200), "the light")
    comes_to(kernel_service, trace, 200, 200)


def test_row_87_a_foreign_bl_power_is_seen_unasked_and_only_reset_clears_it(kernel_service, trace):
    ctl("set 200")
    (PANEL / "bl_power").write_text("4")
    wait_long(lambda: kernel_service.get("display", "DarkCauses"), "the cause on the bus")
    result = run("backlightctl", "on", check=False)
    assert (result.returncode, "bl_power" in result.stderr, trace.duty(PANEL_LINE)) == (1, True, 0)
    ctl("reset")
    assert (trace.duty(PANEL_LINE), "dark" in ctl("status")) == (near(200), False)


def test_a_restart_keeps_a_blank_and_a_stop_gives_the_panel_back(kernel_service, trace):
    ctl("set 200"), ctl("off")
    assert trace.duty(PANEL_LINE) == 0
    since_s = time.monotonic()
    systemctl("restart", "backlightd")
    assert ("blanked" in ctl("status"), trace.duty(PANEL_LINE)) == (True, 0)
    assert [edge for edge in trace.edges(PANEL_LINE) if edge[0] > since_s and edge[1]] == []
    systemctl("stop", "backlightd")
    assert trace.duty(PANEL_LINE) == near(200)
    systemctl("start", "backlightd")
    comes_to(kernel_service, trace, 200, 200)


async def test_a_thousand_mixed_writes_end_at_the_last(display, trace):
    """They come in runs of ten with no pause, and each run must end at its last write."""
    choose = random.Random(23)
    for _ in range(100):
        for _ in range(10):
            value, side = choose.choice([0, 1, 40, 128, 255]), choose.randrange(4)
            if side == 0:
                brightnessctl(value)
            elif side == 1:
                (PANEL / "brightness").write_text(str(value))
            else:
                await display.set_level(value)
        await reaches(display, value, value)
        await display.wait()
        assert read(PANEL / "brightness") == str(value)
        assert not value or read(PANEL / "bl_power") == "0"
    assert trace.duty(PANEL_LINE) == near(value)


def test_a_driver_that_is_bound_again_gets_the_level_with_no_request(kernel_service, trace):
    ctl("set 30")
    (DRIVER / "unbind").write_text(PANEL.name)
    wait_long(lambda: not kernel_service.chip_property("panel", "Available"), "the loss")
    (DRIVER / "bind").write_text(PANEL.name)
    wait_long(lambda: kernel_service.chip_property("panel", "Available"), "the return")
    assert trace.duty(PANEL_LINE) == near(30)
    brightnessctl(99)
    wait_long(lambda: kernel_service.get("display", "Level") == 99, "the change on the bus")


def test_at_rest_only_the_watchdog_wakes_it(kernel_service):
    daemon = Process(kernel_service.pid)

    def is_quiet():
        before = daemon.wake_ups()
        time.sleep(10)
        return daemon.wake_ups() == before

    wait_long(is_quiet, "ten seconds between two beats of the watchdog")


def test_the_system_goes_down_dimmed_and_systemd_backlight_has_another_level(kernel_service):
    ctl("set 150"), ctl("gain night 10% --lease 10min")
    wait_long(lambda: str(kernel_service.get("display", "Brightness")) in STATE.read_text(), "the save")
    # It saves as it stops, and so not again at the shutdown. After a power cut, too, its level would be stale.
    systemctl("stop", f"systemd-backlight@backlight:{PANEL.name}")
    [saved] = Path("/var/lib/systemd/backlight").glob(f"*:{PANEL.name}")
    assert read(saved) == "15"
