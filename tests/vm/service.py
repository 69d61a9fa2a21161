"""The installed service, on the machine's system bus."""

import os
import signal
from pathlib import Path

from tests.support.processes import Busctl, run, wait_for

CONFIG = Path("/etc/backlightd/backlightd.yaml")


def systemctl(*words, check=True):
    return run("systemctl", *words, check=check)


def as_user(user, *command):
    return run("setpriv", "--reuid", user, "--regid", user, "--init-groups", *command, check=False)


def at_the_console(user, *command):
    """In a real, active login session on seat0."""
    session = [f"User={user}", "PAMName=login", "TTYPath=/dev/tty1", "Environment=XDG_SEAT=seat0 XDG_VTNR=1"]
    options = [f"--property={each}" for each in session]
    return run(
        "systemd-run",
        "--quiet",
        "--wait",
        "--pipe",
        "--collect",
        *options,
        *command,
        check=False,
        timeout=600,
    )


class Service(Busctl):
    def __init__(self):
        super().__init__("system")

    def show(self, name):
        return systemctl("show", "--value", "-p", name, "backlightd").stdout.strip()

    @property
    def pid(self):
        return int(self.show("MainPID"))

    def wait_for_successor(self, old_pid):
        def is_up():
            return self.pid not in (0, old_pid) and self.show("SubState") == "running"

        # Seldom, because the machine is slow when it is busy and quick when it is idle.
        wait_for(lambda: is_up() and self.has_owner(), "a new instance", deadline_s=90, interval_s=1)

    def kill(self):
        os.kill(pid := self.pid, signal.SIGKILL)
        self.wait_for_successor(pid)

    def journal(self, *options):
        run("journalctl", "--sync")
        return run("journalctl", "--boot", "--unit=backlightd", "--output=cat", *options).stdout
