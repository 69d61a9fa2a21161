"""The retained messages that make the entities appear in Home Assistant, and that remove them again.

Home Assistant keeps an entity that a discovery message merely leaves out. To remove an entity, the message must list
it with `platform` as its only key. So the announced entities are saved in a file, and a light that was removed while
this program was stopped is removed from Home Assistant too.
"""

import json
import re
from pathlib import Path
from typing import Any

from backlightd import __version__
from backlightd.policy.loop.policy import now_s
from backlightd.policy.mqtt.entities import OFFLINE, ONLINE, OWN_KINDS, Entity
from backlightd.policy.mqtt.topics import Topics
from backlightd.policy.trouble import Trouble
from backlightd.support import storage

FILE = "mqtt.json"
VERSION = 1
# While a policy is not running, its entities are shown as unavailable for this long before they are removed.
# So they survive the policy's restart, or its late start at boot.
POLICY_GRACE_S = 600.0
# An entity's topics are emptied this long after its removal. Home Assistant logs an error if it is still subscribed.
CLEARING_DELAY_S = 3.0
# Up to this many earlier removals stay in the discovery message, in case Home Assistant was disconnected from the
# broker when they were first sent.
MAX_REMOVALS = 256
_READ_ONLY_PLATFORMS = ("sensor", "binary_sensor")


def key_of(path: str) -> str:
    """Returns an entity's key in the discovery message.

    A light's key is its name. Other keys start with an underscore, which no light's name does.
    """
    kind, _, name = path.partition("/")
    return name if kind == "light" else f"_{kind}_{name}"


def _parse(document: dict[str, Any]) -> tuple[str, dict[str, str]]:
    platforms = dict(document["entities"])
    if not all(re.fullmatch(r"[\w-]+/[\w-]+ \w+", " ".join(each), re.ASCII) for each in platforms.items()):
        raise ValueError("an entity is not one of this program's")
    return document["topic"], platforms


class Discovery:
    def __init__(self, topics: Topics, name: str, folder: Path) -> None:
        self._topics = topics
        self.device_name = name
        self._path = folder / FILE
        topic, platforms = storage.load(self._path, VERSION, _parse) or ("", {})
        # The platform of each announced entity, by its path. A file that was saved under another id is ignored: it may
        # have come with a copy of another board's SD card, and then lists that board's entities.
        self._announced: dict[str, str] = platforms if topic == topics.discovery else {}
        # The platform of each entity that the discovery message lists as removed, by its path.
        self._removed_platforms: dict[str, str] = {}
        # When each announced entity's policy was first seen not to be running, by the entity's path.
        self._policy_absent_since_s: dict[str, float] = {}
        # The time of removal of each entity whose topics are still to be emptied, by its path.
        self._removed_at_s: dict[str, float] = {}
        self.trouble = Trouble(
            consequence="a light that is removed while this program is stopped will stay in Home Assistant"
        )

    def on_connect(self) -> None:
        """Restarts the delay before topics are emptied, since a removal may have been lost with the last connection."""
        self._removed_at_s = {}

    def messages(self, entities: list[Entity]) -> tuple[dict[str, str], float | None]:
        """Returns the payloads by topic, in the order to send them, and when they will change without any event."""
        topics, time_s = self._topics, now_s()
        # A policy describes its own entities. Those of one that has not run since this program started are only known
        # from the file, and are left out of the discovery message, so that Home Assistant keeps them as they are.
        paths = {entity.path for entity in entities}
        undescribed = [
            Entity(path, platform, {}, None, is_offered=False)
            for path, platform in self._announced.items()
            if path not in paths and path.partition("/")[0] not in OWN_KINDS and entities
        ]
        shown = self._shown(entities + undescribed, time_s)
        cleared = self._record_removals({entity.path: entity.platform for entity in shown}, time_s)
        messages = {topics.discovery: self._config(shown)}
        for entity in shown:
            if entity.state is not None:
                messages[topics.state(entity.path)] = entity.state
            is_online = entity.is_available and entity.is_offered
            messages[topics.availability_of(entity.path)] = ONLINE if is_online else OFFLINE
        for path in cleared:
            messages[topics.state(path)] = messages[topics.availability_of(path)] = ""
        times_s = [since_s + POLICY_GRACE_S for since_s in self._policy_absent_since_s.values()]
        times_s += [since_s + CLEARING_DELAY_S for since_s in self._removed_at_s.values()]
        return messages, min((each for each in times_s if each > time_s), default=None)

    def _shown(self, entities: list[Entity], time_s: float) -> list[Entity]:
        waiting = (each.path for each in entities if not each.is_offered and each.path in self._announced)
        self._policy_absent_since_s = {
            path: self._policy_absent_since_s.get(path, time_s) for path in waiting
        }
        kept = {
            path for path, since_s in self._policy_absent_since_s.items() if time_s < since_s + POLICY_GRACE_S
        }
        return [entity for entity in entities if entity.is_offered or entity.path in kept]

    def _record_removals(self, shown: dict[str, str], time_s: float) -> list[str]:
        """Records which announced entities are no longer shown, and returns the paths whose topics to empty now."""
        gone = {path: platform for path, platform in self._announced.items() if path not in shown}
        earlier = [each for each in self._removed_platforms.items() if each[0] not in shown]
        self._removed_platforms = dict(earlier[-MAX_REMOVALS:]) | gone
        self._removed_at_s = {path: self._removed_at_s.get(path, time_s) for path in gone}
        cleared = [
            path for path, since_s in self._removed_at_s.items() if time_s >= since_s + CLEARING_DELAY_S
        ]
        self._save(shown | {path: platform for path, platform in gone.items() if path not in cleared})
        return cleared

    def _save(self, announced: dict[str, str]) -> None:
        if announced == self._announced:
            return
        self._announced = announced
        try:
            storage.save(self._path, VERSION, {"topic": self._topics.discovery, "entities": announced})
        except OSError as error:
            self.trouble.report(
                f"cannot save {self._path}: {error.strerror}; give --state-dir a writable folder"
            )
        else:
            self.trouble.end()

    def _component(self, entity: Entity) -> dict[str, Any]:
        topics, path = self._topics, entity.path
        component = {
            "platform": entity.platform,
            "unique_id": f"{topics.device}.{key_of(path)}",
            **entity.options,
            "availability": [{"topic": topics.availability}, {"topic": topics.availability_of(path)}],
            "availability_mode": "all",
        }
        if entity.state is not None:
            component["state_topic"] = topics.state(path)
        if entity.platform not in _READ_ONLY_PLATFORMS:
            component["command_topic"] = topics.command(path)
        return component

    def _config(self, shown: list[Entity]) -> str:
        removals = {
            key_of(path): {"platform": platform} for path, platform in self._removed_platforms.items()
        }
        device = {"identifiers": [self._topics.device], "name": self.device_name, "model": "backlightd"}
        return json.dumps(
            {
                "device": device | {"sw_version": __version__},
                "origin": {"name": "backlight-mqtt", "sw_version": __version__},
                "components": {key_of(each.path): self._component(each) for each in shown if each.options}
                | removals,
            }
        )
