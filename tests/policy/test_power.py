"""backlight-power, judged by the LEDs' currents. tests/arm has it with the real UPower."""

import codecs
import os
import re
import signal

import pytest
from pytest import approx

from backlightd.errors import ConfigError
from backlightd.policy.power.settings import read_settings
from tests.support.kiosk import UPower, on_virtual_bus
from tests.support.processes import BIN, run, wait_for, wakeups_in

BOARD = """\
chips:
  panel: {model: cat3649, pwm: {chip: 0}}
  dimmer: {model: n64l1603, i2c: {bus: 1, address: 0x68}}
lights:
  display: {chip: panel, default: 1}
  status: {chip: dimmer, rgb: [0, 1, 2]}
patterns:
  battery-low: {lights: [status], color: red, priority: 30}
  charged: {lights: [status], color: "#00ff00"}
  charging: {lights: [status], color: blue}
"""
SAMPLE = """\
# For the handheld, up to 70 °C.
lights: [display]
on_battery: {gain: 70%}
low_battery: {below: 15%, limit: 30%, pattern: battery-low}
charging: {pattern: charging}
charged: {pattern: charged}
hot:
  - {sensor: cpu-thermal, above: 70, limit: 50%}
  - {above: 85, limit: 20%}
"""
SETTLED_S = 7


async def start(kiosk, settings=SAMPLE, celsius=40, **battery):
    kiosk.heat(celsius)
    kiosk.upower.set(**battery)
    await kiosk.upower.start(kiosk.bus)
    await kiosk.start(BOARD)
    await kiosk.start_power(settings)
    await kiosk.wait(2)


def shown(kiosk):
    """The display's current in percent, and the status light's colour."""
    lit = [color for color, ma in zip(("red", "green", "blue"), kiosk.currents("dimmer"), strict=False) if ma]
    return round(kiosk.currents()[0] * 4), "+".join(lit)


async def after(kiosk, duration_s=SETTLED_S, **battery):
    kiosk.upower.set(**battery)
    await kiosk.wait(duration_s)
    return shown(kiosk)


def watch(kiosk):
    """Returns a list that gets each change of any LED from now on."""
    shown(kiosk)
    changes = []
    kiosk.on_signal = lambda chip, _, name, ma: name.endswith("_ma") and changes.append((chip, name, ma))
    return changes


async def problems(kiosk):
    return " ".join((await kiosk.report_of("power")).get("Problems", []))


UNPLUGGED = {"OnBattery": True, "State": UPower.DISCHARGING}
PLUGGED = {"OnBattery": False, "State": UPower.CHARGING}


@on_virtual_bus
async def test_a_day_in_the_life_of_a_battery(kiosk):
    await start(kiosk)
    assert shown(kiosk) == (100, "blue")
    assert await after(kiosk, State=UPower.FULL, Percentage=100) == (100, "green")
    assert await after(kiosk, **UNPLUGGED) == (70, "")
    assert await after(kiosk, Percentage=15) == (70, "")
    assert await after(kiosk, Percentage=14) == (30, "red")
    assert (await kiosk.report_of("power"))["State"] == "low-battery"
    assert await after(kiosk, **PLUGGED) == (100, "blue")
    reasons = {each.reason for each in await kiosk.client.history() if each.by == "power"}
    assert {"on battery", "battery below 15%", "no longer charging"} <= reasons


@pytest.mark.parametrize(
    ("battery", "wanted"),
    [
        ({"State": UPower.PENDING_CHARGE, "Percentage": 80}, (100, "green")),
        ({"State": UPower.PENDING_CHARGE, "Percentage": 5}, (100, "")),
        ({"IsPresent": False, "State": 0, "Percentage": 0}, (100, "")),
        (UNPLUGGED | {"Percentage": 5}, (30, "red")),
    ],
)
@on_virtual_bus
async def test_what_it_finds_at_its_start_shows_at_once_and_stays(kiosk, battery, wanted):
    await start(kiosk, **battery)
    assert (shown(kiosk), await after(kiosk, 300), await problems(kiosk)) == (wanted, wanted, "")


