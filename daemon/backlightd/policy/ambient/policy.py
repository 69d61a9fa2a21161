"""The ambient policy. It wishes for a Brightness for each of its lights, which the light's `Tracker` works out.

It reads the sensor once a second, unless all its lights are held dark. It then no longer knows the room, so it puts a
gain on each dark display, with which the display wakes as for the darkest room. The first reading ends that gain.
"""

import asyncio
import math
from collections.abc import Awaitable, Callable

from backlightd import controls
from backlightd.dbus.connection import Connection
from backlightd.errors import BacklightError
from backlightd.names import ADJUSTS
from backlightd.policy.ambient.curve import MAX_LUX
from backlightd.policy.ambient.follower import lux_ratio
from backlightd.policy.ambient.lessons import LearntStore
from backlightd.policy.ambient.sensors import Sensor
from backlightd.policy.ambient.settings import LightSettings, Settings
from backlightd.policy.ambient.tracker import WAKE_MS, Tracker
from backlightd.policy.loop import Hold, LightView, Policy, Wishes, now_s
from backlightd.policy.trouble import Trouble

POLL_S = 1.0
# The policy reports its state and the lux to the daemon. Each report wakes the daemon and its listeners, so the lux is
# reported only if it has changed this much, and at most this often.
REPORT_RATIO, REPORT_INTERVAL_S = 1.1, 5.0

OpenSensor = Callable[[str | None, Callable[[], Connection]], Awaitable[Sensor]]


class Ambient(Policy):
    NAME = "ambient"
    CONTROLS = (controls.Control("lux", controls.SENSOR, "Illuminance", "lux", unit="lx"),)
    needs_curves = True

    def __init__(self, settings: Settings, lessons: LearntStore, open_sensor: OpenSensor) -> None:
        super().__init__(list(settings.lights))
        self._settings = settings
        self._lessons = lessons
        self._open_sensor = open_sensor
        self._sensor: Sensor | None = None
        self._trackers: dict[str, Tracker] = {}
        self._reading_wanted = asyncio.Event()
        self._reported_lux: float | None = None
        self._reported_at_s = -math.inf
        self._trouble = Trouble(consequence="the light holds until it reads again")

    async def start(self) -> None:
        self._check_main_light(self._settings)
        await self._opened_sensor()

    def apply(self, settings: Settings) -> None:
        self._check_main_light(settings)
        self.drive(list(settings.lights))
        if settings.sensor != self._settings.sensor:
            self._sensor = None
        self._settings = settings

    def describe(self) -> str:
        sensor = self._sensor.name if self._sensor else self._settings.sensor or "the first sensor found"
        return f"following {sensor}; {self._settings.describe()}"

    def _check_main_light(self, settings: Settings) -> None:
        # None stands for the daemon's default light, which is the main light if the options name no other.
        main_lights = self.view.members(None) if None in settings.lights else []
        if twice := [light.name for light in main_lights if light.name in settings.lights]:
            raise BacklightError(f"{twice[0]} is already the main light; give --keyboard another")

    async def _opened_sensor(self) -> Sensor:
        self._sensor = self._sensor or await self._open_sensor(
            self._settings.sensor, lambda: self.client.connection
        )
        return self._sensor

    def observe(self) -> None:
        # While the daemon is away the trackers are kept, so that the user's last choice survives a restart.
        if not self.view.daemon:
            return
        trackers = {}
        for light in self.lights:
            settings = self._settings_of(light)
            trackers[light.name] = self._trackers.get(light.name) or Tracker(light, settings, self._lessons)
            trackers[light.name].observe(
                light, settings, is_automatic=light.is_automatic and not self.is_paused
            )
        self._trackers = trackers
        if self._should_read():
            self._reading_wanted.set()

    def on_user_change(self, light: LightView, before: float) -> None:
        if light.name in self._trackers:
            self._trackers[light.name].on_user_change(before)

    def on_adjustment(self, light: LightView, before: float) -> None:
        if light.name in self._trackers:
            self._trackers[light.name].on_adjustment(before)

    def wishes(self) -> Wishes:
        wishes, state = Wishes(clear_fade_ms=WAKE_MS, clear_reason="the room's light is known"), self._state()
        for light in self.lights:
            tracker = self._trackers[light.name]
            if fade := tracker.wish():
                wishes.brightnesses[light.name] = fade
            if gain := tracker.waking_gain():
                wishes.gains[light.name, self.NAME] = Hold(gain, reason="the room's light is unknown")
        # While the policy reads no sensor, its last reading is out of date.
        figures = {} if self._reported_lux is None or not self._should_read() else {"lux": self._reported_lux}
        no_reading = self._trouble.text or "its sensor gives no reading, so the brightness holds"
        problems = [no_reading if state == "no-reading" else None, self._lessons.trouble.text]
        wishes.report = self.report(
            state, problems=problems, remarks=[self.describe()], abilities=[ADJUSTS], **figures
        )
        return wishes

    async def run(self) -> None:
        try:
            while True:
                while not self._should_read():
                    await self._pause()
                due_at_s = now_s() + POLL_S
                await self._read()
                self._lessons.save()
                await asyncio.sleep(due_at_s - now_s())
        finally:
            self._lessons.save()

    def _settings_of(self, light: LightView) -> LightSettings:
        """Returns the light's own settings if it has any, and otherwise those of its group."""
        entries = self._settings.lights
        if light.name in entries:
            return entries[light.name]
        return next(settings for asked, settings in entries.items() if light in self.view.members(asked))

    def _is_any_light_visible(self) -> bool:
        return not all(light.is_held_dark for light in self.lights)

    def _should_read(self) -> bool:
        return (self._is_any_light_visible() and not self.is_paused) or any(
            tracker.needs_reading for tracker in self._trackers.values()
        )

    def _state(self) -> str:
        if not any(light.is_automatic for light in self.lights):
            return "paused"
        if not self._is_any_light_visible():
            return "asleep"
        return "no-reading" if self._reported_lux is None else "following"

    async def _pause(self) -> None:
        for tracker in self._trackers.values():
            tracker.on_readings_paused()
        self._reported_at_s = -math.inf
        self._lessons.save()
        self._reading_wanted.clear()
        self.reconsider()
        await self._reading_wanted.wait()

    async def _read(self) -> None:
        try:
            lux = await (await self._opened_sensor()).read()
        except BacklightError as error:
            self._trouble.report(error)
            lux = None
        lux = lux and min(MAX_LUX, lux * self._settings.scale)
        for tracker in self._trackers.values():
            if lux is None:
                tracker.miss_reading()
            elif tracker.take_reading(lux):
                # Only a reading that is acted on counts as a recovery, so an intermittent sensor causes just one
                # warning.
                self._trouble.end()
        self._update_reported_lux(lux)
        self.reconsider()

    def _update_reported_lux(self, lux: float | None) -> None:
        old_lux = self._reported_lux
        if lux is None or old_lux is None:
            is_news = lux != old_lux
        else:
            is_news = not 1 / REPORT_RATIO < lux_ratio(lux, old_lux) < REPORT_RATIO
        if is_news and now_s() >= self._reported_at_s + REPORT_INTERVAL_S:
            self._reported_lux, self._reported_at_s = lux, now_s()
