"""The real Home Assistant, mosquitto, backlight-mqtt, both policies and the daemon, on emulated chips.

Run this with `contrib/run test-home-assistant`, which installs Home Assistant and sets HASS_PYTHON.
"""

import contextlib
import json
import os
import subprocess
from pathlib import Path

import pytest
from pytest import approx

from tests.support.mosquitto import BIRTH, PASSWORD, USER, Mosquitto
from tests.support.processes import BIN, DEADLINE_S, wait_for

BOARD = """\
chips:
  panel: {model: cat3649, adim: {line: A}}
  keys: {model: ncp5612, cntl: {line: B}}
  dimmer: {model: n64l1603, i2c: {bus: 1, address: 0x68}}
lights:
  display: {chip: panel, kind: display}
  status: {chip: dimmer, rgb: [0, 1, 2], default: 0}
  keyboard: {chip: keys, kind: keyboard, default: 1}
patterns:
  alarm: {lights: status, color: red}
"""
ENTITIES = {
    "light": ("display", "status", "keyboard"),
    "number": ("display_gain", "status_gain", "keyboard_gain", "dim_after", "dim_level", "off_after"),
    "switch": ("stay_awake", "display_automatic_brightness"),
    "binary_sensor": ("in_use",),
    "sensor": ("illuminance",),
    "button": ("wake",),
}
ENTITY_IDS = {name: f"{domain}.hall_panel_{name}" for domain, names in ENTITIES.items() for name in names}


