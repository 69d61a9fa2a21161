"""What the daemon and the policies owe to systemd: they say that they are ready and alive, and end on a signal."""

import asyncio
import contextlib
import importlib
import os
import signal
from collections.abc import Callable
from typing import Any

from backlightd.errors import BacklightError

# The units have this as their RestartKillSignal=, which is how a program tells a restart from a stop.
RESTART_SIGNAL = signal.SIGUSR1


def cancel_on_termination(on_restart: Callable[[], None]) -> None:
    """Cancel the present task on SIGTERM, SIGINT or RESTART_SIGNAL. For the last, call `on_restart` first."""
    task = asyncio.current_task()
    assert task

    def on_signal(number: int) -> None:
        # Only the first signal cancels, since a second would cut the clean-up short.
        if not task.cancelling():
            if number == RESTART_SIGNAL:
                on_restart()
            task.cancel()

    for number in (signal.SIGTERM, signal.SIGINT, RESTART_SIGNAL):
        asyncio.get_running_loop().add_signal_handler(number, on_signal, number)


def systemd_module(name: str) -> Any:
    try:
        return importlib.import_module(f"systemd.{name}")
    except ImportError:
        raise BacklightError(
            "systemd started this process, but systemd-python is missing; run contrib/install, "
            'or install libsystemd-dev and then the extra: pip install ".[systemd]"'
        ) from None


class Notifier:
    """Outside systemd it does nothing."""

    def __init__(self) -> None:
        # A terminal can inherit a service's variables, so check that they are meant for this process.
        pid = str(os.getpid())
        self.is_present = "NOTIFY_SOCKET" in os.environ and os.environ.get("SYSTEMD_EXEC_PID", pid) == pid
        self._daemon = systemd_module("daemon") if self.is_present else None

    def notify(self, *assignments: str, fds: list[int] | None = None) -> None:
        if self._daemon:
            # The lights matter more than their supervisor, so a message that cannot be sent is dropped.
            with contextlib.suppress(OSError):
                self._daemon.notify("\n".join(assignments), **({"fds": fds} if fds else {}))

    def feed_watchdog(self) -> None:
        """Ping systemd's watchdog now and periodically. The pings run on the event loop, so they stop if it hangs."""
        if self._daemon and (timeout_us := int(os.environ.get("WATCHDOG_USEC", 0))):
            self.notify("WATCHDOG=1")
            asyncio.get_running_loop().call_later(timeout_us / 2e6, self.feed_watchdog)
