"""The real backlight-mqtt, between a real mosquitto and the real daemon."""

import os
import re
import signal
import socket
from pathlib import Path

import pytest

from backlightd.policy.mqtt.commands import MAX_WARNINGS
from tests.support.boards import THREE_CHIPS
from tests.support.mosquitto import BIRTH, DISCOVERY, HOST, PASSWORD, USER, Mosquitto, make_certificate
from tests.support.processes import BIN, DEADLINE_S, wait_for, wakeups_in

pytestmark = pytest.mark.needs("mosquitto")

ON, OFF = {"state": "ON"}, {"state": "OFF"}
FULL = ON | {"brightness": 255}


@pytest.fixture
def broker(folder, spawn):
    with Mosquitto(folder, spawn) as broker:
        yield broker


@pytest.fixture(params=["pip", "debian"])
def paho(request, folder):
    """The environment in which backlight-mqtt finds that release of paho-mqtt."""
    if request.param == "pip":
        return []
    (folder / "debian").mkdir()
    (folder / "debian/paho").symlink_to("/usr/lib/python3/dist-packages/paho")
    return [f"PYTHONPATH={folder}/debian", "PYTHONDONTWRITEBYTECODE=1"]


@pytest.fixture
def login(folder):
    (path := folder / "password").write_text(f"{PASSWORD}\n")
    path.chmod(0o600)
    return f"user: {USER}, password_file: {path}"


def log_of(broker):
    return (broker.folder / "mqtt.log").read_text()


def wait_for_display(daemon, current_ma):
    wait_for(lambda: daemon.currents("panel")[0] == current_ma, f"{current_ma} mA")


def check_it_works(broker, daemon):
    watcher = broker.watch()
    watcher.wait_for("availability", "online")
    daemon.ctl("set", "10%")  # So that 25 mA can only come from the command.
    watcher.send("light/display", FULL)
    wait_for_display(daemon, 25)
    daemon.ctl("set", "40%")
    wait_for(lambda: watcher.light("display").get("brightness") == 102, "the local change")
    assert {"display", "keyboard", "logo"} <= watcher.components().keys()
    return watcher


def peak_kb(process):
    return int(Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()[0])


def test_it_logs_in_over_tls_and_outlasts_a_late_broker_and_its_restart(broker, daemon, login, paho):
    authority = make_certificate(broker.folder, "broker")
    broker.start_client(daemon.address, f"{login}, tls: true, ca_file: {authority}", environment=paho)
    wait_for(lambda: "cannot reach the broker" in log_of(broker))
    assert "it has no connection to its broker" in daemon.ctl("doctor", check=False).stdout
    for _ in range(2):
        broker.start(password=PASSWORD, certificate="broker")
        watcher = check_it_works(broker, daemon)
        # Many commands arrive in one TLS record, and the last must not be left in it.
        for brightness in [*range(1, 250), *range(1, 256)]:
            watcher.send("light/display", ON | {"brightness": brightness}, qos=0)
        wait_for_display(daemon, 25)
        watcher.close()
        broker.kill()
    assert "hunter2" not in log_of(broker)


def test_a_wrong_password_is_named_once_and_a_mended_one_needs_no_restart(broker, daemon, login, paho):
    broker.start(password="another").start_client(daemon.address, login, environment=paho)
    wait_for(lambda: broker.log.read_text().count("not authorised") >= 3, "three tries")
    assert log_of(broker).count("refused the login (Not authorized); check user and password_file") == 1
    (broker.folder / "password").write_text("another")
    check_it_works(broker, daemon)
    assert "hunter2" not in log_of(broker)


@pytest.mark.parametrize("fault", ["another authority", "the system's authorities", "another name", "no TLS"])
def test_a_broker_that_is_not_verified_gets_no_login(broker, daemon, login, fault):
    subject = ["DNS:other.invalid"] * (fault == "another name")
    authority = make_certificate(broker.folder, "broker", *subject)
    if fault == "another authority":
        authority = make_certificate(broker.folder, "other")
    broker.start(password=PASSWORD, certificate=None if fault == "no TLS" else "broker")
    trust = "tls: true" if fault == "the system's authorities" else f"ca_file: {authority}"
    broker.start_client(daemon.address, f"{login}, {trust}")
    cause = "port and tls go together" if fault == "no TLS" else "its certificate is not trusted"
    wait_for(lambda: cause in log_of(broker), cause)
    assert "backlightd_hall" not in broker.log.read_text()


