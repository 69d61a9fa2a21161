"""From the package of the last release, on a guest that has never had another, with idle, ambient and MQTT running."""

import json
import os

from backlightd import __version__
from bench.idle import touchscreen
from tests.arm.guest import BOARD, apt, package, wait_long
from tests.arm.test_upgrade import FILES, LEARNT, policy_states, shine
from tests.support.mosquitto import DISCOVERY, Mosquitto
from tests.support.processes import run, running
from tests.vm.service import CONFIG, systemctl

OLD_PACKAGE = "/extras/backlightd_0.3.0_armhf.deb"
UNITS = ("backlightd", "backlight-idle", "backlight-ambient", "backlight-mqtt")
AMBIENT = CONFIG.with_name("ambient.yaml")
# What Home Assistant knows an entity by, and what its automations depend on.
IDENTITY = (
    "platform",
    "unique_id",
    "name",
    "state_topic",
    "command_topic",
    "unit_of_measurement",
    "min",
    "max",
)


def idle_settings():
    idle = json.loads(run("backlightctl", "--json", "idle").stdout)
    return idle["dim_after_s"], idle["dim"], idle["off_after_s"]


def entities(message):
    components = json.loads(message or "{}").get("components", {})
    return {name: [keys.get(key) for key in IDENTITY] for name, keys in components.items()}


def test_it_keeps_the_light_the_files_the_settings_the_lessons_and_the_entities(service, pins, tmp_path):
    def brightness():
        return round(service.get("display", "Brightness"), 3)

    os.environ["PATH"] += ":/extras/bin"
    apt("install", OLD_PACKAGE)
    assert "0.3.0" in run("backlightd", "--version").stdout
    shine(100)
    with touchscreen(), Mosquitto(tmp_path, lambda *words: broker.enter_context(running(*words))) as broker:
        watcher = broker.start().watch()
        files = {
            CONFIG: BOARD,
            AMBIENT: FILES[AMBIENT],
            CONFIG.with_name("idle.yaml"): "dim_after: 1h\noff_after: 3h\n",
            CONFIG.with_name("mqtt.yaml"): f"broker: localhost:{broker.port}\nid: hall\n",
        }
        for path, text in files.items():
            path.write_text(text)
        systemctl("enable", "--now", *UNITS)
        wait_long(lambda: brightness() == 0.4, "the old ambient policy to set the light")
        wait_long(lambda: watcher.latest("idle/dim_after/state") == "3600", "the old idle policy's entities")
        wait_long(lambda: watcher.latest("ambient/lux/state") == "100", "the old ambient policy's entities")
        for command in ("idle dim-after 2h", "idle dim 20%", "-d keyboard set 50%", "set 25"):
            run("backlightctl", *command.split())
        wait_long(LEARNT.exists, "the old ambient policy to learn")
        learnt, chosen, keys_ma = LEARNT.read_text(), brightness(), pins.current_ma("keys")
        announced, old_count = entities(watcher.history[DISCOVERY][-1]), len(watcher.history[DISCOVERY])
        assert (pins.current_ma("panel"), keys_ma > 0, idle_settings()) == (19.4, True, (7200, 0.2, 10800))
        assert len(announced) == 12
        pins.activity()
        availability = watcher.history["backlightd/hall/availability"]
        availability.clear()

        apt("install", package())
        assert __version__ in run("backlightd", "--version").stdout
        wait_long(lambda: policy_states().keys() == {"ambient", "idle", "mqtt"}, "the new policies")
        wait_long(lambda: "offline" in availability and availability[-1] == "online", "the board's return")
        watcher.send("idle/off_after", "14400")
        wait_long(lambda: idle_settings() == (7200, 0.2, 14400), "a command to an entity of the old release")
        assert watcher.history[DISCOVERY][old_count:]
        for message in watcher.history[DISCOVERY][old_count:]:
            assert {name: entities(message).get(name) for name in announced} == announced
        assert {path: path.read_text() for path in files} == files
        assert (LEARNT.read_text(), brightness()) == (learnt, chosen)
        assert systemctl("is-enabled", *UNITS).stdout.split() == ["enabled"] * len(UNITS)
        assert systemctl("is-enabled", "backlight-power", check=False).stdout == "disabled\n"
        assert (pins.activity(), pins.current_ma("panel"), pins.current_ma("keys")) == ([], 19.4, keys_ma)

        shine(0)
        wait_long(lambda: brightness() < 0.2, "the light to follow the dark")
        shine(100)
        wait_long(lambda: brightness() > 0.45, "the light to follow what was learnt")
        systemctl("disable", "--now", *UNITS[1:])

    for unit in UNITS[1:]:
        assert "Traceback" not in run("journalctl", f"--unit={unit}", "--output=cat").stdout
