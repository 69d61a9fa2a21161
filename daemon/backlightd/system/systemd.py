"""Readiness, status, the watchdog, the fd store and the journal. Outside systemd, all of it does nothing."""

import asyncio
import contextlib
import importlib
import logging
import os
from pathlib import Path
from typing import Any

from backlightd.errors import BacklightError
from backlightd.hw.handover import FdStore, Notes


def _library(module: str) -> Any:
    try:
        return importlib.import_module(f"systemd.{module}")
    except ImportError:
        raise BacklightError(
            "systemd started this process, but systemd-python is missing; run contrib/install, "
            'or install libsystemd-dev and then the extra: pip install ".[systemd]"'
        ) from None


class Supervisor(FdStore):
    def __init__(self) -> None:
        # A terminal can inherit a service's variables, so check that they are meant for this process.
        pid = str(os.getpid())
        is_ours = "NOTIFY_SOCKET" in os.environ and os.environ.get("SYSTEMD_EXEC_PID", pid) == pid
        self.is_present = is_ours
        self._daemon = _library("daemon") if is_ours else None
        inherited = self._daemon.listen_fds_with_names() if self._daemon else {}
        super().__init__({name: fd for fd, name in inherited.items()})
        folder = os.environ.get("RUNTIME_DIRECTORY") if is_ours else None
        self.notes = Notes(Path(folder) if folder else None)

    def log_to_journal(self) -> None:
        """Entries get a priority and fields such as CHIP=, if that is where standard error goes anyway."""
        stream = os.fstat(2)
        if self._daemon and os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}":
            logging.root.handlers = [_library("journal").JournalHandler(SYSLOG_IDENTIFIER="backlightd")]

    def notify(self, *assignments: str, fds: list[int] | None = None) -> None:
        if self._daemon:
            with contextlib.suppress(OSError):  # The lights matter more than their supervisor.
                self._daemon.notify("\n".join(assignments), **({"fds": fds} if fds else {}))

    def feed_watchdog(self) -> None:
        """From the event loop itself, so that a stuck loop stops the pings."""
        if self._daemon and (timeout_us := int(os.environ.get("WATCHDOG_USEC", 0))):
            self.notify("WATCHDOG=1")
            asyncio.get_running_loop().call_later(timeout_us / 2e6, self.feed_watchdog)

    def _store(self, name: str, fd: int) -> None:
        self.notify("FDSTORE=1", f"FDNAME={name}", fds=[fd])

    def _remove(self, name: str) -> None:
        self.notify("FDSTOREREMOVE=1", f"FDNAME={name}")
