"""A light, and the requests that it accepts. A request only changes a target; output.py takes that to the chip.

Power switches the light off without changing its Brightness. hold.py explains what can lie over the two.
"""

import asyncio
from collections.abc import Sequence

from backlightd.config.model import LightConfig
from backlightd.core.arguments import check_fraction, checked_color, checked_times
from backlightd.core.blink import Blink, Rhythms
from backlightd.core.cause import UNKNOWN, Cause
from backlightd.core.chip import Chip
from backlightd.core.chronicle import WOKEN, Chronicle, percent
from backlightd.core.color import ColorMixer, Triple
from backlightd.core.events import Events
from backlightd.core.fader import Fader
from backlightd.core.hold import BLINK, ENDLESS_FLASH, FLASH, SELFTEST, Hold, built_in
from backlightd.core.holds import Holds
from backlightd.core.levels import Levels
from backlightd.core.mix import Setting, dark_causes, is_held_dark, top_pattern
from backlightd.core.output import LightOutput
from backlightd.errors import InvalidRequestError
from backlightd.hw.clock import MS, Clock
from backlightd.parsing.colors import as_hex


class Light:
    def __init__(
        self, config: LightConfig, chip: Chip, levels: Levels, clock: Clock, events: Events, rhythms: Rhythms
    ) -> None:
        self.config = config
        self.name = config.name
        self.chip = chip
        self.curve = levels.curve
        self.brightness = 0.0
        # The brightness that is saved. It differs from `brightness` only while a kernel trigger drives the light.
        self.requested_brightness = 0.0
        # True if the light was saved with Power off and is still off. Only then does setting a brightness turn it on.
        self.is_off_since_start = False
        self.is_automatic = True
        self.mixer = ColorMixer(config.white_balance) if config.rgb else None
        # A kernel LED may turn out to be RGB when it appears. Until then, this keeps its saved colour.
        self.pending_color: Triple | None = None
        self.holds = Holds(clock, Fader(self.curve), self.on_hold_change)
        self.output = LightOutput(
            config, chip, levels, clock, self.holds, self.mixer, lambda: events.updated.emit(self)
        )
        self.chronicle = Chronicle(config, lambda: bool(self.dark_causes), events.changed.emit)
        self._rhythms = rhythms
        self._clock = clock
        self._events = events

    @property
    def power(self) -> bool:
        return self.holds.setting.power.end > 0

    @property
    def dark_causes(self) -> list[list[str]]:
        is_black = bool(self.mixer and not any(self.mixer.color))
        own = dark_causes(self.holds.setting, self.holds.table.values(), is_black, self._clock.now_ns())
        return [*self.chip.off_causes, *own]

    @property
    def level(self) -> int:
        """The level that the chip holds."""
        return self.output.level

    @property
    def current_ma(self) -> float:
        """The mean current in each LED, or 0 if the chip's currents are not known."""
        return self.output.current_ma if self.chip.driver.config.is_current_known else 0.0

    @property
    def led_count(self) -> int:
        return self.output.led_count

    @property
    def icon(self) -> int:
        return self.output.icon

    @property
    def floor(self) -> float:
        """The Brightness at which steps down stop."""
        return self.config.min or (self.curve.brightness(1) if self.config.kind == "display" else 0.0)

    @property
    def blink_ms(self) -> tuple[int, int]:
        """The lit and dark times of the blink or flash that shows, which may differ from those asked for."""
        hold = self.holds.get(FLASH) or self.holds.get(ENDLESS_FLASH) or self.holds.get(BLINK)
        return hold.blink.times_ms if hold and hold.blink else (0, 0)

    @property
    def is_flashing(self) -> bool:
        return bool(self.holds.get(FLASH) or self.holds.get(ENDLESS_FLASH))

    @property
    def pattern_name(self) -> str:
        """The config's pattern that shows, or would show without a flash, or "" for none."""
        if not self.config.patterns:
            return ""
        holds = (hold for hold in self.holds if hold.is_from_config)
        top = top_pattern(holds, is_held_dark=is_held_dark(self.dark_causes))
        return top.name if top else ""

    @property
    def blink_asked_ms(self) -> tuple[int, int]:
        return hold.blink.asked_ms if (hold := self.holds.get(BLINK)) and hold.blink else (0, 0)

    def when_settled(self) -> "asyncio.Future[None]":
        """Return a future that ends when every fade, and every flash that has a count, is over."""
        return self.output.when_settled()

    def set_brightness(
        self, brightness: float, fade_ms: int, cause: Cause, start_ns: int | None = None
    ) -> None:
        """Set Brightness for a user. Fades with the same `start_ns` move in step."""
        check_fraction("brightness", brightness)
        self._end_flashes(cause)
        self.chip.note_request()
        if self.is_off_since_start:
            self.adjust_brightness(brightness, 0, cause)
            self._request_power(True, fade_ms, cause)
        else:
            self.adjust_brightness(brightness, fade_ms, cause, start_ns)

    def follow_device(self, brightness: float, color: Triple | None, cause: Cause) -> None:
        """Adopt the brightness and the colour that were read from a shared kernel device."""
        self._end_flashes(cause)
        self.adjust_brightness(brightness, 0, cause)
        if self.is_off_since_start:
            self._request_power(True, 0, cause)
        if self.mixer and color:
            self.mixer.aim(color, self._clock.now_ns(), 0)
            self._show_and_save()
            self.chronicle.tell_if_lit_or_darkened(cause)

    def adjust_brightness(
        self, brightness: float, fade_ms: int, cause: Cause, start_ns: int | None = None
    ) -> None:
        """As `set_brightness`, but for a policy: it ends no flash, and turns on no light that is off."""
        check_fraction("brightness", brightness)
        now_ns, before = start_ns or self._clock.now_ns(), self.brightness
        is_new = brightness != before or brightness != self.requested_brightness
        # Asking again for the same value may shorten its fade, but never lengthens it.
        if is_new or now_ns + fade_ms * MS < self.holds.setting.brightness.end_ns:
            self.aim_brightness(brightness, now_ns, fade_ms)
        if is_new:
            self._events.saved_state_changed.emit(self.name)
            self._events.brightness_changed.emit(self, cause)
            self.chronicle.tell("brightness", percent(brightness), cause, f"{percent(before)} to ")

    def follow_trigger(self, brightness: float, cause: Cause) -> None:
        """Show a value that comes from a kernel LED trigger, such as `heartbeat`. It is neither saved nor told."""
        requested = self.requested_brightness
        self.aim_brightness(brightness, self._clock.now_ns())
        self.requested_brightness, self.chronicle.was_dark = requested, bool(self.dark_causes)
        self._events.brightness_changed.emit(self, cause)

    def aim_brightness(self, brightness: float, now_ns: int, fade_ms: int = 0) -> None:
        """Change the target, without saving it or announcing it as somebody's request."""
        # The addition turns -0.0 into 0.0.
        self.brightness = self.requested_brightness = brightness + 0.0
        old, lightness = self.holds.setting, self.curve.lightness[self.curve.level(brightness)]
        self.holds.setting = Setting(self.holds.fade_of_setting(0, lightness, now_ns, fade_ms), old.power)
        self.output.refresh()
        # The light's own note has the Brightness. That of its holds matters only for a fade, and for a display at 0.
        if fade_ms or old.brightness.end_ns > now_ns or not (lightness and old.brightness.end):
            self._events.holds_changed.emit(self)

    def set_level(self, level: int, cause: Cause) -> None:
        self._check_level(level)
        self.set_brightness(self.curve.brightness(level), 0, cause)

    def _check_level(self, level: int) -> None:
        if not 0 <= level <= self.curve.max_level:
            raise InvalidRequestError(
                f"the levels of {self.name} are 0 to {self.curve.max_level}, not {level}"
            )

    def step(self, delta: float, fade_ms: int, cause: Cause) -> float:
        """Add `delta` to Brightness, and return the new value.

        A step starts from the target, not from what shows, so that no step is lost to a slow chip or a fade.
        """
        check_fraction("delta", delta, lowest=-1.0)
        self.set_brightness(self.curve.stepped(self.brightness, delta, self.floor), fade_ms, cause)
        return self.brightness

    def begin_fade_at_once(self) -> None:
        """Have a fade of Brightness that has just been started begin at its second level, so that a key is felt."""
        ramp, curve = self.holds.setting.brightness, self.curve
        level, target = curve.level_near(ramp.start) if ramp.start else 0, curve.level(self.brightness)
        if level != target and ramp.start_ns < ramp.end_ns:
            start = curve.lightness[level + (1 if target > level else -1)]
            self.holds.setting = self.holds.setting._replace(brightness=ramp._replace(start=start))
            self.output.refresh()

    def step_levels(self, count: int, fade_ms: int, cause: Cause) -> float:
        self.set_brightness(self.curve.stepped_by_levels(self.brightness, count, self.floor), fade_ms, cause)
        return self.brightness

    def set_power(self, power: bool, fade_ms: int = 0, cause: Cause = UNKNOWN) -> None:
        self._end_flashes(cause)
        self._request_power(power, fade_ms, cause)

    def wake(self, fade_ms: int, cause: Cause = UNKNOWN, *, unblank: bool = True) -> None:
        """Turn Power on, and end or lift the holds that give way to a person. A flash goes on: it may be for them."""
        is_unblanked = unblank and self._request_power(True, fade_ms, None)
        is_changed = self.holds.wake(fade_ms) or is_unblanked
        self._events.holds_changed.emit(self)
        if is_changed and not self.chronicle.tell_if_lit_or_darkened(cause, WOKEN):
            self.chronicle.tell(
                "wake", "woken, but still dark" if self.chronicle.was_dark else "undimmed", cause
            )

    def note_input(self, time_ns: int) -> None:
        self.holds.note_use(time_ns)
        self._events.holds_changed.emit(self)

    def _request_power(self, power: bool, fade_ms: int, cause: Cause | None) -> bool:
        """Returns whether Power has changed. With no cause, the history is not told."""
        now_ns = self._clock.now_ns()
        is_new = power != self.power
        self.is_off_since_start &= not power
        if is_new or now_ns + fade_ms * MS < self.holds.setting.power.end_ns:
            self.aim_power(power, now_ns, fade_ms)
        if is_new:
            self._events.saved_state_changed.emit(self.name)
        if is_new and cause:
            self.chronicle.tell("power", "on" if power else "off", cause)
        return is_new

    def aim_power(self, power: bool, now_ns: int, fade_ms: int = 0) -> None:
        """Change Power, without saving it."""
        ramp = self.holds.fade_of_setting(1, 100.0 if power else 0.0, now_ns, fade_ms)
        self.holds.setting = Setting(self.holds.setting.brightness, ramp)
        self.output.refresh()
        self._events.holds_changed.emit(self)

    def set_color(self, color: Sequence[float], fade_ms: int, cause: Cause = UNKNOWN) -> None:
        assert self.mixer
        before = self.mixer.color
        self.mixer.aim(checked_color(color), self._clock.now_ns(), fade_ms)
        self.chip.note_request()
        self._show_and_save()
        if self.mixer.color != before:
            self.chronicle.tell("color", f"colour {as_hex(color)}", cause)

    def set_icon(self, icon: int) -> None:
        self._check_icon(icon)
        self.output.icon = icon
        self._show_and_save()

    def _check_icon(self, icon: int) -> None:
        if not 0 <= icon <= self.chip.icon_steps:
            raise InvalidRequestError(f"the ICON steps are 0 to {self.chip.icon_steps}, not {icon}")

    def set_automatic(self, is_automatic: bool) -> None:
        """Store whether policies may adjust this light's Brightness. The API refuses them while they may not."""
        self.is_automatic = is_automatic
        self._show_and_save()

    def set_blink(self, on_ms: int, off_ms: int, cause: Cause = UNKNOWN) -> None:
        times_ms = checked_times(on_ms, off_ms)
        self._end_flashes(cause)
        if times_ms == self.blink_asked_ms:
            return
        if any(times_ms):
            self.holds.put(built_in(BLINK, cause=cause, blink=self.join_rhythm(times_ms)))
        else:
            self.holds.end(BLINK, 0, cause)
        self._events.saved_state_changed.emit(self.name)

    def flash(
        self,
        brightness: float,
        on_ms: int,
        off_ms: int,
        count: int,
        color: Sequence[float] | None = None,
        cause: Cause = UNKNOWN,
    ) -> None:
        """Flash `count` times. With a count of 0, flash until another request ends the flash."""
        check_fraction("brightness", brightness)
        if not any(times_ms := checked_times(on_ms, off_ms)):
            raise InvalidRequestError("a flash needs on_ms and off_ms above 0; to end one, call Blink(0, 0)")
        checked = None if color is None else checked_color(color)
        # The old flash ends first, so that the new one need not wait for the next period of its rhythm.
        key = FLASH if count else ENDLESS_FLASH
        for each in (FLASH, key):
            self.holds.end(each, 0, None)
        hold = built_in(key, brightness, cause, self.join_rhythm(times_ms, count))
        self.holds.put(hold._replace(color=checked))

    def _end_flashes(self, cause: Cause) -> None:
        for key in (FLASH, ENDLESS_FLASH):
            self.holds.end(key, 0, cause)

    def test(
        self, level: int, color: Sequence[float] | None, icon: int, blink_ms: Sequence[int], cause: Cause
    ) -> None:
        """Show this over all but a limit. The hold's owner is the cause's origin."""
        self._check_level(level)
        self._check_icon(icon)
        checked, times_ms = checked_color(color) if color else None, checked_times(*blink_ms)
        blink = self.join_rhythm(times_ms) if any(times_ms) else None
        hold = built_in(SELFTEST, self.curve.brightness(level), cause, blink)
        self.holds.put(hold._replace(color=checked, icon=icon, owner=cause.origin))

    def join_rhythm(self, times_ms: tuple[int, int], count: int = 0, pattern: str = "") -> Blink:
        return Blink(times_ms, self.chip, self._rhythms, self._clock.now_ns(), count, pattern)

    def on_hold_change(self, hold: Hold, old: Hold | None, cause: Cause | None) -> None:
        self.output.refresh()
        self._events.holds_changed.emit(self)
        if cause:
            self.chronicle.tell_of_hold(hold, old, cause)
        elif old and old.course and not hold.course and not hold.is_ended:
            self.chronicle.tell_if_lit_or_darkened(hold.cause)

    def _show_and_save(self) -> None:
        self.output.refresh()
        self._events.saved_state_changed.emit(self.name)
