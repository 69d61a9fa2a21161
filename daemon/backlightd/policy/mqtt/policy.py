"""The MQTT policy: what backlight-mqtt wants of the daemon and of the broker. Nothing here touches the network.

Of the daemon it wants to keep the gains that commands have set. A gain that another client ends, as a touch does,
stays ended. Of the broker it wants the retained messages that describe the lights.
"""

import asyncio
import math
from collections.abc import Callable, Sequence
from pathlib import Path

from backlightd.names import WAKES
from backlightd.policy.loop import Hold, LightView, Policy, Wishes, now_s
from backlightd.policy.mqtt.commands import Commands
from backlightd.policy.mqtt.discovery import Discovery
from backlightd.policy.mqtt.entities import OFF_GAIN, OFFLINE, ONLINE, Entities
from backlightd.policy.mqtt.settings import Settings
from backlightd.policy.mqtt.topics import Topics

# After this long without the broker, every gain that a touch could not clear is cleared, so that no light is stuck
# dim or dark. A broker's restart takes less time than this.
OUTAGE_S = 600.0


class Mqtt(Policy):
    NAME = "mqtt"

    def __init__(self, settings: Settings, state_folder: Path) -> None:
        super().__init__(settings.lights)
        self.settings = settings
        self.topics = Topics(settings.id, settings.discovery_prefix)
        self.broker_changed = asyncio.Event()  # Set when a reload calls for a new connection.
        self._broker_problem = ""  # Why the last try to connect has failed.
        # Called when `retained_messages` may have changed.
        self.on_messages_changed: Callable[[], None] = lambda: None
        self.commands = Commands(self, self.topics)
        self._state_folder = state_folder
        self._entities = Entities()
        self._discovery = Discovery(self.topics, settings.name, state_folder)
        self._disconnected_since_s: float | None = now_s()
        # The gains that ended when the daemon was stopped. They are set again once it runs.
        self._to_restore: dict[tuple[str, str], Hold] = {}
        self._is_stopping = False  # The daemon has said that it stops, but is still in the view.

    def apply(self, settings: Settings) -> None:
        self.drive(settings.lights)
        old, self.settings = self.settings, settings
        if (old.id, old.discovery_prefix) != (settings.id, settings.discovery_prefix):
            self.topics = self.commands.topics = Topics(settings.id, settings.discovery_prefix)
            self._discovery = Discovery(self.topics, settings.name, self._state_folder)
            self.broker_changed.set()
        # Without a connection, a new password should be tried at once.
        if old.broker != settings.broker or self._disconnected_since_s is not None:
            self.broker_changed.set()
        self._discovery.device_name = settings.name

    def describe(self) -> str:
        return self.settings.describe()

    async def run(self) -> None:
        await self.commands.run()

    def _resolve(self, configured_names: Sequence[str | None]) -> list[LightView]:
        return self.view.resolve(configured_names or self.view.lights)

    def observe(self) -> None:
        if self.view.daemon and self._to_restore and not self._is_stopping:
            lights = {light.name: light for light in self.lights if not self.is_paused}
            self._to_restore = {
                (name, gain): hold
                for (name, gain), hold in self._to_restore.items()
                if name in lights and gain not in lights[name].gains
            }
        self._is_stopping &= bool(self.view.daemon)
        self.commands.observe()
        self.on_messages_changed()

    def on_daemon_stop(self) -> None:
        self._is_stopping = True
        self._to_restore |= {
            (light.name, name): Hold(
                hold["value"],
                0,
                hold.get("reason", ""),
                ends_at_wake="ends_at_wake" in hold,
                is_insisted=False,
            )
            for light in self.lights
            for (_, name), hold in light.own_holds.items()
        }

    def on_woken(self, light: LightView) -> None:
        self._to_restore.pop((light.name, OFF_GAIN), None)

    def set_broker_problem(self, text: str) -> None:
        self._broker_problem = text
        self.reconsider()

    def set_connected(self, is_connected: bool) -> None:
        if is_connected:
            self._broker_problem = ""
            self._discovery.on_connect()
        self._disconnected_since_s = None if is_connected else now_s()
        self.reconsider()
        self.on_messages_changed()

    def retained_messages(self) -> tuple[dict[str, str], float | None]:
        """Returns the payloads that the broker should hold, by topic, and when they will change without any event."""
        if not self.view.daemon or self.is_paused:
            return {self.topics.availability: OFFLINE}, None
        messages, due_at_s = self._discovery.messages(self._entities.of(self.view, self.lights))
        # The board's availability comes last, so that no entity becomes available with an old state.
        return messages | {self.topics.availability: ONLINE}, due_at_s

    def wishes(self) -> Wishes:
        kept = {(light.name, name) for light in self.lights for name in light.own_gains}
        wishes = Wishes(
            gains=dict(self._to_restore), kept_gains=kept, clear_reason="the light is no longer offered"
        )
        since_s = self._disconnected_since_s
        give_up_at_s = math.inf if since_s is None else since_s + OUTAGE_S
        if now_s() >= give_up_at_s:
            ended_by_touch = {(name, OFF_GAIN) for name in self.view.lights_with(WAKES)}
            wishes.gains = {key: hold for key, hold in wishes.gains.items() if key in ended_by_touch}
            wishes.kept_gains &= ended_by_touch
            wishes.clear_reason = f"the broker has been away for {OUTAGE_S / 60:g} minutes"
        elif kept and give_up_at_s < math.inf:
            wishes.due_at_s = give_up_at_s
        no_broker = ": ".join(filter(None, ("it has no connection to its broker", self._broker_problem)))
        wishes.report = self.report(
            "connected" if since_s is None else "disconnected",
            problems=[None if since_s is None else no_broker, self._discovery.trouble.text],
        )
        return wishes
