"""The installed units, with the real UPower, the kernel's test_power and keys from uinput."""

import time
from pathlib import Path

import pytest
from evdev import UInput
from evdev import ecodes as codes
from pytest import approx

from bench.battery import set_battery, start_upower
from bench.idle import idle_unit, main_process
from tests.arm.guest import BOARD, wait_long
from tests.support.processes import run
from tests.vm.service import CONFIG, systemctl

UNIT = "backlight-power"
SETTINGS = CONFIG.with_name("power.yaml")
PATTERNS = """
patterns:
  charging: {lights: [keyboard]}
  battery-low: {lights: [keyboard], blink: [300ms, 300ms], priority: 30}
"""
RULES = """\
on_battery: {gain: 50%}
low_battery: {below: 15%, limit: 25%, pattern: battery-low}
charging: {pattern: charging}
"""


@pytest.fixture(scope="module", autouse=True)
def upower():
    systemctl("start", "backlightd")
    start_upower()


@pytest.fixture
def power(service, configure):
    assert systemctl("is-enabled", UNIT, check=False).stdout == "disabled\n"
    configure(BOARD + PATTERNS)
    service.light("display", "SetLevel", "u", 32)
    service.light("keyboard", "SetLevel", "u", 0)
    set_battery("charging", 60)
    SETTINGS.write_text(RULES)
    systemctl("start", UNIT)
    yield
    print(run(UNIT, "--show").stdout)
    systemctl("stop", UNIT)
    SETTINGS.unlink()
    print(journal := run("journalctl", f"--unit={UNIT}", "--unit=upower", "--output=cat").stdout)
    assert "Traceback" not in journal


def wait_until_shown(pins, display_ma, is_led_lit):
    wait_long(
        lambda: (
            (pins.current_ma("panel"), pins.current_ma("keys") > 0)
            == (approx(display_ma, abs=0.8), is_led_lit)
        ),
        f"{display_ma} mA, and a {'lit' if is_led_lit else 'dark'} LED",
    )


def test_unplugging_a_low_battery_and_plugging_in_show_on_the_pins(power, pins):
    wait_until_shown(pins, 25, True)
    set_battery("discharging", 60)
    wait_until_shown(pins, 12.5, False)
    set_battery("discharging", 10)
    for is_led_lit in (True, False) * 2:
        wait_until_shown(pins, 6.25, is_led_lit)
    systemctl("stop", "upower")
    wait_until_shown(pins, 25, False)
    assert "UPower has stopped" in run("backlightctl", "doctor", check=False).stdout
    systemctl("start", "upower")
    wait_until_shown(pins, 6.25, True)

    seen = pins.record("panel")
    systemctl("restart", UNIT)
    wait_long(lambda: "low-battery" in run("backlightctl", "status").stdout, "its report")
    assert (pins.current_ma("panel"), seen) == (approx(6.25, abs=0.8), [])
    set_battery("charging", 10)
    wait_until_shown(pins, 25, True)


def test_its_sandbox_lets_it_read_a_sensor_of_the_kernels_and_a_bad_file_fails_the_reload(power, pins):
    assert run("systemd-analyze", "verify", "--man=no", f"{UNIT}.service").stderr == ""
    process = Path(f"/proc/{main_process(UNIT).pid}")
    assert (process.owner(), "Seccomp:\t2" in (process / "status").read_text()) == (UNIT, True)
    SETTINGS.write_text("on_battery: {gain: 0}")
    assert systemctl("reload", UNIT, check=False).returncode
    # The made-up battery is at 2.6 °C.
    SETTINGS.write_text("hot: {sensor: test_battery, above: 2, limit: 75%}")
    systemctl("reload", UNIT)
    wait_until_shown(pins, 18.75, False)
    SETTINGS.write_text(RULES)
    systemctl("reload", UNIT)
    wait_until_shown(pins, 25, True)


@pytest.mark.parametrize("kernel_repeats", [False, True])
def test_a_key_steps_the_level_and_repeats_down_to_the_lowest(service, pins, kernel_repeats):
    def send(key, value):
        keys.write(codes.EV_KEY, key, value)
        keys.syn()

    run("modprobe", "--all", "uinput", "evdev")
    service.light("display", "SetBrightness", "du", 0.5, 0)
    before_ma = pins.current_ma("panel")
    (settings := CONFIG.with_name("idle.yaml")).write_text("brightness_keys: 10%")
    events = {codes.EV_KEY: [codes.KEY_BRIGHTNESSDOWN, codes.KEY_BRIGHTNESSUP]}
    with UInput(events | ({codes.EV_REP: []} if kernel_repeats else {})) as keys, idle_unit("--dim-after 1h"):
        settings.unlink()
        send(codes.KEY_BRIGHTNESSUP, 1)
        send(codes.KEY_BRIGHTNESSUP, 0)
        wait_long(lambda: pins.current_ma("panel") > before_ma, "a step up")
        time.sleep(1)
        assert service.get("display", "Brightness") == approx(0.6)
        send(codes.KEY_BRIGHTNESSDOWN, 1)
        wait_long(lambda: pins.current_ma("panel") == approx(0.4), "the lowest level")
        time.sleep(1)
        assert pins.current_ma("panel") == approx(0.4)
