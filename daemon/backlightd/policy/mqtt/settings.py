"""mqtt.yaml, and the options that win over it."""

import argparse
import ipaddress
import os
import pwd
import re
import socket
import stat
from pathlib import Path
from typing import Any, NamedTuple

from backlightd.config.document import Node, Problems, read_file
from backlightd.config.tables import Key, LightNames, Table
from backlightd.config.values import BadValueError, Flag, Integer, Schema, Text, ValueType
from backlightd.errors import ConfigError, InvalidRequestError, shown
from backlightd.policy.loop.policy import in_words

DEFAULT_FILE = Path("/etc/backlightd/mqtt.yaml")
SERVICE_USER = "backlight-mqtt"
PLAIN_PORT, TLS_PORT = 1883, 8883
_PORT = Integer(1, 65535)
_TLS_BY_SCHEME = {"mqtt": False, "tcp": False, "mqtts": True, "ssl": True, "tls": True}
_PASSWORD_ADVICE = "put the password in a file of its own, and give that file's full path as password_file"


class Address(NamedTuple):
    """A broker's address as the user wrote it. `port` and `tls` are None if the text does not give them."""

    host: str
    port: int | None = None
    tls: bool | None = None


class Broker(NamedTuple):
    host: str
    port: int
    tls: bool = False
    user: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class Settings(NamedTuple):
    broker: Broker
    id: str  # Tells this board from others on the broker, and is part of its topics.
    name: str  # The device's name in Home Assistant.
    lights: tuple[str, ...] = ()  # If empty, every light is offered.
    discovery_prefix: str = "homeassistant"

    def describe(self) -> str:
        broker = self.broker
        return (
            f"broker: {broker}; tls: {str(broker.tls).lower()}; user: {broker.user or 'none'}; "
            f"id: {self.id}; name: {self.name}; lights: {in_words(self.lights) or 'all'}"
        )


def _is_ip_address(text: str) -> bool:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        return False
    return True


