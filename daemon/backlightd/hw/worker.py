"""A thread for calls that can block, so that a stuck bus holds up nothing but its own chips."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, Protocol, TypeVar

from backlightd.errors import HardwareError

T = TypeVar("T")
TIMEOUT_S = 2.0


class Runner(Protocol):
    async def run(self, job: Callable[[], T]) -> T: ...

    def finish(self, cleanup: Callable[[], None]) -> None:
        """Run `cleanup` after any call that is still going on, and end."""


class Worker:
    """Runs one device's calls in order. An executor would keep a stuck call from letting the process exit."""

    def __init__(self, device: str) -> None:
        self._device = device
        self._loop = asyncio.get_running_loop()
        self._jobs: SimpleQueue[tuple[Callable[[], Any], asyncio.Future[Any] | None]] = SimpleQueue()
        self._busy = False
        threading.Thread(target=self._serve, name=device, daemon=True).start()

    async def run(self, job: Callable[[], T]) -> T:
        if self._busy:  # Still inside a call that timed out. Queueing more would replay old values later.
            raise self._stuck()
        self._busy = True
        future: asyncio.Future[T] = self._loop.create_future()
        timer = self._loop.call_later(TIMEOUT_S, self._give_up, future)
        self._jobs.put((job, future))
        try:
            return await future
        finally:
            timer.cancel()

    def finish(self, cleanup: Callable[[], None]) -> None:
        if self._busy:
            self._jobs.put((cleanup, None))
        else:  # At once, so that the device can be opened again straight away.
            cleanup()
            self._jobs.put((lambda: None, None))

    def _stuck(self) -> HardwareError:
        return HardwareError(
            f"{self._device} has not answered for {TIMEOUT_S:g} s; check for a line held low"
        )

    def _give_up(self, future: asyncio.Future[Any]) -> None:
        if not future.done():
            future.set_exception(self._stuck())

    def _serve(self) -> None:
        while True:
            job, future = self._jobs.get()
            outcome: tuple[object, Exception | None]
            try:
                outcome = job(), None
            except Exception as error:
                outcome = None, error
            if future is None:
                return
            with contextlib.suppress(RuntimeError):  # The loop has closed.
                self._loop.call_soon_threadsafe(self._deliver, future, *outcome)

    def _deliver(self, future: asyncio.Future[Any], result: object, error: Exception | None) -> None:
        self._busy = False
        if future.done():
            return
        if error:
            future.set_exception(error)
        else:
            future.set_result(result)
