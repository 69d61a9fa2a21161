"""What the daemon leaves for its next process, so that the lights do not flicker when it restarts.

systemd holds a copy of the fd of each open GPIO line or serial port, which keeps the pin high or low as it was. Small
files, called notes, say what each chip was last set to.
"""

import contextlib
import json
import os
from collections.abc import Callable, Container
from pathlib import Path
from typing import Any, TypeVar

from backlightd.support.storage import decode

T = TypeVar("T")
NOTE_VERSION = 1
NOTE_BYTES = 256
# With the name of its fd, this names the note of an open enable line. See undo_enable.py.
ENABLE_NOTE_PREFIX = "undo-gpio-"
# Differs from every real value, so that a Belief always writes its first one.
_NOT_YET_WRITTEN = -(1 << 31)


class FdStore:
    """Open fds by name. A subclass gives copies to systemd; this base class keeps nothing past the process."""

    def __init__(self, inherited: dict[str, int] | None = None) -> None:
        # The fds from the previous process that `open` has not handed out yet.
        self.inherited = inherited or {}

    def open(self, name: str, opener: Callable[[], int]) -> int:
        """Return the inherited fd of this name, or else a new one from `opener`."""
        if name in self.inherited:
            return self.inherited.pop(name)
        fd = opener()
        self._store(name, fd)
        return fd

    def close(self, name: str, fd: int) -> None:
        self._remove(name)
        os.close(fd)

    def close_unwanted(self, prefix: str, wanted: Container[str]) -> None:
        """Close the inherited fds whose names have this prefix, except the wanted ones."""
        for name in [name for name in self.inherited if name.startswith(prefix) and name not in wanted]:
            self.close(name, self.inherited.pop(name))

    def _store(self, name: str, fd: int) -> None:
        """Give systemd a copy."""

    def _remove(self, name: str) -> None:
        """Tell systemd to close its copy."""


class Notes:
    """Small JSON files in the runtime directory, which is in memory and is removed when the service stops."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder

    def read(self, name: str, parse: Callable[[dict[str, Any]], T]) -> T | None:
        try:
            return decode((self.folder / name).read_bytes(), NOTE_VERSION, parse) if self.folder else None
        except (OSError, ValueError):
            return None

    def write(self, name: str, content: dict[str, Any]) -> None:
        """Replace a note by one write of a fixed size, in place.

        Such a write is never left half done if the process is killed, and needs no new space.
        """
        if self.folder is None:
            return
        path = f"{self.folder}/{name}"
        try:
            fd = os.open(path, os.O_WRONLY | os.O_CREAT, 0o600)
            try:
                os.write(fd, json.dumps({"version": NOTE_VERSION, **content}).encode().ljust(NOTE_BYTES))
            finally:
                os.close(fd)
        except OSError:
            # A missing note only makes the next process start the chip afresh. A stale one would mislead it.
            self.remove(name)

    def replace(self, name: str, content: dict[str, Any]) -> None:
        """As `write`, for a note that may be longer than NOTE_BYTES."""
        if self.folder is None:
            return
        draft = f"{self.folder}/.new"
        try:
            with open(draft, "wb", buffering=0) as file:
                file.write(json.dumps({"version": NOTE_VERSION, **content}).encode())
            os.replace(draft, f"{self.folder}/{name}")
        except OSError:
            self.remove(name)

    def remove(self, name: str) -> None:
        if self.folder:
            with contextlib.suppress(OSError):
                os.unlink(f"{self.folder}/{name}")


class Belief:
    """The state that a chip is thought to be in, for a chip that cannot be read back. None is unknown.

    Each new value is written to a note. With `inherit` the first value comes from the previous process's note, and
    without it that note is overwritten with "unknown".
    """

    def __init__(self, notes: Notes | None = None, name: str = "", *, inherit: bool = False) -> None:
        self._notes = notes or Notes()
        self._name = name
        self._value: int | None = _NOT_YET_WRITTEN
        self.value = self._notes.read(name, lambda note: int(note["holds"])) if inherit else None

    @property
    def value(self) -> int | None:
        return self._value

    @value.setter
    def value(self, value: int | None) -> None:
        if value != self._value:
            self._value = value
            self._notes.write(self._name, {"holds": value})
