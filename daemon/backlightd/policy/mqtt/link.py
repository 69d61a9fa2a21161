"""Stays connected to the broker, and keeps its retained messages as they should be."""

import asyncio
import contextlib
import logging
import random
from collections.abc import Callable

from backlightd.errors import BacklightError
from backlightd.policy.loop.policy import now_s
from backlightd.policy.mqtt.entities import ONLINE
from backlightd.policy.mqtt.policy import Mqtt
from backlightd.policy.mqtt.session import BrokerError, Session
from backlightd.policy.mqtt.settings import Broker

log = logging.getLogger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 1.0, 30.0
# Only a connection that has lasted this long resets the back-off and lets log lines be repeated. So a connection
# that keeps breaking causes neither rapid retries nor a flood in the log.
STEADY_S = 60.0
# Publishing waits this long, so that one command's changes go out together, and a flood only 20 times a second.
PUBLISH_DELAY_S = 0.05
# However often Home Assistant says that it has started, the messages are sent again at most this often.
BIRTH_DELAY_S = 1.0


class BrokerLink:
    def __init__(self, broker: Broker, policy: Mqtt) -> None:
        self._broker = broker
        self._policy = policy
        self._topics = policy.topics
        self._session: Session | None = None  # None while there is no connection.
        self._sent: dict[str, str] = {}
        self._timers: dict[Callable[[], None], asyncio.TimerHandle] = {}
        self._logged: set[str] = set()
        policy.on_messages_changed = self._publish_soon

    async def run(self) -> None:
        pause_s = FIRST_RETRY_S
        while True:
            try:
                lasted_s, why = await self._serve()
            except BacklightError as error:
                self._log_once(logging.WARNING, f"{error}; trying again")
                self._policy.set_broker_problem(str(error))
            else:
                if lasted_s >= STEADY_S:
                    pause_s = FIRST_RETRY_S
                    self._logged.clear()
                self._log_once(logging.WARNING, f"lost the broker {self._broker}; connecting again; {why}")
                self._policy.set_broker_problem(why)
            # The random jitter keeps the boards of a house from all coming back at the same moment.
            await asyncio.sleep(pause_s * random.uniform(0.5, 1))
            pause_s = min(LONGEST_RETRY_S, 2 * pause_s)

    def _log_once(self, level: int, message: str) -> None:
        if message not in self._logged:
            self._logged.add(message)
            log.log(level, "%s", message)

    async def _serve(self) -> tuple[float, str]:
        """Returns how long the connection lasted, and why it ended."""
        topics = self._topics
        session = Session(self._broker, topics.device, self._on_message, self._publish_soon)
        with contextlib.closing(session):
            await session.open(topics.availability, [topics.commands, topics.birth])
            self._log_once(logging.INFO, f"connected to the broker {self._broker}")
            self._session, self._sent, start_s = session, {}, now_s()
            self._policy.set_connected(True)
            try:
                await session.wait_closed()
            finally:
                self._session = None
                self._policy.set_connected(False)
        return now_s() - start_s, session.explain_end(f"check that no other board has the id {topics.id}")

    def _on_message(self, topic: str, payload: bytes, is_retained: bool) -> None:
        if topic != self._topics.birth:
            self._policy.commands.receive(topic, payload, is_retained=is_retained)
        elif payload == ONLINE.encode() and not is_retained:
            self._call_once(BIRTH_DELAY_S, self._publish_all)

    def _call_once(self, delay_s: float, callback: Callable[[], None]) -> None:
        """Schedules `callback` after the delay, unless it is already scheduled to run by then."""
        loop, timer = asyncio.get_running_loop(), self._timers.get(callback)
        if timer and timer.when() <= now_s() + delay_s:
            return
        if timer:
            timer.cancel()

        def fire() -> None:
            del self._timers[callback]
            callback()

        self._timers[callback] = loop.call_later(delay_s, fire)

    def _publish_soon(self) -> None:
        if self._session:
            self._call_once(PUBLISH_DELAY_S, self._publish)

    def _publish_all(self) -> None:
        self._sent = {}
        self._publish()

    def _publish(self) -> None:
        """Publishes the retained messages that have changed.

        Nothing is queued while the broker is disconnected or slow. The broker gets the newest state once it is ready.
        """
        if not (session := self._session) or session.is_congested:
            return
        messages, due_at_s = self._policy.retained_messages()
        for topic, payload in messages.items():
            if self._sent.get(topic) != payload:
                try:
                    session.publish(topic, payload)
                except BrokerError as error:
                    self._log_once(logging.WARNING, str(error))
        self._sent = messages
        if due_at_s is not None:
            self._call_once(due_at_s - now_s(), self._publish)
