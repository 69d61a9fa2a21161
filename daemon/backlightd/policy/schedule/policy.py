"""The schedule policy. It wishes for a gain on each light, with the value that the light's timetable has now.

The gain of a dark period tells the daemon which value to take at a wake, so waking does not depend on this program.
"""

import asyncio
import logging
import time

from backlightd import controls
from backlightd.names import HEEDS_INPUT, WAKES
from backlightd.parsing.times import format_time
from backlightd.policy.loop import Hold, LightView, Policy, Wishes, now_s
from backlightd.policy.loop.policy import in_words
from backlightd.policy.schedule.settings import Settings
from backlightd.policy.schedule.timetable import FADE_S, ScheduledGain
from backlightd.policy.schedule.wall_clock import EARLIEST_TRUE_TIME_S, WallClock
from backlightd.policy.trouble import Trouble

log = logging.getLogger(__name__)

# After a boot or a restart of the daemon, the policy that watches the input may need this long to report itself.
WAKER_START_S = 5.0
WAKER_REMEDY = "run systemctl enable --now backlight-idle, with that light among its lights"
LIT, DIM, DARK, AWAKE, CLOCK_UNSET = "lit", "dim", "dark", "awake", "clock-unset"


class Schedule(Policy):
    NAME = "schedule"
    CONTROLS = (controls.Control("enabled", controls.RUN_SWITCH, "Schedule", icon="calendar-clock"),)

    def __init__(self, settings: Settings, clock: WallClock) -> None:
        super().__init__(list(settings.lights))
        self._settings = settings
        self._clock = clock
        # The gain that each timetable wants now, by its light's or group's name in schedule.yaml. This is empty while
        # the clock is unset, and only then.
        self._in_force: dict[str, Hold] = {}
        self._unset_clock = Trouble(consequence="the schedule dims nothing until the clock is set")
        # The timer is kept after it has fired, so that there is only one warning for each dark period.
        self._warning_timer: asyncio.TimerHandle | None = None
        clock.on_change = self._read_clock
        self._read_clock()

    def apply(self, settings: Settings) -> None:
        self.drive(list(settings.lights))
        self._settings = settings
        self._read_clock()

    def describe(self) -> str:
        return (
            f"lights: {in_words(self.configured_names)}; awake_for: {format_time(self._settings.awake_for_s)}; "
            f"the time is {time.strftime('%Y-%m-%d %H:%M %Z', time.localtime(self._clock.now_s()))}"
        )

    # What it observes

    def _read_clock(self) -> None:
        time_s = self._clock.now_s()
        scheduled: dict[str, ScheduledGain] = {}
        if time_s < EARLIEST_TRUE_TIME_S:
            day = time.strftime("%Y-%m-%d", time.localtime(time_s))
            self._unset_clock.report(f"the clock says {day}, which is before this program was released")
        else:
            self._unset_clock.end()
            scheduled = {name: each.at(time_s) for name, each in self._settings.lights.items()}
        self._in_force = {name: self._hold_for(each) for name, each in scheduled.items()}
        self._clock.set_alarm(
            min((each.ends_at_s for each in scheduled.values()), default=EARLIEST_TRUE_TIME_S)
        )
        self._update_warning_timer()
        self.reconsider()

    def _hold_for(self, present: ScheduledGain) -> Hold:
        is_fading = present.fade_from is not None
        return Hold(
            present.gain,
            round(1000 * (present.fade_s if is_fading else min(present.fade_s, FADE_S))),
            f"the entry for {present.entry.at}",
            lingers=True,
            wake_value=present.lit_gain if 0 in (present.gain, present.fade_from) else None,
            # Also by day, so that the daemon knows whether the light is in use when the dark begins.
            awake_for_s=self._settings.awake_for_s,
            fade_from=present.fade_from,
            fade_end_s=now_s() + present.fade_end_s - self._clock.now_s() if is_fading else 0.0,
        )

    def observe(self) -> None:
        self._update_warning_timer()

    def _unwakeable_displays(self) -> dict[str, str]:
        """Returns the displays that no touch can wake, each mapped to the name of its timetable."""
        wakeable = self.view.lights_with(WAKES)
        return {
            light.name: name
            for light, name in self._timetable_names().items()
            if light.is_display and light.name not in wakeable
        }

    def _unwakeable_dark_displays(self) -> list[str]:
        displays = self._unwakeable_displays() if self._in_force and not self.is_paused else {}
        return [display for display, name in displays.items() if not self._in_force[name].value]

    def _update_warning_timer(self) -> None:
        if self._unwakeable_dark_displays():
            self._warning_timer = self._warning_timer or asyncio.get_running_loop().call_later(
                WAKER_START_S, self._warn
            )
        elif self._warning_timer:
            self._warning_timer.cancel()
            self._warning_timer = None

    def _warn(self) -> None:
        log.warning(
            "a touch will not wake %s in its scheduled dark, as no policy is watching for one; %s",
            ", ".join(self._unwakeable_dark_displays()),
            WAKER_REMEDY,
        )

    # What it wants

    def _timetable_names(self) -> dict[LightView, str]:
        """Maps each light to the name whose entries it follows: its own, or else that of the last group it is in."""
        groups_first = sorted(self._settings.lights, key=lambda name: name in self.view.lights)
        return {light: name for name in groups_first for light in self.view.members(name)}

    def wishes(self) -> Wishes:
        names = self._timetable_names() if self._in_force else {}
        gains = {(light.name, self.NAME): self._in_force[name] for light, name in names.items()}
        lowest = min((hold.value for hold in gains.values()), default=1.0)
        is_awake = any("awake" in hold for light in names for hold in light.own_holds.values())
        state = AWAKE if is_awake else LIT if lowest == 1 else DIM if lowest else DARK
        stuck = [
            each for each, name in self._unwakeable_displays().items() if self._settings.lights[name].has_dark
        ]
        no_touch = (
            f"a touch cannot end a scheduled dark of {', '.join(stuck)}; {WAKER_REMEDY}" if stuck else None
        )
        report = self.report(
            state if self._in_force else CLOCK_UNSET,
            problems=[self._unset_clock.text, no_touch],
            abilities=[HEEDS_INPUT],
            awake_for_s=self._settings.awake_for_s,
            touch_wakes=not stuck,
        )
        reason = "the light is not in the schedule" if self._in_force else "the clock is not set"
        return Wishes(gains=gains, clear_reason=reason, report=report)
