"""Works out what a chip should hold for one light at a given time, and when that next changes.

The caller is the chip's writer, which is the one task that calls the chip's driver (see chip.py).
"""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from backlightd.chips.abilities import Outputs
from backlightd.chips.driver import Drive
from backlightd.config.model import LightConfig
from backlightd.core.chip import Chip
from backlightd.core.color import WHITE, ColorMixer, Triple
from backlightd.core.hold import FLASH, SELFTEST, Hold
from backlightd.core.holds import Holds
from backlightd.core.levels import Levels
from backlightd.core.ticker import FADE_TICK_NS
from backlightd.core.waiters import Waiters
from backlightd.errors import HardwareError
from backlightd.hw.clock import SECOND, Clock

# In a fade that is at least this long, most ticks would change nothing, so the writer sleeps until the next change.
SLOW_FADE_NS = 5 * SECOND
DARK = Drive(0)


class _Sample(NamedTuple):
    """What the write that is under way was worked out from. A request may have changed the light since."""

    peak: Drive
    pattern: Hold | None
    is_steady: bool


def _mean_share(pattern: Hold) -> float:
    if pattern.blink:
        return pattern.blink.times_ms[0] / sum(pattern.blink.times_ms)
    return pattern.steps.mean_share() if pattern.steps else 1.0


