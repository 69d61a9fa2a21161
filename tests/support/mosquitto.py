"""A real mosquitto on loopback, and a client that watches all its topics."""

import contextlib
import json
import os
import shutil
import socket
from collections import defaultdict

from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.processes import BIN, DEADLINE_S, run, wait_for

HOST = "127.0.0.1"
USER, PASSWORD = "panel", "hunter2 #ü"
BIRTH = "homeassistant/status"
DISCOVERY = "homeassistant/device/backlightd_hall/config"


def make_certificate(folder, name, subject=f"IP:{HOST}", common_name=None):
    """Writes NAME.crt and NAME.key, signed by a new authority. Returns that authority's certificate."""
    new = "openssl", "req", "-x509", "-nodes", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"
    authority = folder / f"{name}-ca.crt"
    run(*new, "-subj", f"/CN={name}-ca", "-keyout", f"{name}-ca.key", "-out", authority, cwd=folder)
    signed = "-CA", authority, "-CAkey", f"{name}-ca.key"
    if subject:
        signed += "-addext", f"subjectAltName={subject}"
    run(
        *new,
        *signed,
        "-subj",
        f"/CN={common_name or name}",
        "-keyout",
        f"{name}.key",
        "-out",
        f"{name}.crt",
        cwd=folder,
    )
    return authority


class Mosquitto(contextlib.ExitStack):
    """`port` is for backlight-mqtt, and can be given a password and TLS. `open_port` never has either."""

    def __init__(self, folder, spawn):
        super().__init__()
        self.folder, self._spawn = folder, spawn
        self.port, self.open_port = self._reserve_port(), self._reserve_port()
        self.log = folder / "mosquitto.log"

    def _reserve_port(self):
        """The kernel gives a bound port to nobody else, so it is still free when the broker starts again."""
        holder = self.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind((HOST, 0))
        return holder.getsockname()[1]

    def start(self, *, password=None, certificate=None, settings=""):
        lines = ["per_listener_settings true", "user root", settings, f"listener {self.port} {HOST}"]
        if password:
            run("mosquitto_passwd", "-c", "-b", self.folder / "users", USER, password)
        lines += [f"password_file {self.folder}/users" if password else "allow_anonymous true"]
        if certificate:
            lines += [f"certfile {self.folder}/{certificate}.crt", f"keyfile {self.folder}/{certificate}.key"]
        lines += [f"listener {self.open_port} {HOST}", "allow_anonymous true", ""]
        (config := self.folder / "mosquitto.conf").write_text("\n".join(lines))
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        self.process = self._spawn([program, "-c", config], self.log)
        wait_for(self._is_listening, "mosquitto")
        return self

    def _is_listening(self):
        assert self.process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.open_port)) == 0

    def kill(self):
        """It saves nothing, so all retained messages are lost."""
        self.process.kill()
        self.process.wait()

    def watch(self):
        return self.enter_context(contextlib.closing(Watcher(self.open_port)))

    def start_client(self, bus, broker_keys="", more="", environment=()):
        """Starts backlight-mqtt, with the id `hall`."""
        config = self.folder / "mqtt.yaml"
        config.write_text(f"broker: {{host: {HOST}, port: {self.port}, {broker_keys}}}\nid: hall\n{more}")
        command = [BIN / "backlight-mqtt", "--bus", bus, "--config", config, "--state-dir", self.folder]
        return self._spawn(["env", *environment, *command], self.folder / "mqtt.log")


class Watcher:
    def __init__(self, port):
        self.history = defaultdict(list)  # Every payload, by topic. Commands are left out.
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _, __, got: self.history[got.topic].append(got.payload.decode())
        subscribed = []
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect(HOST, port)
        topics = (
            BIRTH,
            DISCOVERY,
            "backlightd/+/availability",
            "backlightd/+/+/+/state",
            "backlightd/+/+/+/availability",
        )
        client.subscribe([(topic, 0) for topic in topics])
        client.loop_start()
        wait_for(lambda: subscribed, "the subscription")

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic, payload, retain=False, qos=1):
        sent = self._client.publish(topic, payload, qos, retain)
        if qos:
            sent.wait_for_publish(DEADLINE_S)

    def send(self, path, payload, **options):
        text = json.dumps(payload) if isinstance(payload, dict) else payload
        self.publish(f"backlightd/hall/{path}/set", text, **options)

    def latest(self, topic):
        return next(reversed(self.history[f"backlightd/hall/{topic}"]), None)

    def wait_for(self, topic, payload):
        wait_for(lambda: self.latest(topic) == payload, f"{payload!r} on {topic}")

    def light(self, name):
        return json.loads(self.latest(f"light/{name}/state") or "{}")

    def components(self):
        return json.loads(self.history[DISCOVERY][-1])["components"] if self.history[DISCOVERY] else {}