class _Address(Text):
    """HOST, HOST:PORT, [IPv6]:PORT, or one of them in a URL."""

    def parse(self, text: str) -> Any:
        if "@" in text:
            # The error does not repeat the text, since it may hold a password.
            raise BadValueError(f"must not hold a login; give the name as user, {_PASSWORD_ADVICE}")
        scheme, _, rest = text.rpartition("://")
        if scheme and scheme.lower() not in _TLS_BY_SCHEME:
            raise BadValueError(
                f"{shown(text)} is no MQTT address; write only the host, as in homeassistant.local"
            )
        host, port = rest.removesuffix("/"), None
        if not _is_ip_address(host) and (found := re.fullmatch(r"(\[.*\]|[^:]*):([^:]+)", host)):
            host, port = found[1], _PORT.parse(found[2])
        host = host.removeprefix("[").removesuffix("]")
        is_name = re.fullmatch(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?", host) and not re.fullmatch("[0-9.]+", host)
        if not (is_name or _is_ip_address(host)):
            raise BadValueError(f"{shown(text)} is no host name or IP address; write one, as in 192.168.1.20")
        return Address(host, port, _TLS_BY_SCHEME.get(scheme.lower()))


class _FullPath(Text):
    def read(self, node: Node, path: str, problems: Problems) -> Path:
        # The error does not repeat the text, since somebody may have written the password itself here.
        if not (isinstance(node.value, str) and node.value.strip().startswith("/")):
            raise BadValueError("needs the full path of a file, starting with /")
        return Path(super().read(node, path, problems))


class _Word(Text):
    def __init__(self, pattern: str, what: str) -> None:
        self._pattern, self.in_words = pattern, what

    def parse(self, text: str) -> str:
        if not re.fullmatch(self._pattern, text):
            raise BadValueError(f"{shown(text)} cannot stand in a topic; use {self.in_words}")
        return text


_ID = _Word("[A-Za-z0-9_-]{1,64}", "up to 64 letters, digits, _ and -")
BROKER = Table(
    (
        Key("host", _Address(), "The broker's name or IP address"),
        Key("port", _PORT, "Its port", None),
        Key("user", Text(), "The user to log in as", None),
        Key("password_file", _FullPath(), "The file that holds that user's password", None),
        Key("tls", Flag(), "Whether to encrypt, and to verify the broker", None),
        Key("ca_file", _FullPath(), "The certificate of the authority that signed the broker's", None),
    )
)
_NO_BROKER_KEYS = {key.name: None for key in BROKER.keys}


def _password_file_warning(path: Path) -> str | None:
    """Returns a warning if the file is missing, readable by all, or unreadable for the service.

    Root can read any file, so this judges by the permissions instead of opening the file.
    """
    try:
        status = path.stat()
        service = pwd.getpwnam(SERVICE_USER)
    except FileNotFoundError:
        return f"{path} does not exist; write the password into it"
    except (OSError, KeyError):
        return None
    remedy = f"sudo chgrp {SERVICE_USER} {path} && sudo chmod 640 {path}"
    if status.st_mode & stat.S_IROTH:
        return f"every user can read {path}; run: {remedy}"
    is_in_group = status.st_gid in os.getgrouplist(SERVICE_USER, service.pw_gid)
    may_read = status.st_uid == service.pw_uid or (is_in_group and status.st_mode & stat.S_IRGRP)
    # A file that belongs to a person is meant for running the program as that person, not as the service.
    return None if may_read or status.st_uid else f"the service cannot read {path}; run: {remedy}"


class _BrokerKeys(ValueType):
    """Reads `broker:`, which is either a mapping with the keys of BROKER, or only an address."""

    def read(self, node: Node, path: str, problems: Problems) -> dict[str, Any]:
        if not isinstance(node.value, dict):
            return _NO_BROKER_KEYS | {"host": _Address().read(node, path, problems)}
        keys: dict[str, Any] = BROKER.read(node, path, problems)
        address = keys["host"]
        if keys["password_file"] and not keys["user"]:
            problems.error(node.line_of("password_file"), f"{path}.password_file", "needs a user; add one")
        if keys["password_file"] and (warning := _password_file_warning(keys["password_file"])):
            problems.warn(node.line_of("password_file"), f"{path}.password_file", warning)
        if keys["ca_file"] and False in (keys["tls"], address.tls):
            problems.error(node.line_of("ca_file"), f"{path}.ca_file", "is only for TLS; write tls: true")
        for name in ("port", "tls"):
            if len({keys[name], getattr(address, name)} - {None}) > 1:
                problems.error(
                    node.line_of(name), f"{path}.{name}", "contradicts the address in host; keep one"
                )
        return keys

    def schema(self) -> Schema:
        return {"anyOf": [BROKER.schema(), Text().schema()]}


FILE = Table(
    (
        Key("broker", _BrokerKeys(), "The MQTT broker", None),
        Key("name", Text(), "The device's name in Home Assistant", None),
        Key("id", _ID, "What tells this board from others on the broker", None),
        Key("lights", LightNames(), "The lights or groups to offer", ()),
        Key(
            "discovery_prefix",
            _Word(r"[\w-]+(/[\w-]+)*", "letters, digits, _ and -, with / between the levels"),
            "Home Assistant's discovery prefix",
            "homeassistant",
        ),
    )
)


def _refuse_password(node: Node, problems: Problems) -> None:
    """Raises an error if the config holds a password. Call this first, since other errors might quote the password."""
    for key, child in node.entries.items():
        if re.match(r"(?i)(mqtt_)?(pass(word|wd)?|pwd?)\s*($|[:=])", key):
            raise problems.fatal(child.line, f"a password does not belong in this file; {_PASSWORD_ADVICE}")
        _refuse_password(child, problems)


def _read_keys(path: Path | None) -> dict[str, Any]:
    """Reads the keys of the file at `path`. With no path, reads the default file, if it exists."""
    root, problems = read_file(path or DEFAULT_FILE, missing_ok=path is None)
    _refuse_password(root, problems)
    keys = {key.name: key.default for key in FILE.keys}
    if isinstance(root.value, dict):
        for name in root.value.keys() & _NO_BROKER_KEYS.keys():
            problems.error(root.value.pop(name).line, name, "belongs to the broker; indent it under broker:")
    keys |= {} if root.value is None else FILE.read_keys(root, "", problems)
    problems.finish()
    return keys


def _broker(keys: dict[str, Any], given: Address) -> Broker:
    """Combines the config file's keys with the address `given`, which may come from --broker.

    That address replaces the file's host, and also the port if the address has one. It never turns TLS off.
    """
    address: Address = keys["host"] or given
    port = given.port or address.port or keys["port"]
    choices = {given.tls, address.tls, keys["tls"], True if keys["ca_file"] else None}
    tls = True in choices or (False not in choices and port == TLS_PORT)
    port = port or (TLS_PORT if tls else PLAIN_PORT)
    return Broker(given.host, port, tls, keys["user"], keys["password_file"], keys["ca_file"])


def _option(name: str, kind: Text, text: str | None) -> Any:
    try:
        return None if text is None else kind.parse(text.strip())
    except (BadValueError, InvalidRequestError) as error:
        raise InvalidRequestError(f"--{name}: {error}") from None


def settings_of(options: argparse.Namespace) -> Settings:
    keys = _read_keys(options.config)
    address = _option("broker", _Address(), options.broker)
    if not (address or keys["broker"]):
        remedy = f"write broker: {{host: HOST}} in {options.config or DEFAULT_FILE}, or give --broker"
        raise ConfigError(f"no broker is given; {remedy}")
    # Home Assistant refuses an id with a dot, which a host name may have.
    host_name = re.sub("[^A-Za-z0-9_-]", "_", socket.gethostname()) or "board"
    board_id = _option("id", _ID, options.id) or keys["id"] or host_name
    broker = _broker(keys["broker"] or _NO_BROKER_KEYS, address or keys["broker"]["host"])
    return Settings(broker, board_id, keys["name"] or board_id, keys["lights"], keys["discovery_prefix"])
