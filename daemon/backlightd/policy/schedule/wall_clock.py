"""The time of day, and an alarm on it.

The event loop's timers count elapsed time, so they know nothing of a suspend or of a clock that is set. A timerfd
notices both, which spares the program from polling. Python has no timerfd functions before 3.13.
"""

import asyncio
import contextlib
import ctypes
import errno
import math
import os
import time
from collections.abc import Callable
from pathlib import Path

from backlightd.errors import BacklightError
from backlightd.hw import inotify
from backlightd.parsing.clock import DAY_S

# A clock that shows a time before this, 2026-12-24 UTC, has not been set: a board with no battery for its clock starts
# in 1970 or 2000, or on the day that its systemd was built. That stays true, so no release needs to move this date.
EARLIEST_TRUE_TIME_S = 1_798_070_400
ZONE_FILE = Path("/etc/localtime")
_ABSOLUTE_TIME, _CANCEL_ON_SET = 1, 2
# A disarmed timerfd would not report that the clock was set. So when no alarm is needed, one is set this far ahead.
_FAR_AHEAD_S = 365 * DAY_S


class WallClock:
    def __init__(self) -> None:
        # Called at the alarm's time, and whenever the clock is set, the system resumes or the time zone may be new.
        self.on_change: Callable[[], None] = lambda: None
        libc = ctypes.CDLL(None, use_errno=True)
        # A 32-bit C library has a second function, for times after 2038.
        wide = getattr(libc, "__timerfd_settime64", None)
        self._set_time = wide or libc.timerfd_settime
        self._interval_and_time = (ctypes.c_int64 if wide else ctypes.c_long) * 4
        try:
            self._timer: int = libc.timerfd_create(time.CLOCK_REALTIME, os.O_NONBLOCK | os.O_CLOEXEC)
            if self._timer < 0:
                raise OSError(number := ctypes.get_errno(), os.strerror(number))
            self._zone_watch = inotify.Inotify()
            # The file is a link that gets replaced, so its folder is watched.
            self._zone_watch.watch(ZONE_FILE.parent, inotify.CREATE | inotify.MOVED_TO)
        except OSError as error:
            remedy = "check the limits on open files and fs.inotify.max_user_instances"
            raise BacklightError(
                f"cannot watch the clock and the time zone: {error.strerror}; {remedy}"
            ) from None
        self.set_alarm(math.inf)
        asyncio.get_running_loop().add_reader(self._timer, self._on_timer)
        asyncio.get_running_loop().add_reader(self._zone_watch.fd, self._on_new_file)

    def now_s(self) -> float:
        return time.time()

    def set_alarm(self, time_s: float) -> None:
        setting = self._interval_and_time(0, 0, math.ceil(min(time_s, self.now_s() + _FAR_AHEAD_S)), 0)
        if self._set_time(self._timer, _ABSOLUTE_TIME | _CANCEL_ON_SET, setting, None) < 0:
            if (number := ctypes.get_errno()) != errno.ECANCELED:
                raise OSError(number, os.strerror(number))
            # The alarm is set, but the clock has jumped since the caller read it.
            asyncio.get_running_loop().call_soon(self.on_change)

    def close(self) -> None:
        for fd in (self._timer, self._zone_watch.fd):
            asyncio.get_running_loop().remove_reader(fd)
        os.close(self._timer)
        self._zone_watch.close()

    def _on_timer(self) -> None:
        # The read fails with ECANCELED if the clock was set.
        with contextlib.suppress(OSError):
            os.read(self._timer, 8)
        self.on_change()

    def _on_new_file(self) -> None:
        self._zone_watch.take_events()
        time.tzset()
        self.on_change()
