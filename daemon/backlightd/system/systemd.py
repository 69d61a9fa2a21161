"""What the daemon uses of systemd besides notifications: the fd store, its runtime folder and the journal."""

import logging
import os
from pathlib import Path

from backlightd.hw.handover import FdStore, Notes
from backlightd.support.supervision import Notifier, systemd_module


class Supervisor(Notifier, FdStore):
    """systemd, as this process sees it. If systemd did not start the process, every method does nothing."""

    def __init__(self) -> None:
        Notifier.__init__(self)
        inherited = self._daemon.listen_fds_with_names() if self._daemon else {}
        FdStore.__init__(self, {name: fd for fd, name in inherited.items()})
        folder = os.environ.get("RUNTIME_DIRECTORY") if self.is_present else None
        # Small files in the runtime folder, which outlast a restart of the daemon.
        self.notes = Notes(Path(folder) if folder else None)

    def log_to_journal(self) -> None:
        """If standard error goes to the journal, log there directly, so that entries get fields such as CHIP=."""
        stream = os.fstat(2)
        if self._daemon and os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}":
            logging.root.handlers = [systemd_module("journal").JournalHandler(SYSLOG_IDENTIFIER="backlightd")]

    def _store(self, name: str, fd: int) -> None:
        self.notify("FDSTORE=1", f"FDNAME={name}", fds=[fd])

    def _remove(self, name: str) -> None:
        self.notify("FDSTOREREMOVE=1", f"FDNAME={name}")