@pytest.mark.parametrize("end", [signal.SIGTERM, signal.SIGKILL])
def test_it_is_unavailable_without_the_daemon_and_after_its_own_end_which_lights_the_display(
    broker, daemon, end
):
    client = broker.start().start_client(daemon.address)
    watcher = check_it_works(broker, daemon)
    watcher.send("light/display", OFF)
    wait_for(lambda: watcher.light("display")["state"] == "OFF")
    daemon.stop()
    watcher.wait_for("availability", "offline")
    daemon.start()
    watcher.wait_for("availability", "online")
    wait_for_display(daemon, 0)
    client.send_signal(end)
    assert client.wait(30) == (0 if end == signal.SIGTERM else -end)
    watcher.wait_for("availability", "offline")
    broker.watch().wait_for("availability", "offline")
    wait_for(lambda: daemon.currents("panel")[0], "the display to light")


def test_a_stale_retained_command_is_dropped_and_a_live_one_is_not(broker, daemon, paho):
    broker.start().watch().send("light/display", OFF, retain=True)
    broker.start_client(daemon.address, environment=paho)
    wait_for(lambda: "the broker had retained it" in log_of(broker))
    (watcher := broker.watch()).send("light/logo", FULL, retain=True)
    wait_for(lambda: daemon.currents("dimmer")[0] == 20)
    assert daemon.currents("panel")[0]
    watcher.wait_for("availability", "online")


def test_home_assistants_birth_and_a_reload_bring_discovery_again(broker, daemon):
    broker.start().start_client(daemon.address)
    watcher = check_it_works(broker, daemon)
    watcher.publish(BIRTH, "online")
    wait_for(lambda: len(watcher.history[DISCOVERY]) == 2, "a second announcement")
    daemon.config.write_text(THREE_CHIPS.replace("logo:", "sign:"))
    daemon.ctl("reload")
    wait_for(lambda: "sign" in watcher.components(), "the new light")
    assert watcher.components()["logo"] == {"platform": "light"}
    watcher.wait_for("light/logo/state", "")


def test_floods_and_huge_payloads_end_at_the_last_in_bounded_memory_and_log(broker, daemon, paho):
    client = broker.start().start_client(daemon.address, environment=paho)
    watcher = check_it_works(broker, daemon)
    before_kb = peak_kb(client)
    for size in (1_000, 20_000, 20_000_000):
        watcher.send("light/keyboard", '{"state": "ON"' + " " * size + "}")
    for number in range(10_000):
        path, payload = (
            (f"light/x{number}", "?") if number % 4 else ("light/display", ON | {"brightness": number % 200})
        )
        watcher.send(path, payload, qos=0)
    watcher.send("light/display", FULL)
    wait_for_display(daemon, 25)
    assert not daemon.currents("keys")[0]
    assert peak_kb(client) - before_kb < 2_000
    assert log_of(broker).count("dropped a command") == MAX_WARNINGS
    assert "lost the broker" not in log_of(broker)


def test_it_keeps_a_quiet_connection_alive_and_otherwise_sleeps(broker, daemon, paho):
    client = broker.start(settings="max_keepalive 10\nlog_type all").start_client(
        daemon.address, environment=paho
    )
    wait_for(lambda: "connected to the broker" in log_of(broker))
    wait_for(lambda: not wakeups_in(client.pid, 3), "three seconds without a wake-up")
    wait_for(lambda: "Received PINGREQ from backlightd_hall" in broker.log.read_text(), "a ping")
    check_it_works(broker, daemon)
    assert "lost the broker" not in log_of(broker)


def test_it_gives_up_a_connection_that_has_gone_silent(broker, daemon, paho):
    broker.start(settings="max_keepalive 10").start_client(daemon.address, environment=paho)
    wait_for(lambda: "connected to the broker" in log_of(broker))
    broker.process.send_signal(signal.SIGSTOP)
    try:
        wait_for(
            lambda: "lost the broker" in log_of(broker), "the missing answer to be noticed", deadline_s=60
        )
    finally:
        broker.process.send_signal(signal.SIGCONT)
    wait_for(lambda: broker.log.read_text().count("as backlightd_hall") == 2, "a new connection")
    check_it_works(broker, daemon)


