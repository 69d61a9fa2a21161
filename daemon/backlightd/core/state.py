"""Saves what users asked of each light, in two places.

state.json is on disk, and outlasts a reboot. Each light also has a note, which is a small file in the runtime
directory. Notes are in RAM, and outlast only a restart of the daemon. They are written at every change, so they are
right even after a kill.
"""

from pathlib import Path
from typing import Any

from backlightd.core.arguments import MAX_PHASE_MS
from backlightd.core.saver import Saver
from backlightd.hw.clock import SECOND, Clock
from backlightd.hw.handover import Notes
from backlightd.support import storage

STATE_FILE = "state.json"
STATE_VERSION = 1
# The keys that go into state.json. A note keeps the others too.
SAVED_KEYS = ("brightness", "color", "automatic", "power")
# The least time between two saves, which spares SD cards.
SAVE_INTERVAL_NS = 5 * SECOND
# One change is often followed by more, as from a slider, so a save is delayed to include those too.
SAVE_DELAY_NS = SECOND

# A saved light always has `brightness`. The other keys are there only if they are needed.
SavedLight = dict[str, Any]


def parse_light(stored: dict[str, Any]) -> SavedLight:
    saved: SavedLight = {"brightness": storage.fraction(stored["brightness"])}
    if "color" in stored:
        red, green, blue = map(storage.fraction, stored["color"])
        saved["color"] = red, green, blue
    for flag in ("automatic", "power"):
        if stored.get(flag) is False:
            saved[flag] = False
    return saved


def parse_note(stored: dict[str, Any]) -> SavedLight:
    """Parse a light's note. Unlike state.json, a note also has the blink and the step of ICON, the faint glow."""
    saved = parse_light(stored) | {"icon": max(0, int(stored.get("icon", 0)))}
    if "blink" in stored:
        on_ms, off_ms = (min(MAX_PHASE_MS, max(1, int(time_ms))) for time_ms in stored["blink"])
        saved["blink"] = on_ms, off_ms
    return saved


def parse_state(document: dict[str, Any]) -> dict[str, SavedLight]:
    return {name: parse_light(stored) for name, stored in document["lights"].items()}


class StateStore:
    def __init__(self, clock: Clock, folder: Path | None = None, notes: Notes | None = None) -> None:
        self.folder = folder
        self.notes = notes or Notes()
        path = folder / STATE_FILE if folder else None
        # Lights that have left the config stay in the file, in case they come back.
        self._latest = (path and storage.load(path, STATE_VERSION, parse_state)) or {}
        self._saver = Saver(clock, path, STATE_VERSION, {"lights": dict(self._latest)}, SAVE_INTERVAL_NS)

    def lasting_state(self, name: str) -> SavedLight | None:
        return self._latest.get(name)

    def from_note(self, name: str) -> SavedLight | None:
        return self.notes.read(f"light-{name}", parse_note)

    def remember(self, name: str, saved: SavedLight) -> None:
        self.notes.write(f"light-{name}", saved)
        self._latest[name] = {key: saved[key] for key in SAVED_KEYS if key in saved}
        self._saver.save_soon({"lights": self._latest}, SAVE_DELAY_NS)

    async def close(self) -> None:
        await self._saver.close()
