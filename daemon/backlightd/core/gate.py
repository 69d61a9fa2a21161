"""Many callers waiting for one outcome, at the cost of one future."""

import asyncio

from backlightd.errors import BacklightError


class Gate:
    __slots__ = ("_future",)

    def __init__(self) -> None:
        self._future: asyncio.Future[None] | None = None

    def wait(self) -> "asyncio.Future[None]":
        """The future is shared, so a task that may be cancelled must shield it."""
        if self._future is None:
            self._future = asyncio.get_running_loop().create_future()
        return self._future

    def open(self, error: BacklightError | None = None) -> None:
        future, self._future = self._future, None
        if future is None or future.done():
            return
        if error:
            future.set_exception(error)
            future.exception()  # It is logged elsewhere, so it is no bug if nobody is left to hear it.
        else:
            future.set_result(None)
