"""Keeps the scheduler, the garbage collector and other Python threads out of a burst."""

import contextlib
import gc
import logging
import os
import select
from collections.abc import Iterator

log = logging.getLogger(__name__)

# Above every ordinary process, and below the kernel's interrupt threads at 50.
PRIORITY = 10


class Priority:
    def __init__(self) -> None:
        self.is_refused = False

    @contextlib.contextmanager
    def undisturbed(self) -> Iterator[None]:
        policy, parameters, was_collecting = os.sched_getscheduler(0), os.sched_getparam(0), gc.isenabled()
        gc.disable()
        is_raised = not parameters.sched_priority and self._raise()
        # Let go of the GIL once. A thread that wants it then starts a fresh wait of 5 ms before it may
        # insist, which outlasts a burst; and the edges themselves never release it.
        select.select((), (), (), 0)
        try:
            yield
        finally:
            if is_raised:
                os.sched_setscheduler(0, policy, parameters)
            if was_collecting:
                gc.enable()

    def _raise(self) -> bool:
        if self.is_refused:
            return False
        try:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
        except OSError:
            self.is_refused = True
            log.warning(
                "real-time priority is not permitted, so more pulse trains will need a retry under load; "
                "allow it with LimitRTPRIO=%d or ulimit -r",
                PRIORITY,
            )
        return not self.is_refused