def test_a_touch_ends_off_while_the_broker_hangs(broker, daemon, spawn, folder):
    os.mkfifo(motion := folder / "motion")
    spawn([BIN / "backlight-idle", "--bus", daemon.address, "--input", motion], folder / "idle.log")
    client = broker.start().start_client(daemon.address)
    watcher = check_it_works(broker, daemon)
    watcher.wait_for("idle/in_use/availability", "online")
    watcher.send("light/display", OFF)
    wait_for(lambda: watcher.light("display")["state"] == "OFF")
    broker.process.send_signal(signal.SIGSTOP)
    try:
        wait_for(lambda: motion.write_text("x") and daemon.currents("panel")[0], "the touch", interval_s=0.2)
    finally:
        broker.process.send_signal(signal.SIGCONT)
    wait_for(lambda: watcher.light("display")["state"] == "ON")
    assert client.poll() is None


def answer(broker, daemon, paho, *replies):
    """Stands in for a broker: sends each reply after a packet of the client's. Returns the connection."""
    listener = broker.enter_context(socket.create_server((HOST, broker.port)))
    listener.settimeout(DEADLINE_S)
    broker.start_client(daemon.address, environment=paho)
    connection = broker.enter_context(listener.accept()[0])
    connection.settimeout(DEADLINE_S)
    for reply in replies:
        assert connection.recv(1 << 16)
        connection.sendall(bytes.fromhex(reply))
    return connection


def test_row_100_a_broker_that_speaks_only_mqtt_3_is_named(broker, daemon, paho):
    answer(broker, daemon, paho, "20 02 00 01")  # MQTT 3.1.1's CONNACK for a protocol level that it lacks.
    message = "refused the login (Unsupported protocol version); use a broker that speaks MQTT 5"
    wait_for(lambda: message in log_of(broker), message)


@pytest.mark.parametrize(
    ("disconnect", "message"),
    [
        ("e0 01 95", "(Packet too large); raise the broker's limit"),
        ("e0 02 97 00", "(Quota exceeded); see the broker's log"),
        ("e0 06 87 04 1f 00 01 78", "(Not authorized); see the broker's log"),
        ("e0 01 8e", "(Session taken over); check that no other board has the id hall"),
        ("e0 01 ff", "(reason 255)"),
        ("e0 00", "(Normal disconnection)"),
    ],
)
def test_row_101_the_reason_of_a_disconnect_is_named(broker, daemon, paho, disconnect, message):
    answer(broker, daemon, paho, "20 03 00 00 00", "90 05 00 01 00 00 00", disconnect)
    wait_for(lambda: message in log_of(broker), message)
    assert ("other board" in log_of(broker)) == ("other board" in message)


def test_row_101_a_message_over_the_brokers_limit_is_named_with_the_size_that_would_do(broker, daemon, paho):
    broker.start(settings="max_packet_size 500").start_client(daemon.address, environment=paho)
    broker.watch().wait_for("availability", "online")
    pattern = f"{DISCOVERY}: it takes ([0-9]+) bytes, and the Maximum Packet Size .* is 500; raise"
    [size] = re.findall(pattern, log_of(broker))
    assert "lost the broker" not in log_of(broker)
    broker.kill()
    check_it_works(broker.start(settings=f"max_packet_size {size}"), daemon)


def test_row_101_an_address_that_is_only_in_the_cn_is_explained(broker, daemon, paho):
    authority = make_certificate(broker.folder, "broker", subject=None, common_name=HOST)
    broker.start(certificate="broker").start_client(daemon.address, f"ca_file: {authority}", environment=paho)
    wait_for(lambda: f"subjectAltName=IP:{HOST}" in log_of(broker))


def test_a_reload_takes_other_lights_and_another_id_and_leaves_an_off_display_dark(broker, daemon):
    watcher = broker.start().watch()
    client = broker.start_client(daemon.address)
    watcher.wait_for("availability", "online")
    watcher.send("light/display", OFF)
    wait_for_display(daemon, 0)
    settings = broker.folder / "mqtt.yaml"
    settings.write_text(f"{settings.read_text()}\nlights: [display]\n")
    client.send_signal(signal.SIGHUP)
    wait_for(lambda: watcher.components()["logo"] == {"platform": "light"}, "the logo's removal")
    settings.write_text(settings.read_text().replace("id: hall", "id: porch"))
    client.send_signal(signal.SIGHUP)
    watcher.wait_for("availability", "offline")
    wait_for(lambda: "online" in watcher.history["backlightd/porch/availability"], "the new id")
    assert (daemon.currents("panel")[0], client.poll()) == (0, None)
