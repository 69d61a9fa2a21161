"""Sets an enable line low after the daemon has died with it high, unless another daemon is about to take it over.

This runs in the unit's ExecStopPost=, while systemd still holds the chip's UART. systemd holds the enable line too,
and does not pass it to that command. So it is asked to let go of the line, which can then be requested anew.
"""

import logging
import os
import subprocess
import time
from pathlib import Path
from typing import Any

from backlightd.config.model import GpioSpec
from backlightd.errors import HardwareError
from backlightd.hw.gpio import request_line
from backlightd.hw.handover import ENABLE_NOTE_PREFIX, Notes
from backlightd.support.supervision import Notifier

log = logging.getLogger(__name__)

TIMEOUT_S = 10
POLL_S = 0.05


def _is_restart_coming() -> bool:
    """Whether a daemon that was running is about to be replaced.

    With no job for the unit, it has crashed, and systemd restarts it. With the job "start", a daemon has failed to
    come up. That can go on for ever, and a stop between two tries would run no clean-up.
    """
    command = ["systemctl", "list-jobs", "--no-legend", "backlightd.service"]
    try:
        jobs = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_S, check=True).stdout
    except (OSError, subprocess.SubprocessError):
        return False
    return not {"stop", "start"} & set(jobs.split())


def _parse(note: dict[str, Any]) -> GpioSpec:
    return GpioSpec(note["line"], note["chip"], note["active_low"])


def _set_low(spec: GpioSpec, timeout_s: float) -> None:
    deadline_s = time.monotonic() + timeout_s
    while True:
        try:
            return os.close(request_line(spec, Path("/dev"), high=False))
        except HardwareError:
            if time.monotonic() >= deadline_s:
                raise
        time.sleep(POLL_S)


def release_enable_line(note: Path) -> bool:
    """Act on the note of one enable line. Returns whether all went well."""
    notes, systemd = Notes(note.parent), Notifier()
    if systemd.is_present and _is_restart_coming():
        return True
    if spec := notes.read(note.name, _parse):
        systemd.notify("FDSTOREREMOVE=1", f"FDNAME={note.name.removeprefix(ENABLE_NOTE_PREFIX)}")
        try:
            _set_low(spec, TIMEOUT_S if systemd.is_present else 0)
        except HardwareError as error:
            log.error("cannot set an enable line low: %s", error)
            return False
    notes.remove(note.name)
    return True
