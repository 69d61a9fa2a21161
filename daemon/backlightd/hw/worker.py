"""A thread for calls that can block, so that a stuck hardware bus, such as I²C, holds up only its own chips."""

import asyncio
import os
import threading
import time
from collections import deque
from collections.abc import Awaitable, Callable
from queue import SimpleQueue
from typing import Any, Protocol, TypeVar

from backlightd.errors import HardwareError

T = TypeVar("T")
TIMEOUT_S = 2.0
# Takes a job's result, or the exception that it raised.
_Delivery = Callable[[object, Exception | None], None]


class Runner(Protocol):
    """Runs one device's blocking calls away from the event loop."""

    def run(self, job: Callable[[], T]) -> Awaitable[T]: ...

    def finish(self, cleanup: Callable[[], None]) -> None:
        """Run `cleanup` after any call that is still going on."""

    def note_progress(self) -> None:
        """Start the running job's time limit afresh. A job with many slow parts calls this after each."""


class _Thread:
    """Runs jobs in order, and delivers each outcome on the event loop.

    A ThreadPoolExecutor would keep the process from exiting while a call is stuck, and is slower for each call.
    """

    def __init__(self, name: str) -> None:
        self.jobs: SimpleQueue[tuple[Callable[[], Any], _Delivery]] = SimpleQueue()
        self._outcomes: deque[tuple[_Delivery, object, Exception | None]] = deque()
        self._done_fd = os.eventfd(0)
        asyncio.get_running_loop().add_reader(self._done_fd, self._deliver)
        threading.Thread(target=self._serve, name=name, daemon=True).start()

    def _serve(self) -> None:
        while True:
            job, deliver = self.jobs.get()
            try:
                self._outcomes.append((deliver, job(), None))
            except Exception as error:
                self._outcomes.append((deliver, None, error))
            # A fade writes to all chips on a bus at once, and one wake-up of the event loop serves them all.
            if self.jobs.empty():
                os.eventfd_write(self._done_fd, 1)

    def _deliver(self) -> None:
        os.eventfd_read(self._done_fd)
        while self._outcomes:
            deliver, result, error = self._outcomes.popleft()
            deliver(result, error)


class BusThreads:
    """One thread for each bus, since a bus does one thing at a time anyway."""

    def __init__(self) -> None:
        self._threads: dict[str, _Thread] = {}

    def runner(self, bus: str, device: str, remedy: str = "check for a bus wire that is stuck low") -> Runner:
        if bus not in self._threads:
            self._threads[bus] = _Thread(bus)
        return _DeviceRunner(self._threads[bus], device, remedy)


class _DeviceRunner:
    """Runs one device's calls on its bus's thread, one at a time and with a timeout."""

    def __init__(self, thread: _Thread, device: str, remedy: str) -> None:
        self._thread = thread
        self._device = device
        self._remedy = remedy
        self._loop = asyncio.get_running_loop()
        self._call: asyncio.Future[Any] | None = None
        self._deadline_at_s = 0.0
        self._timer: asyncio.TimerHandle | None = None

    def run(self, job: Callable[[], T]) -> Awaitable[T]:
        if self._call:
            # Callers await each call, so this one has timed out and is still running. Jobs queued behind it would
            # write old values later.
            raise self._timeout_error()
        call = self._call = self._loop.create_future()
        self._deadline_at_s = time.monotonic() + TIMEOUT_S
        self._timer = self._loop.call_later(TIMEOUT_S, self._check_deadline)
        self._thread.jobs.put((job, self._deliver))
        return call

    def finish(self, cleanup: Callable[[], None]) -> None:
        if self._call:
            self._thread.jobs.put((cleanup, self._deliver))
        else:  # At once, so that the device can be opened again straight away.
            cleanup()

    def note_progress(self) -> None:
        self._deadline_at_s = time.monotonic() + TIMEOUT_S

    def _timeout_error(self) -> HardwareError:
        return HardwareError(f"{self._device} has not answered for {TIMEOUT_S:g} s; {self._remedy}")

    def _check_deadline(self) -> None:
        """Fail the current call, unless it has noted progress in time."""
        if self._call is None or self._call.done():
            return
        if (remaining_s := self._deadline_at_s - time.monotonic()) > 0:
            self._timer = self._loop.call_later(remaining_s, self._check_deadline)
        else:
            self._call.set_exception(self._timeout_error())

    def _deliver(self, result: object, error: Exception | None) -> None:
        call, self._call = self._call, None
        if self._timer:
            self._timer.cancel()  # Otherwise it would wake an idle system once more.
        if call is None or call.done():
            return
        if error:
            call.set_exception(error)
        else:
            call.set_result(result)