class HomeAssistant:
    def __init__(self, folder, port):
        (home := folder / "hass").mkdir()
        (home / "configuration.yaml").touch()
        self.log = folder / "hass.log"
        command = [os.environ["HASS_PYTHON"], Path(__file__).with_name("server.py"), home, str(port)]
        with self.log.open("w") as log:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
            self._process = subprocess.Popen(command, text=True, **pipes)

    def close(self):
        """Its orderly shutdown can take long, and has nothing to do with the board."""
        self._process.kill()
        self._process.communicate()

    def states(self, call=()):
        print(json.dumps(call), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, self.log.read_text()
        return json.loads(answer)

    def call(self, name, service, **data):
        entity_id = ENTITY_IDS[name]
        self.states([entity_id.partition(".")[0], service, {"entity_id": entity_id, **data}])

    def shows(self, name, state, **attributes):
        wanted = ({"state": state} | attributes).items()
        wait_for(
            lambda: wanted <= self.states().get(ENTITY_IDS[name], {}).items(), f"{name} to show {wanted}"
        )

    def available(self):
        return {name for name, each in self.states().items() if each["state"] != "unavailable"}

    def wait_for_all(self):
        wait_for(lambda: self.available() == set(ENTITY_IDS.values()), "each entity", 2 * DEADLINE_S)


@pytest.fixture
def daemon(start_daemon):
    return start_daemon(BOARD)


@pytest.fixture
def broker(daemon, folder, spawn):
    os.mkfifo(folder / "touch")
    (sensor := folder / "sensor").mkdir()
    (sensor / "in_illuminance_input").write_text("100\n")
    for name, options in {
        "idle": ["--input", folder / "touch", "--dim-after", "1h", "--off-after", "2h"],
        "ambient": ["--sensor", sensor, "--state-dir", folder],
    }.items():
        spawn([BIN / f"backlight-{name}", "--bus", daemon.address, *options], folder / f"{name}.log")
    (folder / "password").write_text(PASSWORD)
    with Mosquitto(folder, spawn) as broker:
        login = f"user: {USER}, password_file: {folder}/password"
        broker.client = broker.start(password=PASSWORD).start_client(
            daemon.address, login, "name: Hall panel"
        )
        yield broker


@pytest.fixture
def hass(broker, folder):
    watcher = broker.watch()
    with contextlib.closing(HomeAssistant(folder, broker.open_port)) as hass:
        hass.wait_for_all()
        # Its start is complete only with this message, some seconds later.
        wait_for(lambda: "online" in watcher.history[BIRTH], "Home Assistant's birth")
        yield hass
    lines = hass.log.read_text().splitlines()
    # The loss of the broker is logged by `mqtt.client`, and anything wrong with an entity elsewhere.
    assert [line for line in lines if "components.mqtt" in line and "mqtt.client" not in line] == []


def reaches(daemon, chip, *currents_ma):
    wanted = approx(list(currents_ma), rel=0.05)
    wait_for(lambda: daemon.currents(chip)[: len(currents_ma)] == wanted, f"{currents_ma} mA on {chip}")


def test_each_service_call_reaches_the_leds(hass, daemon):
    hass.call("display_automatic_brightness", "turn_off")
    wait_for(lambda: not daemon.get("display", "Automatic"))
    hass.call("display", "turn_on", brightness_pct=100)
    reaches(daemon, "panel", 25)
    hass.call("display", "turn_off", transition=3)
    wait_for(lambda: 2 < daemon.currents("panel")[0] < 15, "the middle of the fade")
    reaches(daemon, "panel", 0)
    hass.shows("display", "off")
    hass.call("display", "toggle")
    reaches(daemon, "panel", 25)
    hass.call("display_gain", "set_value", value=50)
    reaches(daemon, "panel", 12.5)
    hass.shows("display", "on", brightness=255)
    hass.call("display_gain", "set_value", value=100)

    hass.call("status", "turn_on", flash="long", color_name="red")
    for current_ma in (20, 0, 20):
        reaches(daemon, "dimmer", current_ma, 0, 0)
    hass.call("status", "turn_on", rgb_color=[0, 0, 255], brightness=255)
    reaches(daemon, "dimmer", 0, 0, 20)
    hass.shows("status", "on", rgb_color=[0, 0, 255], brightness=255)
    hass.call("status_gain", "set_value", value=25)
    reaches(daemon, "dimmer", 0, 0, 5)
    hass.call("keyboard", "turn_on", brightness_step=-100)
    hass.shows("keyboard", "on", brightness=155)
    hass.call("keyboard", "turn_off")
    reaches(daemon, "keys", 0)

    hass.call("dim_level", "set_value", value=40)
    hass.call("dim_after", "set_value", value=3)
    reaches(daemon, "panel", 10)
    hass.shows("in_use", "off")
    hass.call("wake", "press")
    reaches(daemon, "panel", 25)
    hass.call("off_after", "set_value", value=4)
    reaches(daemon, "panel", 0)
    hass.call("stay_awake", "turn_on")
    reaches(daemon, "panel", 25)


def test_each_local_change_shows_there(hass, daemon, folder):
    hass.shows("illuminance", "100", unit_of_measurement="lx")
    (folder / "sensor/in_illuminance_input").write_text("900\n")
    hass.shows("illuminance", "900")
    for command, name, state, attributes in (
        ("auto off", "display_automatic_brightness", "off", {}),
        ("set 40%", "display", "on", {"brightness": 102}),
        ("off", "display", "off", {}),
        ("on", "display", "on", {"brightness": 102}),
        ("-d status color ff8000", "status", "on", {"rgb_color": [255, 128, 0]}),
        ("-d keyboard off", "keyboard", "off", {}),
        ("gain home-assistant 20%", "display_gain", "20", {}),
        ("idle off", "stay_awake", "on", {}),
        ("idle on", "in_use", "on", {}),
        ("idle dim 15%", "dim_level", "15", {}),
        ("idle dim-after 10min", "dim_after", "600", {}),
        ("idle off-after never", "off_after", "0", {}),
    ):
        daemon.ctl(*command.split())
        hass.shows(name, state, **attributes)
    hass.call("display", "turn_off")
    hass.shows("display", "off")
    wait_for(lambda: (folder / "touch").write_text("x") and daemon.currents("panel")[0], interval_s=0.2)
    hass.shows("display", "on", brightness=102)


def test_entities_follow_a_fault_a_reload_and_each_restart(hass, daemon, broker):
    daemon.inject("dimmer", "unplug", 1)
    hass.call("status", "turn_on")
    hass.shows("status", "unavailable")
    hass.shows("display", "on")
    daemon.inject("dimmer", "unplug", 0)
    hass.shows("status", "on")

    daemon.config.write_text(BOARD.replace("  keyboard:", "  keypad:"))
    daemon.ctl("reload")
    wait_for(lambda: "light.hall_panel_keypad" in hass.available(), "the new light")
    wait_for(lambda: not any("keyboard" in name for name in hass.states()), "the old light to go")
    daemon.config.write_text(BOARD)
    daemon.ctl("reload")
    hass.wait_for_all()

    for stop, start in ((daemon.stop, daemon.start), (broker.kill, lambda: broker.start(password=PASSWORD))):
        stop()
        wait_for(lambda: not hass.available(), "all to be unavailable")
        start()
        hass.wait_for_all()
    hass.call("display", "turn_off")
    reaches(daemon, "panel", 0)
    broker.client.kill()
    wait_for(lambda: not hass.available(), "all to be unavailable")
    assert daemon.currents("panel")[0]


def test_a_lights_patterns_are_its_effects(hass, daemon):
    hass.shows("status", "off", effect_list=["off", "alarm"])
    hass.call("status", "turn_on", effect="alarm")
    reaches(daemon, "dimmer", 20, 0, 0)
    hass.shows("status", "on", effect="alarm")
    hass.call("status", "turn_on", effect="off")
    reaches(daemon, "dimmer", 0, 0, 0)
    hass.shows("status", "off")
    daemon.ctl("pattern", "alarm", "on")
    hass.shows("status", "on", effect="alarm")