@on_virtual_bus
async def test_a_wobbling_gauge_changes_the_light_once(kiosk):
    await start(kiosk, **UNPLUGGED, Percentage=16)
    assert await after(kiosk, Percentage=14) == (30, "red")
    changes = watch(kiosk)
    for percent in (16, 13, 19, 14, 17, 0, 18) * 3:
        await after(kiosk, 40, Percentage=percent)
    assert changes == []
    assert await after(kiosk, Percentage=21) == (70, "")


@on_virtual_bus
async def test_0_percent_after_a_boot_or_a_resume_is_believed_only_if_it_lasts(kiosk):
    await start(kiosk, **UNPLUGGED, Percentage=0)
    changes = watch(kiosk)
    for percent in (0, 60, 0, 60):
        await after(kiosk, 35, Percentage=percent)
    assert (changes, shown(kiosk)) == ([], (70, ""))
    assert await after(kiosk, 65, Percentage=0) == (30, "red")


@pytest.mark.parametrize("period_s", [0.5, 5, 30])
@on_virtual_bus
async def test_a_weak_charger_that_flips_the_state_changes_nothing(kiosk, period_s):
    await start(kiosk, Percentage=10)
    changes = watch(kiosk)
    for state in (UPower.DISCHARGING, UPower.CHARGING) * 10:
        await after(kiosk, period_s, State=state)
    assert changes == []


@on_virtual_bus
async def test_a_charger_that_cannot_keep_up_leaves_the_limit_until_the_battery_has_recovered(kiosk):
    await start(kiosk, Percentage=10)
    assert await after(kiosk, 70, State=UPower.DISCHARGING) == (30, "red")
    assert await after(kiosk, 300, State=UPower.CHARGING) == (30, "red")
    assert await after(kiosk, Percentage=25) == (100, "blue")


@on_virtual_bus
async def test_a_charger_that_comes_and_goes_is_soon_ignored(kiosk):
    await start(kiosk)
    for battery in (UNPLUGGED, PLUGGED) * 3:
        await after(kiosk, 5, **battery)
    changes = watch(kiosk)
    for battery in (UNPLUGGED, PLUGGED) * 20:
        await after(kiosk, 5, **battery)
    assert changes == []
    assert await after(kiosk, 35, **UNPLUGGED) == (70, "")


@on_virtual_bus
async def test_the_batterys_holds_go_and_come_with_upower_and_the_heats_stay(kiosk, caplog):
    await start(kiosk, celsius=75, **UNPLUGGED, Percentage=5)
    kiosk.upower.stop()
    assert (await after(kiosk), "UPower has stopped" in await problems(kiosk)) == ((50, ""), True)
    await kiosk.restart_policy("power")
    assert (await after(kiosk), "cannot ask UPower" in await problems(kiosk)) == ((50, ""), True)
    await kiosk.upower.start(kiosk.bus)
    assert (await after(kiosk), await problems(kiosk)) == ((30, "red"), "")


@on_virtual_bus
async def test_the_stages_of_heat_begin_above_their_thresholds_and_end_well_below(kiosk):
    await start(kiosk)
    seen = []
    for celsius in (70, 71, 67, 72, 86, 82, 79, 66, 64):
        kiosk.heat(celsius)
        seen.append((await after(kiosk, 20))[0])
    assert seen == [100, 50, 50, 50, 20, 20, 50, 50, 100]


@on_virtual_bus
async def test_only_the_lowest_gain_of_a_sections_stages_counts_and_none_darkens(kiosk):
    stages = "[{below: 30%, gain: 50%}, {below: 20%, gain: 40%}, {below: 5%, gain: 0.0001%, limit: 0}]"
    await start(kiosk, f"low_battery: {stages}", **UNPLUGGED)
    assert [(await after(kiosk, Percentage=each))[0] for each in (25, 15, 3)] == [50, 40, 1]


