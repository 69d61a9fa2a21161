"""A light: what its user asked for, and the level that this means at any moment."""

import asyncio

from backlightd.chips.driver import Drive
from backlightd.config.model import LightConfig
from backlightd.core.chip import Chip
from backlightd.core.events import Events
from backlightd.core.gate import Gate
from backlightd.core.memory import Request
from backlightd.core.ramp import Ramp, check_fraction
from backlightd.curve import Curve
from backlightd.errors import HardwareError, InvalidRequestError
from backlightd.hw.clock import MS, Clock

TICK_NS = 15 * MS  # 66 updates a second, on one grid, so that lights fade in step and share a transfer.


RESTORE_ORIGIN = "restore"


class Light:
    def __init__(self, config: LightConfig, chip: Chip, curve: Curve, clock: Clock, events: Events) -> None:
        self.config = config
        self.name = config.name
        self.chip = chip
        self.curve = curve
        self.brightness = 0.0
        self.power = True
        self.level = 0  # What the chip holds.
        self._is_asleep = False
        self._clock = clock
        self._events = events
        self._lightness = Ramp(0.0, 0.0)
        self._steady: Drive | None = None  # The sample, for as long as nothing moves.
        self._settled = Gate()

    @property
    def current_ma(self) -> float:
        return self.curve.currents_ma[self.level]

    def set_brightness(
        self, brightness: float, fade_ms: int, origin: str, start_ns: int | None = None
    ) -> None:
        check_fraction("brightness", brightness)
        now_ns = start_ns or self._clock.now_ns()
        is_new = brightness != self.brightness
        if not is_new and now_ns >= self._lightness.end_ns:
            return
        self._aim(brightness, now_ns, fade_ms)
        if is_new:
            self._events.request_changed.emit(self)
            self._events.brightness_changed.emit(self, origin)

    def _aim(self, brightness: float, now_ns: int = 0, fade_ms: int = 0) -> None:
        self.brightness = brightness + 0.0  # Turns -0.0 into 0.0.
        lightness = self.curve.lightness[self.curve.level(brightness)]
        self._lightness = self._lightness.towards(lightness, now_ns, fade_ms)
        self._retarget()

    def finish_fade(self) -> None:
        self._aim(self.brightness, self._clock.now_ns())

    def request(self) -> Request:
        """What a restart keeps. A blank is not part of it: nobody might be left to undo it."""
        return {"brightness": self.brightness}

    def restore(self, request: Request) -> None:
        self._adopt(request)
        if self.brightness:
            self._events.brightness_changed.emit(self, RESTORE_ORIGIN)

    def _adopt(self, request: Request) -> None:
        self._aim(request["brightness"])

    def succeed(self, old: "Light") -> None:
        """Go on where a light of the same name left off, under another config."""
        self._adopt(old.request())
        self.power = old.power
        self._settled = old._settled

    def set_asleep(self, asleep: bool) -> None:
        self._is_asleep = asleep
        self._retarget()

    def set_level(self, level: int, origin: str) -> None:
        if not 0 <= level <= self.curve.max_level:
            raise InvalidRequestError(
                f"the levels of {self.name} are 0 to {self.curve.max_level}, not {level}"
            )
        self.set_brightness(self.curve.brightness(level), 0, origin)

    def step(self, delta: float, fade_ms: int, origin: str) -> float:
        """Steps add up on the target, not on the light, so none is lost to a slow chip or a fade."""
        check_fraction("delta", delta, lowest=-1.0)
        if delta:
            self.set_brightness(self.curve.stepped(self.brightness, delta, self.floor), fade_ms, origin)
        return self.brightness

    def step_levels(self, count: int, fade_ms: int, origin: str) -> float:
        self.set_brightness(self.curve.stepped_by_levels(self.brightness, count, self.floor), fade_ms, origin)
        return self.brightness

    @property
    def floor(self) -> float:
        return self.config.min or (self.curve.brightness(1) if self.config.kind == "display" else 0.0)

    def set_power(self, power: bool) -> None:
        if power != self.power:
            self.power = power
            self._retarget()

    def settled(self) -> "asyncio.Future[None]":
        """Ends when every fade has, and the chip holds the last value."""
        self.chip.wake()
        return self._settled.wait()

    def _retarget(self) -> None:
        self._steady = None
        self.chip.wake()
        self._events.updated.emit(self)

    def sample(self, now_ns: int) -> Drive:
        if self._steady:
            return self._steady
        lightness = self._lightness.at(now_ns) if self.power and not self._is_asleep else 0.0
        level = self.curve.level_near(lightness) if lightness > 0 else 0
        drive = Drive(level, [(channel, level) for channel in self.config.channels])
        if now_ns >= self._lightness.end_ns:
            self._steady = drive
        return drive

    def held(self, drive: Drive, sampled_ns: int) -> int | None:
        if drive.level != self.level:
            self.level = drive.level
            self._events.updated.emit(self)
        if self._steady:
            self._settled.open()
            return None
        return min((sampled_ns // TICK_NS + 1) * TICK_NS, self._lightness.end_ns)

    def failed(self, error: HardwareError) -> None:
        self._settled.open(error)
