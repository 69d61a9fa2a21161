"""The idle policy: lights are awake, then dim, then dark, by the time since the last activity.

It wishes for a gain on each light that should be dim or dark, and for a wake of each light that an input should
light. The stage follows from the time, and is not stored for each light.
"""

import asyncio

from backlightd import controls
from backlightd.config.idle import LONGEST_S, IdleTimes
from backlightd.controls import Control
from backlightd.dbus.connection import Connection
from backlightd.names import GRACE_S, HEEDS_INPUT, SLEEP_GAIN, WAKES
from backlightd.parsing.times import format_time
from backlightd.policy.idle.activity import Activity
from backlightd.policy.idle.inhibitors import Inhibitors
from backlightd.policy.idle.inputs import Inputs
from backlightd.policy.idle.keys import Keys
from backlightd.policy.idle.settings import Settings
from backlightd.policy.idle.waking import WAKE_TIMEOUT_S, Waking
from backlightd.policy.loop import Hold, LightView, Policy, Report, Wishes, now_s
from backlightd.policy.loop.policy import in_words
from backlightd.policy.trouble import Trouble

FADE_MS = 1000
AWAKE, DIM, DARK, PAUSED = "awake", "dim", "dark", "paused"
# While input goes on, the daemon is told of it this often, or more often for a gain with a short `awake_for`.
INPUT_NOTE_INTERVAL_S = 5.0


