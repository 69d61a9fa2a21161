"""A pytest plugin that starts the project's programs without paying for their imports each time.

The tests start the daemon and backlightctl about a thousand times, and most of each start is imports. With
`--warm-start`, those processes are forked from fork_server.py instead. Each is still a process of its own and a
child of pytest, with its own arguments, environment, streams, signals and exit status.

A test of what a program imports, or of its memory, needs a start from nothing. Mark it `cold_start`.

PYTEST_DONT_REWRITE: conftest.py imports this module before pytest loads it as a plugin.
"""

import ctypes
import functools
import importlib.metadata
import inspect
import json
import os
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest

_HERE = Path(__file__).parent
_PR_SET_CHILD_SUBREAPER = 36
# Python or a module reads these only as it starts, so a process that needs other values must start cold.
_READ_AT_START = ("PYTHON", "BACKLIGHTD_BURST", "LANG", "LC_", "TZ", "LD_")
_SUPPORTED_OPTIONS = {"stdin", "stdout", "stderr", "text", "env", "cwd", "start_new_session"}
_prctl = ctypes.CDLL(None).prctl
_server = None  # Set only during a test that may start programs warm.


def _start_conditions(environment):
    return os.geteuid(), {
        name: value for name, value in environment.items() if name.startswith(_READ_AT_START)
    }


class _ForkServer:
    def __init__(self):
        scripts = importlib.metadata.distribution("backlightd").entry_points
        self.entry_points = {str(Path(sys.executable).with_name(each.name)): each.value for each in scripts}
        self.conditions = _start_conditions(os.environ)
        self._lock = threading.Lock()
        self._socket, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            command = [sys.executable, "-P", _HERE / "fork_server.py", str(theirs.fileno())]
            # Python remembers whether its streams can seek, so the server gets pipes, as most programs will.
            pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()], **pipes)

    def fork(self, request, streams):
        with self._lock:
            _prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1))
            try:
                socket.send_fds(self._socket, [json.dumps(request).encode()], streams)
                return int(self._socket.recv(32))
            except (ConnectionError, ValueError):
                raise AssertionError(f"the fork server ended: {self.stop()}") from None
            finally:
                _prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(0))

    def stop(self):
        self._socket.close()
        return self._process.communicate()[1].decode()


class WarmPopen(subprocess.Popen):
    """Popen, with only its fork and exec replaced. The kernel ends the process if pytest is killed."""

    def _execute_child(self, *arguments):
        given = _execute_child_signature().bind(self, *arguments).arguments
        request = {
            "entry_point": _server.entry_points[given["args"][0]],
            "argv": given["args"],
            "env": {name: str(value) for name, value in (given["env"] or os.environ).items()},
            "cwd": str(given["cwd"] or Path.cwd()),
            "start_new_session": given["start_new_session"],
        }
        pipe_ends = [
            given[name] for name in ("p2cread", "p2cwrite", "c2pread", "c2pwrite", "errread", "errwrite")
        ]
        streams = [given["p2cread"], given["c2pwrite"], given["errwrite"]]
        self.pid = _server.fork(request, [number if fd < 0 else fd for number, fd in enumerate(streams)])
        self._child_created = True
        self._close_pipe_fds(*pipe_ends)


@functools.cache
def _execute_child_signature():
    return inspect.signature(subprocess.Popen._execute_child)


def can_start_warm(command, **options):
    """Whether WarmPopen would give this command the same start as Popen."""
    return (
        _server is not None
        and command[0] in _server.entry_points
        and options.keys() <= _SUPPORTED_OPTIONS
        and options.get("env") != {}
        and _start_conditions(options.get("env") or os.environ) == _server.conditions
    )


def pytest_addoption(parser):
    parser.addoption("--warm-start", action="store_true", help="fork the programs with their imports done")


def pytest_configure(config):
    config.addinivalue_line("markers", "cold_start: its programs start from nothing, even with --warm-start")


@pytest.fixture(scope="session")
def _fork_server():
    server = _ForkServer()
    yield server
    server.stop()


@pytest.fixture(autouse=True)
def _warm_start(request):
    global _server
    if request.config.getoption("warm_start") and not request.node.get_closest_marker("cold_start"):
        _server = request.getfixturevalue("_fork_server")
    yield
    _server = None