class LightOutput:
    """Implements the protocol `Output` of chip.py."""

    def __init__(
        self,
        config: LightConfig,
        chip: Chip,
        levels: Levels,
        clock: Clock,
        holds: Holds,
        mixer: ColorMixer | None,
        on_update: Callable[[], None],
    ) -> None:
        self.led_count: int = len(config.outputs) or chip.driver.config.led_count
        self.icon = 0
        # Whether the whole system is in suspend, or about to be.
        self.is_suspended = False
        self.is_stopping = False
        # What the chip holds: the light's level, and the mean current in each of its LEDs.
        self.level = 0
        self.current_ma = 0.0
        self.settled_waiters = Waiters()
        self.holds = holds
        self._config = config
        self._chip = chip
        self._levels = levels
        self._clock = clock
        self._mixer = mixer
        self._on_update = on_update
        self._fades_end_at_ns = 0
        # From this time on only slow fades are running, and the drive next changes at the second time.
        self._quick_fades_end_at_ns = self._next_change_at_ns = 0
        # While nothing fades, every sample is the same, so it is worked out once. Otherwise one light's fade
        # on a full N64L1603 would cost half as much again.
        self._steady_peak: Drive | None = None
        self._pattern: Hold | None = None  # The one that shows.
        self._sample = _Sample(DARK, None, is_steady=False)
        self._published: Drive | None = None

    @property
    def load_ma(self) -> float:
        return self.current_ma * self.led_count

    def refresh(self) -> None:
        """Call this after any change to what the light should show."""
        now_ns = self._clock.now_ns()
        slow_end_ns = self._next_change_at_ns = 0
        quick_end_ns = self._mixer.end_ns if self._mixer else 0
        for ramp in self.holds.ramps:
            if ramp.end_ns - ramp.start_ns >= SLOW_FADE_NS:
                slow_end_ns = max(slow_end_ns, ramp.end_ns)
            else:
                quick_end_ns = max(quick_end_ns, ramp.end_ns)
        self._fades_end_at_ns, self._quick_fades_end_at_ns = max(slow_end_ns, quick_end_ns), quick_end_ns
        if self._steady_peak and self._fades_end_at_ns > now_ns:
            self._chip.expect_change()
        self._steady_peak = None
        # A client may read a blink's times before the chip has been written, and they depend on who times it.
        pattern = self.holds.pattern_at(now_ns)
        self._show(pattern, self._peak_drive(now_ns, pattern) if pattern and pattern.blink else DARK)
        self._chip.wake()
        self._on_update()

    def when_settled(self) -> "asyncio.Future[None]":
        """Return a future that ends when the light has stopped changing and the chip holds the last value.

        The future waits for fades and for a flash that has a count, but not for an endless blink or flash.
        """
        self._chip.wake()
        return self.settled_waiters.wait()

    def levels_without_gains(self, level: int) -> tuple[int, Outputs]:
        """Return the chip's level and RGB outputs for this level of the light, ignoring any pattern or colour fade."""
        level = self._levels.to_chip_level(level)
        if not self._mixer:
            return level, ()
        return level, list(zip(self._config.rgb, self._mixer.levels(level, self._mixer.end_ns), strict=True))

    def light_level_nearest(self, chip_level: int) -> int:
        """Return the light's level that is nearest to this level of the chip. Only 0 gives 0.

        Another program may set a chip level that the light's limits on current exclude.
        """
        return chip_level and min(
            max(1, self._levels.to_light_level(chip_level)), self._levels.curve.max_level
        )

    def _drive(self, level: int, now_ns: int, pattern: Hold | None, color: Triple | None) -> Drive:
        level, icon = self._levels.to_chip_level(level), self.icon
        is_test = pattern and pattern.key == SELFTEST
        if self.is_suspended and self._config.in_suspend == "off":
            level = icon = 0
        elif pattern and is_test:
            icon = pattern.icon
        if not self._mixer:
            return Drive(level, [(channel, level) for channel in self._config.channels], icon)
        if is_test:
            # The selftest measures each LED, so neither sRGB nor the white balance has a say.
            rgb_levels = [round(level * share) for share in color or WHITE]
        else:
            rgb_levels = self._mixer.levels(level, now_ns, color)
        return Drive(level, list(zip(self._config.rgb, rgb_levels, strict=True)), icon)

    @property
    def _own_color(self) -> Triple:
        """The colour of a pattern that has none. Black would hide the pattern."""
        return self._mixer.color if self._mixer and any(self._mixer.color) else WHITE

    def _peak_drive(self, now_ns: int, pattern: Hold | None) -> Drive:
        """Return the drive at this time, as if the pattern were at its brightest."""
        color = pattern.color if pattern else None
        if pattern and pattern.is_from_config:
            color = color or self._own_color
        return self._drive(self.holds.level_at(now_ns, at_peak=True), now_ns, pattern, color)

    def _show(self, pattern: Hold | None, peak: Drive) -> None:
        """Note which pattern shows. Its levels decide whether the chip or software times a blink."""
        self._pattern = pattern
        for hold in self.holds.table.values():
            if hold.blink:
                hold.blink.set_levels(peak if hold is pattern else DARK)

    def next_drive(self, now_ns: int) -> Drive:
        # The table's own alarm could come too late to keep one more period from beginning.
        if self._pattern and self._pattern.end_ns and now_ns >= self._pattern.end_ns:
            self.holds.advance()
        if (peak := self._steady_peak) is None:
            # A fade skips to its end if the system is suspending, or if the chip is too slow for steps.
            is_skipped = self.is_suspended or not self._chip.can_fade
            shown_ns = max(now_ns, self._fades_end_at_ns) if is_skipped else now_ns
            pattern = self.holds.pattern_at(shown_ns)
            self._show(pattern, peak := self._peak_drive(shown_ns, pattern))
            if shown_ns >= self._fades_end_at_ns:
                self._steady_peak = peak
        self._sample = _Sample(peak, pattern := self._pattern, is_steady=peak is self._steady_peak)
        # In suspend and after the daemon's exit nothing times a pattern, so the light must not be left dark.
        if pattern and (blink := pattern.blink):
            is_dark = not (self.is_suspended or self.is_stopping) and blink.phase(now_ns).is_dark
            return peak._replace(blink=blink.hardware, is_in_dark_phase=is_dark)
        if pattern and pattern.steps and peak.level and not self.is_suspended:
            color = pattern.steps.color_at(now_ns, self._own_color) if self._mixer else None
            return self._drive(self.holds.level_at(now_ns), now_ns, pattern, color)
        return peak

    def on_written(self, drive: Drive, sampled_ns: int) -> int | None:
        """Note that the chip holds this drive. Return the time of the next fade step or pattern step, if any."""
        (peak, pattern, is_steady), blink_driver = self._sample, self._chip.blink_driver
        is_timed_by_chip = bool(drive.blink and blink_driver and blink_driver.is_blinking(drive.blink))
        if pattern and pattern.is_from_config:
            # Each step's signal would wake every policy, so such a pattern is published as a whole.
            if peak is not self._published:
                self._publish(peak, peak.level, 1.0 if self.is_suspended else _mean_share(pattern))
        elif drive.blink and is_timed_by_chip:
            self._publish(drive, drive.level, drive.blink.lit_share)
        elif drive is not self._published:
            self._publish(drive, drive.level_now, 1.0)
        due_times_ns = []
        if not is_steady:
            due_ns = self._chip.ticker.book_tick_after(sampled_ns)
            if sampled_ns >= self._quick_fades_end_at_ns:
                due_ns = max(due_ns, self._next_slow_change_ns(sampled_ns))
            due_times_ns.append(min(due_ns, self._fades_end_at_ns))
        elif peak is self._steady_peak and not self.holds.get(FLASH):
            self.settled_waiters.release()
        if pattern and pattern.blink and peak.level and not is_timed_by_chip:
            due_times_ns.append(pattern.blink.phase(sampled_ns).end_ns)
        elif pattern and pattern.steps and peak.level and not self.is_suspended:
            tick_ns = self._chip.ticker.book_pattern_tick_after(sampled_ns)
            due_times_ns.append(pattern.steps.next_change_ns(sampled_ns, tick_ns))
        return min(due_times_ns, default=None)

    def _next_slow_change_ns(self, now_ns: int) -> int:
        """Return the time at which the level next changes, to within a tick.

        Fades in opposite directions may leave a level and return to it, so the search goes outwards from now.
        """
        if now_ns < self._next_change_at_ns:
            return self._next_change_at_ns
        level_at, step_ns = partial(self.holds.level_at, at_peak=True), FADE_TICK_NS
        level, same_ns = level_at(now_ns), now_ns
        while (other_ns := same_ns + step_ns) < self._fades_end_at_ns and level_at(other_ns) == level:
            same_ns, step_ns = other_ns, 2 * step_ns
        while other_ns - same_ns > FADE_TICK_NS:
            middle_ns = (same_ns + other_ns) // 2
            same_ns, other_ns = (
                (middle_ns, other_ns) if level_at(middle_ns) == level else (same_ns, middle_ns)
            )
        self._next_change_at_ns = other_ns
        return other_ns

    def _publish(self, drive: Drive, chip_level: int, mean_share: float) -> None:
        """Update `level` and `current_ma` to what the chip now holds."""
        currents_ma = self._levels.chip_currents_ma
        level, current_ma = self._levels.to_light_level(chip_level), currents_ma[chip_level]
        if self._mixer and level:
            current_ma = sum(currents_ma[each] for _, each in drive.outputs) / self.led_count
        current_ma *= mean_share
        self._published = drive
        if level != self.level or current_ma != self.current_ma:
            self.level, self.current_ma = level, current_ma
            self._on_update()

    def on_failure(self, error: HardwareError) -> None:
        self.settled_waiters.release(error)