class Idle(Policy):
    NAME = "idle"
    CONTROLS = (
        Control(
            "dim_after", controls.NUMBER, "Dim after", "dims_after_s", "dim_after_s", "s", highest=LONGEST_S
        ),
        Control("dim", controls.NUMBER, "Dim level", "dims_to", "dim", "%", highest=1),
        Control(
            "off_after",
            controls.NUMBER,
            "Off after",
            "darkens_after_s",
            "off_after_s",
            "s",
            highest=LONGEST_S,
        ),
        Control("stay_awake", controls.PAUSE_SWITCH, "Stay awake", icon="coffee"),
        Control("in_use", controls.BINARY_SENSOR, "In use", "is_in_use", icon="gesture-tap"),
    )

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings.lights or [None])
        self._settings = settings
        self._last_activity_at_s, self._last_activity = now_s(), ""
        # Unlike the time above, these count only real input. The second is what the daemon is told.
        self._last_input_at_s: float | None = None
        self._noted_input_at_s: float | None = None
        self._note_interval_s = 0.0  # 0 while nothing cares for input.
        self._note_timer: asyncio.TimerHandle | None = None
        self._absence_timer: asyncio.TimerHandle | None = None
        self._waking = Waking(settings.wake_from_off)
        self._keys = Keys(self, settings.brightness_keys)
        self._inhibitors = Inhibitors(self._restart_idle_time, lambda: self.reconsider())
        self._no_input_trouble = Trouble(consequence="the lights stay on, as nothing could wake them")
        # What `observe` saw last. `_dimmed` maps each light with the gain `idle` to whether this program held it.
        self._dimmed: dict[str, bool] = {}
        self._displays: set[str] = set()
        self._was_paused = False
        self._may_inherit = (
            True  # Until something happens, a gain of this policy is one that its last run has left.
        )
        self._open_inputs(self._inputs_for(settings))

    def _inputs_for(self, settings: Settings) -> Inputs:
        return Inputs(settings.inputs, self._on_input, self._on_inputs_changed, self._keys.on_press)

    def _open_inputs(self, inputs: Inputs) -> None:
        activity, self._inputs = (self._last_activity_at_s, self._last_activity), inputs
        inputs.scan()
        # These devices have not just been plugged in.
        self._last_activity_at_s, self._last_activity = activity
        self._no_input_trouble.update(inputs.no_input_reason())

    def apply(self, settings: Settings) -> None:
        is_same = settings.inputs == self._settings.inputs
        inputs = None if is_same else self._inputs_for(settings)
        try:
            self.drive(settings.lights or [None])
        except BaseException:
            if inputs:
                inputs.close()
            raise
        self._settings, self._waking.wake_from_off = settings, settings.wake_from_off
        self._keys.step = settings.brightness_keys
        if inputs:
            self._inputs.close()
            self._open_inputs(inputs)

    def close(self) -> None:
        for timer in filter(None, (self._note_timer, self._absence_timer)):
            timer.cancel()
        self._keys.close()
        self._inputs.close()

    def describe(self) -> str:
        times, settings = self._times(), self._settings
        return (
            f"lights: {in_words(self.configured_names)}; dim_after: {format_time(times.dim_after_s or None)}; "
            f"dim: {times.dim * 100:g}%; off_after: {format_time(times.off_after_s or None)}; "
            f"wake_from_off: {str(settings.wake_from_off).lower()}; "
            f"inputs: {', '.join(map(str, settings.inputs)) or 'every input device'}"
            + (f"; brightness_keys: {settings.brightness_keys * 100:g}%" if settings.brightness_keys else "")
            + ("; some of these were set by backlightctl idle" if self.stored_settings else "")
            + ("; paused by backlightctl idle off" if self.is_paused else "")
        )

    # What it observes

    async def on_connect(self, connection: Connection) -> None:
        await self._inhibitors.watch(connection)

    def observe(self) -> None:
        if not self.view.daemon:
            # The lights stay as they were through a restart, so a touch is still held back, and wakes them later.
            loop = asyncio.get_running_loop()
            self._absence_timer = self._absence_timer or loop.call_later(GRACE_S, self.on_daemon_stop)
            return
        if self._absence_timer:
            self._absence_timer.cancel()
            self._absence_timer = None
        dimmed = {
            light.name: SLEEP_GAIN in light.own_gains for light in self.lights if SLEEP_GAIN in light.gains
        }
        displays = {light.name for light in self.lights if light.is_display}
        # A gain that has vanished was cleared by another client if it was not ours, or if this policy still wants it.
        is_cleared = any(
            not self._dimmed[light.name] or self._stage_of(light) != AWAKE
            for light in self.lights
            if light.name in self._dimmed.keys() - dimmed
        )
        # A display is new after a rename, and after a stop of the daemon. It is lit, so its idle time restarts.
        # Only after a slow restart does this policy still hold a display that it has lost sight of.
        has_new_display = any(not dimmed.get(name) for name in displays - self._displays)
        if is_cleared or has_new_display or (self._was_paused and not self.is_paused):
            self._restart_idle_time("a display has been lit")
        if self._may_inherit and any(dimmed.values()):
            self._inherit_stage()
        if any(is_ours and name in displays and name not in self._dimmed for name, is_ours in dimmed.items()):
            self._inputs.hold.check_touchscreens()
        self._dimmed, self._displays, self._was_paused = dimmed, displays, self.is_paused
        intervals_s = [light.awake_for_s / 3 for light in self.lights if light.awake_for_s]
        is_heeded = intervals_s or self.view.lights_with(HEEDS_INPUT)
        self._note_interval_s = min([INPUT_NOTE_INTERVAL_S, *intervals_s]) if is_heeded else 0.0
        self._waking.observe(self.lights)
        self._update_hold()

    def _inherit_stage(self) -> None:
        times, self._may_inherit = self._times(), False
        is_dark = any(light.own_gains.get(SLEEP_GAIN) == 0 for light in self.lights)
        idle_s = (times.off_after_s or times.dim_after_s) if is_dark else times.dim_after_s
        # The millisecond outweighs the rounding of the sum that `_stage_by_time` makes.
        self._last_activity_at_s = min(self._last_activity_at_s, now_s() - idle_s - 0.001)

    def on_daemon_stop(self) -> None:
        self._displays = set()
        self._waking.observe(())
        self._update_hold()

    def on_woken(self, light: LightView) -> None:
        if light in self.lights:
            self._waking.pending.pop(light.name, None)
            self._may_inherit = False
            self._restart_idle_time(f"a wake of {light.name}")

    def _on_input(self, activity: Activity, description: str) -> None:
        """Records an input, and wakes the loop only if the wishes may change: a finger sends 100 events a second."""
        stage, pending_count = self._stage_by_time(), len(self._waking.pending)
        self._last_activity_at_s = self._last_input_at_s = now_s()
        self._last_activity, self._may_inherit = description, False
        self._waking.on_activity(activity, description)
        is_waking = len(self._waking.pending) > pending_count
        if is_waking:
            asyncio.get_running_loop().call_later(WAKE_TIMEOUT_S * 1.01, self._update_hold)
        if is_waking or stage != AWAKE:
            self.reconsider()
        if self._note_interval_s and not self._note_timer:
            self._note_input()

    def _note_input(self) -> None:
        self._note_timer = None
        if self._noted_input_at_s != self._last_input_at_s:
            self._noted_input_at_s = self._last_input_at_s
            self._note_timer = asyncio.get_running_loop().call_later(self._note_interval_s, self._note_input)
            self.reconsider()

    def _on_inputs_changed(self) -> None:
        """Plugging a device in or out counts as activity."""
        self._restart_idle_time("an input device has come or gone")
        # A scan may still be opening the other devices.
        asyncio.get_running_loop().call_soon(
            lambda: self._no_input_trouble.update(self._inputs.no_input_reason())
        )

    def _restart_idle_time(self, reason: str) -> None:
        self._last_activity_at_s, self._last_activity = now_s(), reason
        self.reconsider()

    def _update_hold(self) -> None:
        self._inputs.hold.want(self._waking.should_hold_input())

    # What it wants

    def _times(self) -> IdleTimes:
        return IdleTimes.of(self._settings.times | self.stored_settings)

    def _stage_by_time(self) -> str:
        """Returns the stage that the idle time calls for, ignoring pauses, inhibitors and missing inputs."""
        times = self._times()
        for stage, after_s in ((DARK, times.off_after_s), (DIM, times.dim_after_s)):
            if after_s and now_s() >= self._last_activity_at_s + after_s:
                return stage
        return AWAKE

    def _stage_of(self, light: LightView) -> str:
        is_kept_lit = self.is_paused or (light.is_display and self._inhibitors.is_inhibited)
        return AWAKE if is_kept_lit or self._inputs.no_input_reason() else self._stage_by_time()

    def _report(self, times: IdleTimes, no_input_reason: str | None) -> Report:
        """The state is that of the first display's gains that end at a wake, whichever client has set them."""
        light = max(self.lights, key=lambda light: light.is_display, default=None)
        holds = light.holds.values() if light else ()
        gain = min((hold["value"] for hold in holds if "ends_at_wake" in hold), default=None)
        is_inhibited = self._inhibitors.is_inhibited
        # The figures under the settings' own names are those of the file and the options alone.
        figures = self._settings.times | {
            "dims_after_s": times.dim_after_s,
            "dims_to": times.dim,
            "darkens_after_s": times.off_after_s,
            "wake_from_off": self._settings.wake_from_off,
            "is_inhibited": is_inhibited,
            "has_input": not no_input_reason,
        }
        if not self.is_paused:
            figures["is_in_use"] = gain is None
        return self.report(
            PAUSED if self.is_paused else AWAKE if gain is None else DIM if gain else DARK,
            problems=[no_input_reason and f"no input reaches it, so it dims nothing: {no_input_reason}"],
            remarks=[
                "a program holds an idle inhibitor, so displays stay lit" if is_inhibited else None,
                self.describe(),
            ],
            abilities=[] if no_input_reason else [WAKES],
            **figures,
        )

    def wishes(self) -> Wishes:
        times, no_input_reason = self._times(), self._inputs.no_input_reason()
        wishes = Wishes(wakes=self._waking.wishes(), last_input_s=self._noted_input_at_s)
        # The time is read before the stages are, so that a stage that begins in between is not missed.
        starts_s = [
            self._last_activity_at_s + after_s
            for after_s in (times.dim_after_s, times.off_after_s)
            if after_s
        ]
        wishes.due_at_s = min((start_s for start_s in starts_s if start_s > now_s()), default=None)
        for light in self.lights:
            if light.name not in wishes.wakes and (stage := self._stage_of(light)) != AWAKE:
                gain, after_s = (times.dim, times.dim_after_s) if stage == DIM else (0.0, times.off_after_s)
                reason = f"no input for {format_time(after_s)}"
                wishes.gains[light.name, SLEEP_GAIN] = Hold(
                    gain, FADE_MS, reason, ends_at_wake=True, is_insisted=False
                )
        is_recent = now_s() < self._last_activity_at_s + 1
        wishes.clear_reason = no_input_reason or (
            "an idle inhibitor"
            if self._inhibitors.is_inhibited
            else self._last_activity
            if is_recent
            else "new settings"
        )
        wishes.report = self._report(times, no_input_reason)
        return wishes
