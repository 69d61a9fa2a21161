"""One connection to the broker, through paho-mqtt 1.6 or 2.

paho's own thread would wake every second. Instead the event loop watches the socket, and a timer sends the pings.
"""

import asyncio
import contextlib
import importlib
import math
import socket
import ssl
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from backlightd.errors import BacklightError
from backlightd.policy.loop.policy import now_s
from backlightd.policy.mqtt.credentials import read_password, tls_context
from backlightd.policy.mqtt.entities import OFFLINE
from backlightd.policy.mqtt.settings import Broker

KEEP_ALIVE_S = 60
ANSWER_TIMEOUT_S = 20
# paho reads a packet whole, and one may have 256 MB. With MQTT 5 the broker drops those that are over this size.
MAX_PACKET_BYTES = 16 * 1024
# In a flood, this many packets are read before the rest of the program gets a turn.
PACKETS_PER_TURN = 200
_FIRST_FAILURE_CODE = 128  # MQTT 5's reason codes from this one up are refusals.
_LOGIN_REMEDY = "check user and password_file"
_LOG_REMEDY = "see the broker's log"
_SIZE_REMEDY = "raise the broker's limit, which is max_packet_size in Mosquitto, or offer fewer lights"
_REMEDIES_BY_CODE = {132: "use a broker that speaks MQTT 5", 134: _LOGIN_REMEDY, 135: _LOGIN_REMEDY}
_SESSION_TAKEN_OVER, _PACKET_TOO_LARGE = 142, 149
_ADDRESS_MISMATCH = 64  # OpenSSL's X509_V_ERR_IP_ADDRESS_MISMATCH.

# Receives the topic, the payload, and whether the message is a retained one from before the subscription.
MessageHandler = Callable[[str, bytes, bool], None]


class BrokerError(BacklightError):
    """The broker cannot be reached, has refused something, or has gone."""


def import_paho() -> Any:
    try:
        return importlib.import_module("paho.mqtt.client")
    except ImportError:
        raise BacklightError(
            "paho-mqtt is missing; install python3-paho-mqtt, or the Python extra: EXTRAS=mqtt contrib/install"
        ) from None


def _explain(error: Exception, host: str) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        remedy = "check ca_file, that host is the name in the certificate, and the board's clock"
        if error.verify_code == _ADDRESS_MISMATCH:
            remedy = (
                f"an address in the CN does not count, so make the certificate with subjectAltName=IP:{host}, "
                "or give a name that it has as host"
            )
        return f"its certificate is not trusted ({error.verify_message.rstrip('.')}); {remedy}"
    if isinstance(error, ssl.SSLError | ConnectionResetError):
        return "it did not take the connection; check that port and tls go together"
    if isinstance(error, socket.gaierror):
        return "its name is not known; check host, or give an IP address"
    return f"{getattr(error, 'strerror', None) or error}; check host and port, and that the broker runs"


def _publish_packet_bytes(topic: str, payload: str) -> int:
    """The size of a PUBLISH with QoS 0 and no properties."""
    rest = 2 + len(topic.encode()) + 1 + len(payload.encode())
    # The header is one byte, and the length of the rest at seven bits a byte.
    return 1 + math.ceil(rest.bit_length() / 7) + rest


async def _in_thread(work: Callable[[], object]) -> None:
    """Runs `work` in a daemon thread. Unlike with asyncio.to_thread, a hung name lookup cannot delay the exit."""
    done: Future[None] = Future()
    done.set_running_or_notify_cancel()

    def run() -> None:
        try:
            work()
        except Exception as error:
            done.set_exception(error)
        else:
            done.set_result(None)

    threading.Thread(target=run, daemon=True).start()
    await asyncio.wrap_future(done)


