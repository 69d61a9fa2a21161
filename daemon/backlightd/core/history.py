"""What has changed in each light, when, who did it and why.

The entries are lines of text with tabs between their fields. New lines are appended to a file in the runtime folder,
which is in RAM, and a line replaces any earlier one with the same number. At its exit the daemon copies the entries
to the state folder, so that the SD card is written only once.
"""

import contextlib
import logging
import sys
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from backlightd.core.cause import Cause
from backlightd.errors import printable
from backlightd.hw.clock import MS, SECOND, Alarm, Clock

log = logging.getLogger(__name__)

FILE, HEADER = "history", "backlightd history 1"
# When there are more than MAX_ENTRIES, KEPT_ENTRIES remain. So the work of choosing them is seldom done.
MAX_ENTRIES, KEPT_ENTRIES = 1000, 900
# Changes of one kind, by one program to one light, are one entry while they come less than this apart.
MERGE_NS = 5 * SECOND
MAX_SPLITS = 2  # So many turns of two programs that light and darken a display keep entries of their own.
# Writing waits until the light has changed, and then happens at a pace that no flood can raise.
WRITE_DELAY_NS, WRITE_INTERVAL_NS = 100 * MS, SECOND
_FIELD_COUNT = 9


class Change(NamedTuple):
    light: str
    subject: str  # What has changed. Only changes with the same subject are merged.
    text: str
    cause: Cause
    start: str = ""  # Stands before `text`, as in "10% to ". A merged entry keeps that of its first change.
    is_notable: bool = False  # A display has lit or gone dark. That also goes to the log.
    is_step: bool = False  # It is merged with the last change of its subject and reason, however old that is.


class Entry(NamedTuple):
    """`time_s` is that of the latest of `change_count` changes, and `first_time_s` that of the first."""

    time_s: float
    first_time_s: float
    change_count: int
    light: str
    change: str
    by: str
    reason: str


class _Open(NamedTuple):
    """An entry that further changes may be merged into."""

    number: int
    change: Change
    change_count: int
    first_time_s: float
    time_s: float
    time_ns: int
    split_count: int  # How many entries before it were near enough to be merged with it, and were not.


