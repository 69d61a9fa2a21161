import os
import socket
import sys

from tests.support.processes import BIN, run


def test_under_systemd_without_the_library_it_fails_at_once_with_the_remedy(folder):
    code = "import sys; sys.modules['systemd.daemon'] = None; import backlightd.__main__"
    result = run(
        sys.executable, "-c", code, "--emulate", env=os.environ | {"NOTIFY_SOCKET": "/none"}, check=False
    )
    assert result.returncode == 1
    assert 'pip install ".[systemd]"' in result.stderr


def test_it_reports_readiness_only_once_it_is_on_the_bus_and_feeds_the_watchdog(bus, spawn, folder):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as supervisor:
        supervisor.bind(str(folder / "notify"))
        supervisor.settimeout(30)
        environment = [
            "env",
            "-u",
            "SYSTEMD_EXEC_PID",
            f"NOTIFY_SOCKET={folder}/notify",
            "WATCHDOG_USEC=100000",
        ]
        spawn(
            [*environment, BIN / "backlightd", "--emulate", "--no-sysfs", "--bus", bus],
            folder / "backlightd.log",
        )
        while not (message := supervisor.recv(1000).decode()).startswith("READY=1"):
            pass
        assert "STATUS=Lights: " in message
        run(BIN / "backlightctl", "--bus", bus, "get")
        assert [supervisor.recv(1000) for _ in range(3)] == [b"WATCHDOG=1"] * 3