@on_virtual_bus
async def test_if_the_sensor_fails_while_hot_the_limit_stays_through_any_upkeep(kiosk):
    await start(kiosk, celsius=90)
    changes = watch(kiosk)
    kiosk.heat(None)
    await kiosk.wait(60)
    await kiosk.reload_policy("power")
    await kiosk.restart_policy("power")
    await kiosk.wait(60)
    await kiosk.stop("power")
    await kiosk.wait(10)
    await kiosk.start_power(SAMPLE.replace("85", "84"))
    await kiosk.restart_daemon()
    await kiosk.restart_bus()
    assert await after(kiosk, 60) == (20, "blue")
    assert [ma for chip, _, ma in changes if chip == "panel" and ma > 5.01] == []
    assert re.search("temp reads ''.*stays", await problems(kiosk))
    kiosk.heat(40)
    assert (await after(kiosk, 20), await problems(kiosk)) == ((100, "blue"), "")


@on_virtual_bus
async def test_a_restart_does_not_show_even_within_the_hysteresis(kiosk):
    await start(kiosk, celsius=71, **UNPLUGGED, Percentage=14)
    kiosk.heat(68)
    await after(kiosk, Percentage=17)
    changes = watch(kiosk)
    await kiosk.restart_policy("power")
    assert (await after(kiosk, 60), changes) == ((30, "red"), [])
    assert await after(kiosk, **PLUGGED) == (50, "blue")


@on_virtual_bus
async def test_an_edited_threshold_counts_without_the_hysteresis(kiosk):
    await start(kiosk, celsius=75, Percentage=10, **UNPLUGGED)
    assert shown(kiosk) == (30, "red")
    (kiosk.folder / "power.yaml").write_text(SAMPLE.replace("15%", "8%").replace("above: 70", "above: 78"))
    await kiosk.reload_policy("power")
    assert await after(kiosk, 20) == (70, "")
    assert [await after(kiosk, Percentage=each) for each in (7, 10)] == [(30, "red")] * 2


@on_virtual_bus
async def test_a_pause_a_flash_a_reload_and_a_bad_file(kiosk):
    await start(kiosk, **UNPLUGGED, Percentage=5)
    changes = watch(kiosk)
    await kiosk.ctl("flash 2")
    await kiosk.wait(2)
    assert max(ma for _, _, ma in changes) == approx(7.5, abs=0.03)
    await kiosk.ctl("pause power")
    assert await after(kiosk) == (100, "")
    await kiosk.ctl("resume power")
    for text, problem in (("on_battery: {gain: 0}", "power.yaml:1"), ("lights: nope", "'nope'")):
        (kiosk.folder / "power.yaml").write_text(text)
        await kiosk.reload_policy("power")
        assert (await after(kiosk), problem in await problems(kiosk)) == ((30, "red"), True)
    (kiosk.folder / "power.yaml").write_text("on_battery: {gain: 40%}\ncharged: {pattern: full}")
    await kiosk.reload_policy("power")
    assert (await after(kiosk), "no pattern is named 'full'" in await problems(kiosk)) == ((40, ""), True)


@on_virtual_bus
async def test_ambient_learns_nothing_from_it(kiosk):
    await start(kiosk)
    await kiosk.start_policy("ambient")
    await kiosk.wait(30)
    before = kiosk.board.lights["display"].brightness, shown(kiosk)
    await after(kiosk, 300, **UNPLUGGED, Percentage=5)
    assert before == (kiosk.board.lights["display"].brightness, await after(kiosk, 300, **PLUGGED))
    assert list(kiosk.folder.glob("ambient*.json")) == []


# The program itself


def program(daemon, text):
    (path := daemon.folder / "power.yaml").write_text(text)
    return BIN / "backlight-power", "--bus", daemon.address, "--config", path


def test_show_prints_the_rules_and_finds_each_kind_of_sensor(daemon, tree):
    (
        tree.thermal_zone("thermal_zone3", "cpu-thermal", 45500),
        tree.thermal_zone("thermal_zone4", "pmic", -274000),
    )
    tree.hwmon("hwmon0", "nvme", temp1_input=30000), tree.hwmon("hwmon1", "nvme", temp1_input=51000)
    stages = "".join(f"- {{sensor: {each}, above: 70, limit: 0.5}}\n" for each in ("nvme", "pmic", "gpu"))
    text = f"charged: {{gain: 90%, pattern: full}}\nhot:\n- {{sensor: cpu-thermal, above: 60, gain: 0.1}}\n{stages}"
    output = run(*program(daemon, text), "--show").stdout
    wanted = (
        *("charged: gain 90%, pattern full", "nvme above 70 °C: limit 50%", "battery: cannot ask UPower"),
        *("cpu-thermal: 45.5 °C", "nvme: 51.0 °C", "reads '-274000', which cannot be"),
        "no temperature sensor is named 'gpu'; there are: cpu-thermal, pmic, nvme",
        "no pattern is named 'full'",
    )
    assert [each for each in wanted if each not in output] == []