class History:
    def __init__(self, clock: Clock, runtime_dir: Path | None = None, state_dir: Path | None = None) -> None:
        self._clock = clock
        self._lasting_path = state_dir and state_dir / FILE
        self._path = runtime_dir / FILE if runtime_dir else self._lasting_path
        # Each entry's group and its line, by its number, oldest first.
        self._lines: dict[int, tuple[str, str]] = {}
        self._load()
        self._last_number = max(self._lines, default=0)
        self._open: dict[tuple[str, str, str], _Open] = {}
        self._last_notable_by: dict[str, str] = {}  # For each light.
        self._unwritten: dict[int, _Open] = {}
        # The first write replaces the file, which may be missing, or end in half a line.
        self._appended_count = MAX_ENTRIES
        self._alarm = Alarm(clock, self._write)
        self._next_write_at_ns = 0

    def add(self, change: Change) -> None:
        key, now_ns, time_s = (
            (change.light, change.subject, change.cause.by),
            self._clock.now_ns(),
            time.time(),
        )
        last = self._open.get(key)
        is_near = last is not None and now_ns < last.time_ns + MERGE_NS
        split_count = last.split_count if last and is_near else 0
        if change.is_notable:
            # Merging across another program's change would seem to light a lit display. Only a flood is worth that.
            if (
                is_near
                and self._last_notable_by.get(change.light) != change.cause.by
                and split_count < MAX_SPLITS
            ):
                is_near, split_count = False, split_count + 1
            self._last_notable_by[change.light] = change.cause.by
        if last and (is_near or (change.is_step and change.cause[:2] == last.change.cause[:2])):
            merged = change._replace(start=last.change.start) if last.change.start else change
            entry = last._replace(
                change=merged, change_count=last.change_count + 1, time_s=time_s, time_ns=now_ns
            )
        else:
            self._last_number += 1
            entry = _Open(self._last_number, change, 1, time_s, time_s, now_ns, split_count)
        if not self._unwritten:
            self._alarm.set(max(self._next_write_at_ns, now_ns + WRITE_DELAY_NS))
        self._unwritten.pop(entry.number, None)
        self._unwritten[entry.number] = self._open[key] = entry

    def entries(self) -> list[Entry]:
        """Return the entries, in the order of their latest changes."""
        self._write()
        entries = []
        for _, line in self._lines.values():
            _, _, time_s, first_time_s, count, light, change, by, reason = map(printable, line.split("\t"))
            with contextlib.suppress(ValueError):
                entries.append(
                    Entry(float(time_s), float(first_time_s), int(count), light, change, by, reason)
                )
        return entries

    def close(self) -> None:
        self._write()
        self._replace(self._lasting_path)

    def _write(self) -> None:
        self._alarm.set(None)
        if not self._unwritten:
            return
        self._next_write_at_ns = self._clock.now_ns() + WRITE_INTERVAL_NS
        new_lines = list(map(self._publish, self._unwritten.values()))
        self._unwritten = {}
        self._appended_count += len(new_lines)
        if len(self._lines) > MAX_ENTRIES:
            self._forget_oldest()
        if self._appended_count > MAX_ENTRIES:
            self._replace(self._path)
            self._appended_count = 0
        elif self._path:
            # The lights matter more than their history, so a full disk is no error here.
            with contextlib.suppress(OSError), self._path.open("a", encoding="utf-8") as file:
                file.write("".join(f"{line}\n" for line in new_lines))

    def _publish(self, entry: _Open) -> str:
        """Store an entry's line, log the entry if it is notable, and return the line."""
        change = entry.change
        light, text = change.light, change.start + change.text
        by, reason = printable(change.cause.by), printable(change.cause.reason)
        if change.is_notable:
            fields = {"LIGHT": light, "CHANGE": text, "BY": by, "REASON": reason}
            log.info("%s: %s, by %s%s", light, text, by, reason and f": {reason}", extra=fields)
        group = sys.intern(f"{by}!" if change.is_notable else by)
        times = f"{entry.time_s:.3f}\t{entry.first_time_s:.3f}\t{entry.change_count}"
        line = f"{entry.number}\t{group}\t{times}\t{light}\t{text}\t{by}\t{reason}"
        self._lines.pop(entry.number, None)
        self._lines[entry.number] = group, line
        return line

    def _forget_oldest(self) -> None:
        """Forget the oldest entries of the largest groups, so that a busy program pushes out only its own.

        Each program has two groups, one for its notable changes and one for the rest.
        """
        counts = Counter(group for group, _ in self._lines.values())
        seen: Counter[str] = Counter()
        # Each entry's rank is how many entries of its group are at least as new.
        ranks = {}
        for number, (group, _) in self._lines.items():
            ranks[number] = counts[group] - seen[group]
            seen[group] += 1
        for number in sorted(ranks, key=ranks.__getitem__, reverse=True)[:-KEPT_ENTRIES]:
            del self._lines[number]
        self._open = {key: entry for key, entry in self._open.items() if entry.number in self._lines}

    def _load(self) -> None:
        for path in filter(None, (self._path, self._lasting_path)):
            try:
                header, *lines, _unfinished = path.read_text("utf-8", "replace").split("\n")
            except (OSError, ValueError):
                continue
            if header != HEADER:
                return
            for line in lines:
                fields = line.split("\t")
                if len(fields) == _FIELD_COUNT and fields[0].isdecimal() and len(fields[0]) < 20:
                    self._lines.pop(number := int(fields[0]), None)
                    self._lines[number] = sys.intern(fields[1]), line
            return

    def _replace(self, path: Path | None) -> None:
        if path is None:
            return
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(f".{FILE}.new")
            draft.write_text(
                "".join([f"{HEADER}\n", *(f"{line}\n" for _, line in self._lines.values())]), "utf-8"
            )
            draft.replace(path)
