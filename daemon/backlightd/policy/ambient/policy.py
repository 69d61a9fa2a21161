"""Reads the sensor once a second, moves the lights when the room has changed, and learns from the user."""

from collections.abc import Sequence

from backlightd.errors import BacklightError
from backlightd.hw.clock import SECOND, Clock
from backlightd.policy.ambient.curve import Point, bent, brightness_at, taught
from backlightd.policy.ambient.follower import Follower
from backlightd.policy.ambient.lessons import Lessons
from backlightd.policy.ambient.sensors import Sensor
from backlightd.policy.link import Link
from backlightd.policy.program import Trouble

POLL_NS = SECOND
BRIGHTEN_MS, DARKEN_MS = 1000, 3000


class Ambient:
    def __init__(
        self,
        sensor: Sensor,
        curve: Sequence[Point],
        lessons: Lessons,
        display: Link,
        keyboard: Link | None = None,
    ) -> None:
        self._sensor = sensor
        self._curve = curve
        self._lessons = lessons
        self._display = display
        self._keyboard = keyboard
        self._follower = Follower()
        self._behind: set[Link] = set()  # The lights that have yet to follow.
        self._has_started = False
        self._sensor_trouble = Trouble("the light holds until it reads again")
        self._light_trouble = Trouble("trying again")
        display.on_user_change = self._learn

    async def run(self, clock: Clock) -> None:
        try:
            while True:
                due_ns = clock.now_ns() + POLL_NS
                await self._read(clock)
                await self._follow()
                self._lessons.save()
                await clock.sleep_until(due_ns)
        finally:
            self._lessons.save()

    async def _read(self, clock: Clock) -> None:
        try:
            lux = await self._sensor.read()
        except BacklightError as error:
            self._sensor_trouble.report(error)
            lux = None
        if lux is None:
            self._follower.interrupt()
        elif self._follower.read(clock.now_ns() / SECOND, lux):
            # Only a reading that is acted on proves the sensor well: one that comes and goes gets one warning.
            self._sensor_trouble.end()
            self._behind = {link for link in (self._display, self._keyboard) if link}

    async def _follow(self) -> None:
        for link in list(self._behind):
            if (
                (light := link.light) is None
                or (lux := self._follower.lux) is None
                or link not in self._behind
            ):
                continue
            if link is self._keyboard:
                low, high = self._curve[0].brightness, self._curve[-1].brightness
                wanted = (high - brightness_at(self._curve, lux)) / (high - low or 1)
            elif light.state.brightness or not self._has_started:
                curve = bent(self._curve, self._lessons.all().get(light.state.name, ()))
                wanted = max(brightness_at(curve, lux), light.state.min_brightness)
            else:  # The user turned it dark, and it stays so.
                wanted = 0.0
            fade_ms = BRIGHTEN_MS if wanted > light.state.brightness else DARKEN_MS
            try:
                await light.set_brightness(wanted, fade_ms if self._has_started else 0)
            except BacklightError as error:
                self._light_trouble.report(error)
            else:
                self._light_trouble.end()
                self._behind.discard(link)
        self._has_started |= self._follower.lux is not None and self._display not in self._behind

    def _learn(self, brightness: float) -> None:
        self._follower.settle()
        self._behind.discard(self._display)
        if brightness and self._follower.lux is not None and self._display.light:
            name = self._display.light.state.name
            self._lessons.put(
                name, taught(self._lessons.all().get(name, ()), Point(self._follower.lux, brightness))
            )