class Session:
    def __init__(
        self, broker: Broker, client_id: str, on_message: MessageHandler, on_drained: Callable[[], None]
    ) -> None:
        """`on_drained` is called when `is_congested` has become false."""
        self._broker = broker
        self._on_message = on_message
        self._on_drained = on_drained
        self._loop = asyncio.get_running_loop()
        self._paho = paho = import_paho()
        version = [paho.CallbackAPIVersion.VERSION2] if hasattr(paho, "CallbackAPIVersion") else []
        self._client = paho.Client(*version, client_id=client_id, protocol=paho.MQTTv5)
        self._socket: Any = None
        self._answered_or_closed = asyncio.Event()
        self._codes: list[Any] = []  # The reason codes of the latest answer.
        self._keep_alive_s = KEEP_ALIVE_S
        self._last_read_at_s = self._last_write_at_s = now_s()
        self._ping_timer: asyncio.TimerHandle | None = None
        self._has_read_message = False
        self._brokers_max_packet_bytes = math.inf
        self._disconnect_code: int | None = None

    async def open(self, will_topic: str, filters: list[str]) -> None:
        """Logs in and subscribes. If the connection later breaks, the broker sends OFFLINE to `will_topic`."""
        client, broker = self._client, self._broker
        if broker.user:
            client.username_pw_set(broker.user, read_password(broker))
        if context := tls_context(broker):
            client.tls_set_context(context)
        client.will_set(will_topic, OFFLINE, retain=True)
        properties = self._paho.Properties(self._paho.CONNECT >> 4)
        properties.MaximumPacketSize = MAX_PACKET_BYTES
        try:
            # A clean start, so that no command waits at the broker while the board is away.
            await _in_thread(
                lambda: client.connect(
                    broker.host, broker.port, KEEP_ALIVE_S, clean_start=True, properties=properties
                )
            )
        except (OSError, UnicodeError) as error:
            raise BrokerError(f"cannot reach the broker {broker}: {_explain(error, broker.host)}") from None
        self._watch_socket()
        await self._await_answer("the login")
        # With QoS 1, a broker queues only so many messages, and in a flood it would drop the newest.
        client.subscribe([(each, 0) for each in filters])
        self._after_write()
        await self._await_answer("the subscription")

    @property
    def is_congested(self) -> bool:
        """Whether earlier messages still wait for room in the socket."""
        return bool(self._client.want_write())

    def publish(self, topic: str, payload: str) -> None:
        """Publishes a retained message. An empty payload deletes what was retained.

        Raises BrokerError, and sends nothing, if the broker would end the connection for the message's size.
        """
        if (size := _publish_packet_bytes(topic, payload)) > self._brokers_max_packet_bytes:
            raise BrokerError(
                f"cannot publish {topic}: it takes {size} bytes, and the Maximum Packet Size of the broker "
                f"{self._broker} is {self._brokers_max_packet_bytes}; {_SIZE_REMEDY}"
            )
        if self._socket:
            self._client.publish(topic, payload, retain=True)
            self._after_write()

    async def wait_closed(self) -> None:
        while self._socket:
            self._answered_or_closed.clear()
            await self._answered_or_closed.wait()

    def explain_end(self, takeover_remedy: str) -> str:
        """Says why the connection has ended, as far as the broker has told, and what to do."""
        if (code := self._disconnect_code) is None:
            # Some brokers give no reason when another client takes this one's id.
            return f"if this keeps happening, {takeover_remedy}"
        remedies = {_SESSION_TAKEN_OVER: takeover_remedy, _PACKET_TOO_LARGE: _SIZE_REMEDY}
        reason = self._name_of_disconnect(code)
        return f"it ended the connection ({reason}); {remedies.get(code, _LOG_REMEDY)}"

    def close(self) -> None:
        """Closes the socket without a DISCONNECT packet, so that the broker publishes the will, as after a crash."""
        if sock := self._socket:
            self._forget_socket()
            sock.close()

    def _watch_socket(self) -> None:
        client = self._client
        if sock := client.socket():
            self._socket = sock
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._loop.add_reader(sock, self._read)
        client.on_socket_close = lambda *_: self._forget_socket()
        client.on_connect = self._on_connect
        client.on_subscribe = lambda _, __, ___, codes, *rest: self._on_answer(codes)
        client.on_message = self._on_paho_message
        # paho 1.6 drops the reason of a DISCONNECT that has no properties, so the packet is read here.
        client._handle_disconnect = self._on_disconnect_packet
        self._after_write()

    def _forget_socket(self) -> None:
        if sock := self._socket:
            self._socket = None
            self._loop.remove_reader(sock)
            self._loop.remove_writer(sock)
            self._plan_ping()
            self._answered_or_closed.set()

    async def _await_answer(self, what: str) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(ANSWER_TIMEOUT_S if self._socket else 0):
                await self._answered_or_closed.wait()
        codes, self._codes = self._codes, []
        self._answered_or_closed.clear()
        if not codes and self._disconnect_code is not None:
            reason = self._name_of_disconnect(self._disconnect_code)
            raise BrokerError(f"the broker {self._broker} refused {what} ({reason}); {_LOG_REMEDY}")
        if not codes:
            remedy = "check port and tls, and that it speaks MQTT 5"
            raise BrokerError(f"the broker {self._broker} did not answer {what}; {remedy}")
        for code in (each for each in codes if each.value >= _FIRST_FAILURE_CODE):
            remedy = _REMEDIES_BY_CODE.get(code.value, _LOG_REMEDY)
            raise BrokerError(f"the broker {self._broker} refused {what} ({code}); {remedy}")

    def _reason(self, packet_type: int, code: int) -> Any:
        kind = getattr(self._paho, "ReasonCode", None) or self._paho.ReasonCodes
        return kind(packet_type >> 4, identifier=code)

    def _name_of_disconnect(self, code: int) -> str:
        try:
            return str(self._reason(self._paho.DISCONNECT, code))
        except (
            AssertionError,
            KeyError,
            ValueError,
        ):  # Which one depends on the code, and on paho's version.
            return f"reason {code}"

    def _on_connect(self, client: Any, data: Any, flags: Any, code: Any, properties: Any = None) -> None:
        self._keep_alive_s = getattr(properties, "ServerKeepAlive", 0) or KEEP_ALIVE_S
        # paho 1.6 ignores the broker's keep-alive interval, and has no public way to change its own.
        client._keepalive = self._keep_alive_s
        self._brokers_max_packet_bytes = getattr(properties, "MaximumPacketSize", math.inf)
        # paho 1.6 passes a plain number for the refusal of a broker that speaks only MQTT 3.
        self._on_answer([self._reason(self._paho.CONNACK, code) if isinstance(code, int) else code])

    def _on_disconnect_packet(self) -> Any:
        self._disconnect_code = next(iter(self._client._in_packet["packet"]), 0)
        self.close()
        return self._paho.MQTT_ERR_SUCCESS

    def _on_answer(self, codes: list[Any]) -> None:
        self._codes = codes
        self._answered_or_closed.set()

    def _on_paho_message(self, client: Any, data: Any, message: Any) -> None:
        self._has_read_message = True
        self._on_message(message.topic, message.payload, bool(message.retain))

    def _read(self) -> None:
        if not self._socket:
            return
        for _ in range(PACKETS_PER_TURN):
            self._has_read_message = False
            try:
                self._client.loop_read()
            except Exception:
                # paho raises errors of many kinds for a packet that it cannot parse, and cannot go on after one.
                self.close()
            if not self._socket or not (self._has_read_message or self._has_decrypted_bytes()):
                break
        else:
            # What TLS has already decrypted does not make the socket readable.
            self._loop.call_soon(self._read)
        self._last_read_at_s = now_s()
        self._plan_ping()

    def _has_decrypted_bytes(self) -> bool:
        return isinstance(self._socket, ssl.SSLSocket) and self._socket.pending() > 0

    def _plan_ping(self) -> None:
        """Sets the ping timer. A ping is due once nothing was read, or nothing written, for the keep-alive time."""
        if self._ping_timer:
            self._ping_timer.cancel()
        if self._socket:
            due_at_s = min(self._last_read_at_s, self._last_write_at_s) + self._keep_alive_s + 0.1
            self._ping_timer = self._loop.call_at(due_at_s, self._ping)

    def _ping(self) -> None:
        """Tells paho to send a keep-alive ping. If the last one is unanswered, paho ends the connection instead."""
        self._client.loop_misc()
        self._last_read_at_s = now_s()
        self._after_write()

    def _after_write(self) -> None:
        self._last_write_at_s = now_s()
        self._plan_ping()
        if self._socket and self.is_congested:
            self._loop.add_writer(self._socket, self._write)

    def _write(self) -> None:
        self._client.loop_write()
        if self._socket and not self.is_congested:
            self._loop.remove_writer(self._socket)
            self._on_drained()