def test_with_a_read_that_blocks_the_limit_stays_doctor_says_so_and_it_still_obeys_signals(
    daemon, tree, spawn
):
    zone = tree.thermal_zone("thermal_zone0", "soc", 80000)
    command = program(daemon, text := "hot: {sensor: soc, above: 70, limit: 50%}")
    process = spawn(command, daemon.folder / "power.log")
    wait_for(lambda: daemon.get("display", "Limits") == {"hot": 0.5})
    os.mkfifo(fifo := zone.link / "fifo")
    fifo.replace(zone.link / "temp")
    wait_for(lambda: "soc has not answered" in daemon.ctl("doctor", check=False).stdout, interval_s=1)
    program(daemon, text.replace("50%", "40%"))
    process.send_signal(signal.SIGHUP)
    wait_for(lambda: daemon.get("display", "Limits") == {"hot": 0.4})
    process.terminate()
    assert process.wait(10) == 0


def test_with_no_hot_section_neither_time_nor_a_change_of_brightness_wakes_it(daemon, spawn):
    process = spawn(program(daemon, "on_battery: {gain: 70%}"), daemon.folder / "power.log")
    wait_for(lambda: "cannot ask UPower" in daemon.ctl("doctor", check=False).stdout, interval_s=0.3)
    wait_for(lambda: not wakeups_in(process.pid, 0.5))
    daemon.light("display", "SetBrightness", "du", 1, 5000)
    assert wakeups_in(process.pid, 1.5) == 0


# power.yaml


def read(folder, data):
    (path := folder / "power.yaml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_settings(path)


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + SAMPLE.replace("\n", "\r\n").encode(),
        SAMPLE.encode("utf-16"),
        SAMPLE.encode("cp1252"),
        SAMPLE.replace(" {gain: 70%}", "\n  gain: 0,7"),
        SAMPLE.replace("{above", "{sensor: cpu-thermal, above"),
        *(SAMPLE.replace("above: 70", f"above: {each}") for each in ("70°C", "70 °C", "70C", "70.0", "70°")),
        *(SAMPLE.replace("15%", each) for each in ("0.15", "15 %", "'15%'")),
    ],
)
def test_the_file_is_read_the_same_however_it_is_saved_or_typed(tmp_path, data):
    assert read(tmp_path, data) == read(tmp_path, SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("70%", "0", ":3: on_battery.gain: a gain of 0 would leave the display dark"),
        ("{gain: 70%}", "70%", ":3: on_battery: needs a mapping"),
        ("{gain: 70%}", "{}", ":3: on_battery: does nothing"),
        ("on_battery", "on-battery", ":3: on-battery: unknown key; did you mean on_battery"),
        ("15%", "15", ":4: low_battery.below: .* did you mean 15%"),
        ("15%", "1", ":4: low_battery.below: '1' means 100%"),
        ("below: 15%, ", "", ":4: low_battery.below: is missing"),
        ("pattern: charged", "pattern: Full Up", ":6: charged.pattern: 'Full Up' cannot be a pattern"),
        ("sensor: cpu-thermal, ", "", ":8: hot.sensor: is missing"),
        ("above: 70", "above: 70000", ":8: hot.above: .* write whole °C"),
        *(("above: 70", f"above: {each}", ":8: hot.above: .* Celsius") for each in ("140°F", "70%", "343K")),
        ("above: 70", "above: 70,5", ":8: "),
    ],
)
def test_a_mistake_gives_its_line_and_a_remedy(tmp_path, old, new, message):
    with pytest.raises(ConfigError, match=message):
        read(tmp_path, SAMPLE.replace(old, new))
