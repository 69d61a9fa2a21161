import os
import pty
import select
import socket
import sys
from types import SimpleNamespace

import pytest

from backlightd.cli.sandbox import private_bus
from tests.support.boards import one_light
from tests.support.processes import BIN, Caller, run, wait_for


def test_under_systemd_without_the_library_it_fails_at_once_with_the_remedy(folder):
    code = "import sys; sys.modules['systemd.daemon'] = None; import backlightd.__main__"
    result = run(
        sys.executable, "-c", code, "--emulate", env=os.environ | {"NOTIFY_SOCKET": "/none"}, check=False
    )
    assert result.returncode == 1
    assert 'pip install ".[systemd]"' in result.stderr


@pytest.mark.needs("systemd-python")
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


@pytest.fixture
def supervised(spawn, folder):
    """Starts the daemon as systemd would, with an NCP5612 on a serial port that may not be there yet."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as supervisor:
        supervisor.bind(str(folder / "notify"))
        supervisor.settimeout(30)
        (folder / "other.yaml").write_text(
            one_light(f"model: ncp5612, cntl: {{uart: {folder}/tty}}", "default: 1")
        )

        def start(bus_wait_s=30):
            code = f"import backlightd.service.startup as s; s.BUS_WAIT_S = {bus_wait_s}; import backlightd.__main__"
            command = [
                "env",
                "-u",
                "SYSTEMD_EXEC_PID",
                f"NOTIFY_SOCKET={folder}/notify",
                sys.executable,
                "-c",
                code,
            ]
            options = ["--no-sysfs", "--bus", f"unix:path={folder}/bus", "--config", folder / "other.yaml"]
            return spawn([*command, *options, "--state-dir", folder], folder / "supervised.log")

        def hear(word):
            while word not in (message := supervisor.recv(1000).decode()):
                pass
            return message

        far_end, port = pty.openpty()
        yield SimpleNamespace(
            start=start,
            hear=hear,
            plug=lambda: (folder / "tty").symlink_to(os.ttyname(port)),
            has_pulses=lambda: bool(select.select([far_end], [], [], 0)[0]),
            log=(folder / "supervised.log").read_text,
        )
        os.close(far_end)
        os.close(port)


@pytest.mark.needs("systemd-python")
async def test_at_boot_the_light_waits_for_its_device_without_a_word_and_not_for_the_bus(supervised, folder):
    supervised.start()
    supervised.hear("STATUS=Holding")
    supervised.plug()
    wait_for(supervised.has_pulses, "a frame")
    async with private_bus(folder) as address:
        assert "chips working: 1 of 1" in supervised.hear("READY=1")
        assert wait_for(supervised.log) == "backlightd: light: lit, by backlightd: the daemon has started\n"
        assert Caller(address).chip_property("chip", "Statistics")["errors"] == 0


@pytest.mark.needs("systemd-python")
def test_if_the_bus_never_comes_the_start_ends_well_and_a_missing_device_is_named(supervised):
    process = supervised.start(bus_wait_s=0.5)
    assert "waiting for the bus" in supervised.hear("READY=1")
    wait_for(lambda: "tty: no such file" in supervised.log(), "the error")
    supervised.plug()
    wait_for(supervised.has_pulses, "a frame")
    assert process.poll() is None


@pytest.mark.needs("systemd-python")
def test_beside_another_instance_it_exits(supervised, daemon):
    assert supervised.start().wait(30) == 1
    assert "another backlightd is already running" in supervised.log()
