"""Reads the sensor once a second, and hands each reading to the lights."""

from collections.abc import Sequence

from backlightd.errors import BacklightError
from backlightd.hw.clock import SECOND, Clock
from backlightd.policy.ambient.curve import MAX_LUX
from backlightd.policy.ambient.lessons import Lessons
from backlightd.policy.ambient.sensors import Sensor
from backlightd.policy.ambient.tracker import Tracker
from backlightd.policy.program import Trouble

POLL_NS = SECOND


class Ambient:
    def __init__(self, sensor: Sensor, scale: float, lessons: Lessons, trackers: Sequence[Tracker]) -> None:
        self._sensor = sensor
        self._scale = scale
        self._lessons = lessons
        self._trackers = trackers
        self._trouble = Trouble("the light holds until it reads again")

    async def run(self, clock: Clock) -> None:
        try:
            while True:
                due_ns = clock.now_ns() + POLL_NS
                await self._read(clock)
                for tracker in self._trackers:
                    await tracker.follow()
                self._lessons.save()
                await clock.sleep_until(due_ns)
        finally:
            self._lessons.save()

    async def _read(self, clock: Clock) -> None:
        try:
            lux = await self._sensor.read()
        except BacklightError as error:
            self._trouble.report(error)
            lux = None
        for tracker in self._trackers:
            if lux is None:
                tracker.follower.interrupt()
            elif tracker.read(clock.now_ns() / SECOND, min(MAX_LUX, lux * self._scale)):
                # Only a reading that is acted on proves the sensor well: one that comes and goes gets one warning.
                self._trouble.end()
