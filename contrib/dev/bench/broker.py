"""A private dbus-broker. Its launcher insists on a journal, so it gets a /run of its own with a stand-in."""

import os
import socket
import subprocess
import sys
from pathlib import Path

FIRST_LISTEN_FD = 3


def dbus_broker(config: Path, path: Path) -> list[str]:
    as_user = ["--map-current-user", "--keep-caps"] if os.geteuid() else []
    return ["unshare", "--mount", *as_user, sys.executable, "-P", __file__, str(config), str(path)]


def _become_launcher(config: str, path: str) -> None:
    listener, journal = socket.socket(socket.AF_UNIX), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    assert listener.fileno() == FIRST_LISTEN_FD
    listener.bind(path)
    listener.listen(128)
    listener.setblocking(False)
    subprocess.run(["mount", "-n", "-t", "tmpfs", "none", "/run"], check=True)
    os.makedirs("/run/systemd/journal")
    journal.bind("/run/systemd/journal/socket")
    for each in (listener, journal):
        each.set_inheritable(True)
    print(address := f"unix:path={path}", flush=True)
    os.environ |= {"LISTEN_FDS": "1", "LISTEN_PID": str(os.getpid()), "DBUS_SESSION_BUS_ADDRESS": address}
    os.execlp("dbus-broker-launch", "dbus-broker-launch", "--scope=user", f"--config-file={config}")


if __name__ == "__main__":
    _become_launcher(*sys.argv[1:])
