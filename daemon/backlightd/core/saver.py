"""Keeps a file in the state folder up to date, in the background, and tries again while the disk refuses."""

import asyncio
import logging
from pathlib import Path
from typing import Any

from backlightd.hw.clock import SECOND, Alarm, Clock
from backlightd.support import storage

log = logging.getLogger(__name__)

RETRY_INTERVAL_NS = 60 * SECOND
REMEDY = "free some space, or give --state-dir a writable folder"

Content = dict[str, Any]


class Saver:
    def __init__(
        self, clock: Clock, path: Path | None, version: int, on_disk: Content, interval_ns: int = 0
    ) -> None:
        """`interval_ns` is the least time between two saves of `save_soon`. With no path, nothing is saved."""
        self.failure = ""  # Why the last save has failed, or "".
        self._clock = clock
        self._path = path
        self._version = version
        self._latest = self._on_disk = on_disk
        self._interval_ns = interval_ns
        self._next_save_at_ns = 0
        self._alarm = Alarm(clock, self._start)
        self._is_planned = False
        self._saving: asyncio.Task[None] | None = None

    def save_soon(self, content: Content, delay_ns: int) -> None:
        """The content may still be changed in place, but for what is nested more than one level deep."""
        self._latest = content
        if self._path and not self._is_planned and not self._saving:
            self._is_planned = True
            self._alarm.set(max(self._next_save_at_ns, self._clock.now_ns() + delay_ns))

    async def save_now(self, content: Content) -> None:
        """Return once this content, or a newer one, has been tried. `failure` then says how that went."""
        self._latest = content
        await self._wait()
        self._start()
        await self._wait()

    async def close(self) -> None:
        await self.save_now(self._latest)
        self._alarm.set(None)

    async def _wait(self) -> None:
        if self._saving:
            await asyncio.shield(self._saving)

    def _start(self) -> None:
        self._alarm.set(None)
        self._is_planned = False
        if self._latest == self._on_disk:
            self.failure = ""
        elif self._path and not self._saving:
            self._saving = asyncio.create_task(self._save(self._path))

    async def _save(self, path: Path) -> None:
        content = {key: dict(each) if isinstance(each, dict) else each for key, each in self._latest.items()}
        try:
            # A slow SD card can take seconds, so the write is in a thread.
            await asyncio.to_thread(storage.save, path, self._version, content)
        except OSError as error:
            failure = f"cannot save {path}: {error.strerror}"
            if not self.failure:
                log.warning("%s; the lights work on, but %s", failure, REMEDY)
            self.failure = failure
        else:
            self._on_disk, self.failure = content, ""
        self._saving = None
        self._next_save_at_ns = self._clock.now_ns() + (
            RETRY_INTERVAL_NS if self.failure else self._interval_ns
        )
        if self._latest != self._on_disk:
            self.save_soon(self._latest, 0)
