"""The settings and the pause of each policy, as they were changed over the bus.

The daemon stores them, because a policy may be unable to write files: backlight-idle sees every keystroke.
"""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from backlightd.core.saver import REMEDY, Saver
from backlightd.errors import BacklightError, LimitError
from backlightd.hw.clock import SECOND, Alarm, Clock
from backlightd.hw.handover import Notes
from backlightd.names import is_name
from backlightd.support import storage

VERSION = 1
PREFIX, SUFFIX = "policy-", ".json"
MAX_STORED_POLICIES = 64
RESERVED_KEYS = ("version", "paused")
# A pause with an end is kept only in the runtime folder, since its time is that of the monotonic clock.
PAUSES_NOTE = "pauses"


class Choices(NamedTuple):
    is_paused: bool
    settings: dict[str, float]

    def as_content(self) -> dict[str, Any]:
        return {"paused": self.is_paused, **self.settings}


NO_CHOICES = Choices(is_paused=False, settings={})
Parser = Callable[[dict[str, Any]], Choices]


def parse_choices(document: dict[str, Any]) -> Choices:
    settings = {key: float(value) for key, value in document.items() if key not in RESERVED_KEYS}
    if not all(is_name(key) and 0 <= value < math.inf for key, value in settings.items()):
        raise ValueError("a setting is out of range")
    return Choices(document.get("paused") is True, settings)


def _parse_pauses(note: dict[str, Any]) -> dict[str, int]:
    return {name: int(end_ns) for name, end_ns in note["until_ns"].items()}


class PolicyStore:
    def __init__(
        self,
        clock: Clock,
        folder: Path | None,
        notes: Notes,
        own_files: Mapping[str, tuple[str, Parser]],
        on_change: Callable[[], None],
    ) -> None:
        """`own_files` has the file's name and its parser for each policy whose file is not the usual one."""
        self._clock = clock
        self._folder = folder
        self._notes = notes
        self._own_files = own_files
        self._on_change = on_change
        self._choices: dict[str, Choices] = {}
        self._savers: dict[str, Saver] = {}
        paths = folder.glob(f"{PREFIX}*{SUFFIX}") if folder else ()
        for name in [*own_files, *filter(is_name, (path.stem.removeprefix(PREFIX) for path in paths))]:
            self._open(name)
        self._paused_until_ns = notes.read(PAUSES_NOTE, _parse_pauses) or {}
        self._alarm = Alarm(clock, self._on_alarm)
        self._plan_ends()

    def _open(self, name: str) -> None:
        file, parse = self._own_files.get(name, (f"{PREFIX}{name}{SUFFIX}", parse_choices))
        path = self._folder and self._folder / file
        choices = self._choices[name] = (path and storage.load(path, VERSION, parse)) or NO_CHOICES
        self._savers[name] = Saver(self._clock, path, VERSION, choices.as_content())

    def settings_of(self, name: str) -> dict[str, float]:
        return self._choices.get(name, NO_CHOICES).settings

    def is_paused(self, name: str) -> bool:
        return name in self._paused_until_ns or self._choices.get(name, NO_CHOICES).is_paused

    @property
    def settings(self) -> dict[str, dict[str, float]]:
        return {name: each.settings for name, each in self._choices.items() if each.settings}

    @property
    def pauses(self) -> dict[str, float]:
        """For each paused policy, the monotonic time in seconds at which the pause ends, or 0 if it has no end."""
        endless = {name: 0.0 for name, each in self._choices.items() if each.is_paused}
        return endless | {name: end_ns / SECOND for name, end_ns in self._paused_until_ns.items()}

    def set_settings(self, name: str, settings: dict[str, float]) -> None:
        self._choices[name] = self._choices_to_change(name)._replace(settings=settings)
        self._on_change()

    def set_paused(self, name: str, is_paused: bool, duration_ns: int = 0) -> None:
        self._choices[name] = self._choices_to_change(name)._replace(is_paused=is_paused and not duration_ns)
        self._paused_until_ns.pop(name, None)
        if duration_ns:
            self._paused_until_ns[name] = self._clock.now_ns() + duration_ns
        self._notes.replace(PAUSES_NOTE, {"until_ns": self._paused_until_ns})
        self._on_alarm()

    def _choices_to_change(self, name: str) -> Choices:
        if name not in self._choices:
            in_use = self.pauses.keys() | self.settings.keys()
            if len(in_use) >= MAX_STORED_POLICIES:
                raise LimitError(f"{MAX_STORED_POLICIES} policies have a pause or settings; resume one")
            self._open(name)
        return self._choices[name]

    async def save(self, name: str) -> None:
        saver = self._savers[name]
        await saver.save_now(self._choices[name].as_content())
        if saver.failure:
            raise BacklightError(f"{saver.failure}; the change holds, and is saved once it can be; {REMEDY}")

    async def close(self) -> None:
        self._alarm.set(None)
        for saver in list(self._savers.values()):
            await saver.close()

    def _on_alarm(self) -> None:
        self._plan_ends()
        self._on_change()

    def _plan_ends(self) -> None:
        now_ns = self._clock.now_ns()
        self._paused_until_ns = {name: end for name, end in self._paused_until_ns.items() if end > now_ns}
        self._alarm.set(min(self._paused_until_ns.values(), default=None))
