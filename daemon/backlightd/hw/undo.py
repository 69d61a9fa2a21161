"""Restores a kernel device when the daemon releases it: to the user's brightness, powered, and with its trigger.

While the daemon holds a device, it keeps a note (a small file) of the writes that would restore the device. So
`backlightd --release` can make those writes after a crash too.
"""

import contextlib
import logging
import os
import re
from pathlib import Path
from typing import Any, Protocol

from backlightd.hw.class_scan import sys_folder
from backlightd.hw.handover import ENABLE_NOTE_PREFIX, Notes

log = logging.getLogger(__name__)

# The text that each attribute should be left with.
Undo = dict[str, str]
NOTE_PREFIX = "undo-"
PAGE_BYTES = 4096
MAX_ATTRIBUTE_BYTES = 16 * PAGE_BYTES
# In this order, a device lights only once its brightness is right, and a trigger starts from that brightness.
_ORDER = ("multi_intensity", "brightness", "bl_power", "trigger")


class Attributes(Protocol):
    """A device's files. Failures are OSErrors."""

    def read(self, attribute: str) -> str: ...

    def write(self, attribute: str, text: str) -> None: ...


class Folder:
    """The attributes of a device in sysfs, or in a tree of plain files."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def read(self, attribute: str) -> str:
        fd = os.open(f"{self.path}/{attribute}", os.O_RDONLY)
        try:
            data = piece = os.read(fd, PAGE_BYTES)
            # A LED's list of triggers can be longer than the page that one read returns.
            while len(piece) == PAGE_BYTES and len(data) < MAX_ATTRIBUTE_BYTES:
                data += (piece := os.read(fd, PAGE_BYTES))
        finally:
            os.close(fd)
        return data.decode(errors="replace").strip()

    def write(self, attribute: str, text: str) -> None:
        fd = os.open(path := f"{self.path}/{attribute}", os.O_WRONLY | os.O_TRUNC)
        try:
            os.write(fd, f"{text}\n".encode())
        except OSError as error:
            error.filename = path
            raise
        finally:
            os.close(fd)


def active_trigger(listing: str) -> str:
    """Return the active trigger, given the text of a LED's `trigger` file.

    The kernel lists every trigger, with the active one in brackets. A plain file has what was last written.
    """
    if bracketed := re.search(r"\[(.+?)\]", listing):
        return bracketed[1]
    return listing if len(listing.split()) == 1 else "none"


def replay(undo: Undo, device: Attributes) -> None:
    """Make the writes in `undo`. A failed write does not stop the others; the first failure is raised at the end."""
    failures = []
    for attribute in (each for each in _ORDER if each in undo):
        try:
            old_text = device.read(attribute)
            # A trigger that somebody else has chosen since is left alone.
            if active_trigger(old_text) == "none" if attribute == "trigger" else old_text != undo[attribute]:
                device.write(attribute, undo[attribute])
        except OSError as error:
            failures.append(error)
    if failures:
        raise failures[0]


def _parse(note: dict[str, Any]) -> Undo:
    return {attribute: str(note[attribute]) for attribute in _ORDER if attribute in note}


class UndoNote:
    def __init__(self, folder: Path | None, device_class: str, device: str) -> None:
        self._folder = folder
        self._name = f"{NOTE_PREFIX}{device_class}-{device}"
        self.undo = Notes(folder).read(self._name, _parse) or {}

    def save(self, undo: Undo) -> None:
        if undo == self.undo:
            return
        self.undo = undo
        if undo:
            Notes(self._folder).write(self._name, undo)
        elif self._folder:
            with contextlib.suppress(OSError):
                (self._folder / self._name).unlink()


def release_all(folder: Path) -> bool:
    """Make the writes in the notes that a daemon has left in this folder. Returns whether all went well."""
    is_done = True
    for path in sorted(folder.glob(f"{NOTE_PREFIX}*-*")):
        if path.name.startswith(ENABLE_NOTE_PREFIX):
            from backlightd.hw.undo_enable import release_enable_line

            is_done &= release_enable_line(path)
            continue
        _, device_class, device = path.name.split("-", 2)
        note = UndoNote(folder, device_class, device)
        try:
            with contextlib.suppress(FileNotFoundError):
                replay(note.undo, Folder(sys_folder() / "class" / device_class / device))
        except OSError as error:
            # The note stays, so that the next start still knows what it has to undo.
            log.error("cannot release %s: %s", error.filename or device, error.strerror)
            is_done = False
        else:
            note.save({})
    return is_done
