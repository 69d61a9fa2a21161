"""Random events on a kiosk that runs every policy, and what must hold after any sequence of them.

An event is a method whose name starts with `do_`. A promise is a method whose name starts with `_check_`.
Those promises say when the display must light. Each event also tells the witness who may light it.
"""

import asyncio
import contextlib
import importlib
import math
import os
import random
import time
from collections import Counter, deque

from pytest import approx

from backlightd.api.callers import program_of
from backlightd.client import connect
from backlightd.errors import HardwareError
from backlightd.names import GRACE_S
from backlightd.policy.ambient.curve import DEFAULT, brightness_at, parse_curve
from backlightd.policy.ambient.lessons import LearntStore
from backlightd.policy.idle.hold import BOUNCE_S, LONGEST_HOLD_S
from backlightd.policy.loop.reconciler import RECONNECT_PAUSE_S
from backlightd.support.lightness import to_lightness
from tests.support.fake_input import KEY_ENTER
from tests.support.home import Home
from tests.support.wall_clock import local_s
from tests.support.witness import DELAY_S, Witness

DIM_AFTER_S, OFF_AFTER_S = 4, 8
IDLE_OPTIONS = ("", "--wake-from-off", "-d front", "-d front --wake-from-off")
CHIPS = """\
  panel: {model: cat3649, adim: {line: A}}
  keys: {model: ncp5612, cntl: {line: B}}
  dimmer: {model: n64l1603, i2c: {bus: 1, address: 0x68}}
"""
# Where a reload may put the display: its chip, its output on that chip, and the keys that say so.
PLACES = (("panel", 0, "chip: panel"), ("dimmer", 8, "chip: dimmer, channels: [8]"))
LIGHTING_COMMANDS = (
    *("on", "toggle", "--fade 1s on", "--all on", "set 80%", "set +10%", "--fade 2s set 30%"),
    *("gain clear", "gain idle clear", "gain idle 20%", "gain film 50%", "flash 3", "flash 40"),
)
COMMANDS = (
    *LIGHTING_COMMANDS,
    *(
        "off",
        "--fade 1s off",
        "--all off",
        "set 0",
        "set 10%-",
        "gain idle 0",
        "gain film 0",
        "auto off",
        "auto on",
    ),
)
# The history's name for the commands, which run in this process.
COMMAND = program_of(os.getpid())
DAEMON = "backlightd"
AWAKE_FOR_S = 3
SCHEDULE = f"""\
awake_for: {AWAKE_FOR_S}s
lights:
  front: [{{at: 7:00, gain: 100%}}, {{at: 20:00, gain: 60%, fade: 20s}}, {{at: 23:00, gain: 0}}]
"""
# Some of these are just before a change, and the last is that of a board with no clock battery.
CLOCK_TIMES = (
    *(
        "2027-01-11 12:00",
        "2027-01-11 20:00:05",
        "2027-01-11 21:00",
        "2027-01-11 22:59:57",
        "2027-01-12 03:00",
        "2027-01-12 06:59:57",
    ),
    "1970-01-02 03:00",
)
MQTT_COMMANDS = (
    *(("light/{}", {"state": state, "transition": time_s}) for state in ("ON", "OFF") for time_s in (0, 1)),
    ("light/{}", {"state": "OFF"}),
    ("light/{}", {"state": "ON", "brightness": 180}),
    ("light/{}", {"state": "ON", "flash": 2}),
    ("light/keyboard", {"state": "OFF"}),
    ("light/{}", "nonsense"),
    *(("gain/{}", percent) for percent in ("0", "60", "100")),
    ("automatic/{}", "OFF"),
    ("board/wake", "PRESS"),
)
IDLE_COMMANDS = (
    "idle off",
    "idle on",
    "idle dim 0",
    "idle dim-after 1s",
    "idle off-after never",
    "idle reset",
)


class Campaign:
    # How often each event happens, if that is not 1.
    WEIGHTS = {"tap": 4, "command": 6, "wait": 5, "reload": 3, "mqtt": 4, "upkeep": 2}  # noqa: RUF012

    def __init__(self, kiosk, seed, idle_options=IDLE_OPTIONS, chips=CHIPS, places=PLACES):
        self.kiosk, self.seed, self.random = kiosk, seed, random.Random(seed)
        self.counts = Counter()
        self._idle_options, self._chips, self._places = idle_options, chips, places
        self._history = deque(maxlen=40)
        self._layout = {"name": "display", "place": places[0], "min": 0, "keyboard": True, "logo_ma": 20}
        self._events = [name.removeprefix("do_") for name in dir(self) if name.startswith("do_")]
        self._has_fault = self._is_asleep = self._is_inhibited = self._has_idle_settings = False
        self._wakes_from_off = False
        self._checked_lux = 1
        self._picture, self._picture_changed, self._cabc = bytes([255] * 3), asyncio.Event(), None
        self.witness = Witness(kiosk, self.counts)
        # The witness's spans that last until a later event.
        self._limit = self._fault = self._morning = None
        self._flashes, self._late_wakes, self._graces = [], [], {}
        self._paused = set()

    async def run(self, operations, until=()):
        """It goes on past that many operations until each thing in `until` has been counted."""
        kiosk = self.kiosk
        self._keys = kiosk.evdev.plug([KEY_ENTER])
        await kiosk.start(self._config())
        self._follow_display()
        self._permit_the_schedule()
        await self._start_what_is_down()
        try:
            while self.counts["operations"] < operations or not all(self.counts[each] for each in until):
                assert self.counts["operations"] < operations + 10_000, f"some of {until} never happens"
                for _ in range(self.random.randint(1, 12)):
                    await self._one_event()
                await self._checkpoint()
        except AssertionError as error:
            error.add_note(f"Seed {self.seed}, after {self.counts['operations']} operations. The last ones:")
            error.add_note("\n".join(self._history))
            raise

    def _note(self, text):
        self._history.append(f"{asyncio.get_running_loop().time():10.3f} s  {text}")

    def _choose(self, choices):
        self._note(f"    {(choice := self.random.choice(choices))}")
        return choice

    async def _one_event(self):
        [event] = self.random.choices(self._events, [self.WEIGHTS.get(name, 1) for name in self._events])
        self._note(event)
        self.counts.update(("operations", event))
        await getattr(self, f"do_{event}")()
        self._end_permits_that_are_over()
        # With no pause, the next event meets this one half done.
        if self.random.random() < 0.7:
            await self.kiosk.wait(0.1)
            await self._check_input_is_free_if_lit()

    # The board

    def _config(self):
        name, (_, _, place), floor, has_keyboard, logo_ma = self._layout.values()
        lights = {name: f"{place}, kind: display, min: {floor}%"} if name else {}
        lights |= {"keyboard": "chip: keys, kind: keyboard, default: 1"} if has_keyboard else {}
        front = ", ".join(lights) or "logo"
        lights["logo"] = f"chip: dimmer, channels: [0], led_current_ma: {logo_ma}"
        entries = "".join(f"  {name}: {{{keys}}}\n" for name, keys in lights.items())
        return f"chips:\n{self._chips}lights:\n{entries}groups: {{front: [{front}]}}\n"

    @property
    def _is_daemon_up(self):
        return "daemon" in self.kiosk.programs

    @property
    def display_ma(self):
        chip, output, _ = self._layout["place"]
        return self.kiosk.currents(chip)[output] if self._layout["name"] else 0

    async def _display(self):
        return await self.kiosk.client.light(self._layout["name"])

    async def _ctl(self, command):
        if command in LIGHTING_COMMANDS or command.startswith(("pause", "idle off", "blink")):
            self.witness.permit(COMMAND)
        if command.startswith("flash"):
            self._flashes.append(self.witness.permit((COMMAND, True), math.inf))
        # The daemon keeps a request that a failing chip cannot take now.
        with contextlib.suppress(*[HardwareError] * self._has_fault):
            await self.kiosk.ctl(command)

    # What the witness is told

    def _follow_display(self):
        chip, output, _ = self._layout["place"]
        self.witness.follow(self._layout["name"], chip, output)

    def _permit_input(self):
        """The wake is late if the daemon is away."""
        if self._is_daemon_up:
            self.witness.permit("idle", 0.5 + DELAY_S)
        else:
            self._late_wakes.append(self.witness.permit("idle", math.inf))

    def _permit_the_schedule(self):
        """It may light the display whenever the clock is outside its night."""
        if self._morning:
            self._morning.end()
        now = time.localtime(now_s := self.kiosk.wall_clock.now_s())
        day_s = (now.tm_hour * 3600 + now.tm_min * 60 + now.tm_sec + now_s % 1) % 86400
        if now.tm_year == 1970:
            self._morning = self.witness.permit("schedule", math.inf)
        elif 7 * 3600 <= day_s < 23 * 3600:
            self._morning = self.witness.permit("schedule", 23 * 3600 - day_s + DELAY_S)
        else:
            self._morning = self.witness.permit("schedule", 16 * 3600, in_s=(7 * 3600 - day_s) % 86400)

    def _permit_the_end_of_the_grace(self, name):
        self._graces.setdefault(name, self.witness.permit(DAEMON, in_s=GRACE_S))

    def _end_permits_that_are_over(self):
        light = self.kiosk.board.lights.get(self._layout["name"])
        if not (light and self._is_daemon_up and light.holds.get(("pattern", "flash"))):
            # A flash from Home Assistant may still be on its way.
            now_s = asyncio.get_running_loop().time()
            for span in [span for span in self._flashes if span.start_s < now_s - DELAY_S]:
                span.end()
                self._flashes.remove(span)
        while self._is_daemon_up and self._late_wakes:
            self._late_wakes.pop().end()
        for name in self._graces.keys() & self.kiosk.programs.keys() if self._is_daemon_up else ():
            self._graces.pop(name).end(0)

    def _end_limit(self):
        if self._limit:
            self._limit.end(0)

    def _begin_fault(self):
        self._has_fault, self._fault = True, self._fault or self.witness.excuse()

    async def _tap(self, down_s=0.06):
        self._permit_input()
        self.witness.permit("idle", down_s + DELAY_S)
        return await self.kiosk.tap(down_s)

    # The programs

    async def start_idle(self):
        options = self._choose(self._idle_options)
        self._wakes_from_off = "--wake-from-off" in options
        await self.kiosk.start_policy(
            "idle", f"--dim-after {DIM_AFTER_S}s --off-after {OFF_AFTER_S}s {options}"
        )

    async def start_ambient(self):
        await self.kiosk.start_policy("ambient")

    async def start_mqtt(self):
        self._home = await Home(self.kiosk).start()

    async def start_schedule(self):
        await self.kiosk.start_schedule(SCHEDULE)

    async def start_cabc(self):
        await self.kiosk.run("cabc", self._draw())

    async def _draw(self):
        """An application that draws its own picture."""
        adapter = importlib.import_module("backlightd.cabc")
        async with adapter.adaptive_backlight(self.kiosk.bus) as self._cabc:
            while True:
                self._picture_changed.clear()
                await self._cabc.adapt(self._picture, asyncio.get_running_loop().time())
                causes = [
                    asyncio.create_task(each) for each in (self._cabc.due(), self._picture_changed.wait())
                ]
                try:
                    await asyncio.wait(causes, return_when=asyncio.FIRST_COMPLETED)
                finally:
                    for cause in causes:
                        cause.cancel()

    @property
    def _policies(self):
        return [name.removeprefix("start_") for name in dir(self) if name.startswith("start_")]

    async def _start_daemon(self):
        self.witness.permit(DAEMON)
        await self.kiosk.start_daemon()

    async def _start_what_is_down(self):
        if not self._is_daemon_up:
            await self._start_daemon()
        for name in self._policies:
            if name not in self.kiosk.programs:
                await getattr(self, f"start_{name}")()

    # The events

    async def do_tap(self):
        await self._tap(self._choose((0.01, 0.06, 0.5)))

    async def do_key(self):
        """It may stay down for as long as a latching key does."""
        self._permit_input()
        self._keys.release() if self._keys.down else self._keys.press()

    async def do_replug(self):
        self._permit_input()
        self._keys.unplug()
        self._keys = self.kiosk.evdev.plug([KEY_ENTER])

    async def do_wait(self):
        # Some of these end just as a stage begins, or in the middle of its fade.
        await self.kiosk.wait(
            self._choose((0.3, 1, DIM_AFTER_S - 0.1, DIM_AFTER_S + 0.4, OFF_AFTER_S - 0.1, 10, GRACE_S + 1))
        )

    async def do_command(self):
        if self._is_daemon_up:
            await self._ctl(self._choose(COMMANDS))

    async def do_mqtt(self):
        if "mqtt" in self.kiosk.programs:
            path, payload = self._choose(MQTT_COMMANDS)
            if "ON" in str(payload) or payload == "PRESS":
                self.witness.permit("mqtt")
            if "flash" in payload:
                self._flashes.append(self.witness.permit(("mqtt", True), math.inf))
            self._home.post(path.format(self._layout["name"]), payload)

    async def do_broker(self):
        if "mqtt" in self.kiosk.programs:
            self._home.policy.set_connected(self._choose((True, False)))

    async def do_idle_setting(self):
        if self._is_daemon_up:
            self._has_idle_settings = True
            self.witness.permit("idle")
            await self._ctl(self._choose(IDLE_COMMANDS))

    async def do_other_idle_daemon(self):
        """It dims the light by the same gain, and then exits."""
        if self._is_daemon_up:
            async with connect(self.kiosk.bus) as other:
                if gain := self._choose((0, 0.5)):
                    self.witness.permit(COMMAND)
                await (await other.light()).set_gain("idle", gain, fade_ms=1)
                await self.kiosk.wait(self._choose((0, 0.5, 5)))
            self.witness.permit(COMMAND)

    async def do_limit(self):
        if self._is_daemon_up and self._layout["name"]:
            self._end_limit()
            percent = self._choose((0, 10, 35, None))
            await self._ctl(f"limit cap {percent}%" if percent is not None else "limit cap clear")
            self._limit = None if percent is None else self.witness.limit(percent / 100)

    async def do_pause_or_resume(self):
        if self._is_daemon_up:
            name = self._choose(("schedule", "ambient", "mqtt", "cabc"))
            self._paused ^= {name}
            await self._ctl(
                f"pause {name}{self._choose(('', ' --for 1h'))}" if name in self._paused else f"resume {name}"
            )

    async def do_upkeep(self):
        """None of these may show, so the witness is told of nothing."""
        kiosk = self.kiosk
        if not self._is_daemon_up or self._is_asleep:
            return
        match self._choose(("daemon", "bus", "restart", "reload")):
            case "daemon":
                self.witness.postpone(away_s := self._choose((0, 5, 5, GRACE_S + 15)))
                await kiosk.restart_daemon(away_s)
            case "bus":
                await self._restart_bus(self._choose((0, 5, 5, GRACE_S + 1)))
            case action:
                if (name := self._choose(("idle", "schedule", "ambient"))) in kiosk.programs:
                    await (kiosk.restart_policy if action == "restart" else kiosk.reload_policy)(name)

    async def _restart_bus(self, down_s):
        if down_s > GRACE_S:
            self.witness.permit(DAEMON, in_s=GRACE_S)
        self.witness.postpone(down_s + RECONNECT_PAUSE_S)
        await self.kiosk.restart_bus(down_s)

    async def do_reload(self):
        choices = {
            "name": ("display", "screen", None),
            "place": self._places,
            "min": (0, 5),
            "keyboard": (True, False),
            "logo_ma": (10, 20),
        }
        if self._is_daemon_up:
            key = self._choose(list(choices))
            if is_new_display := key in ("name", "place"):
                self.witness.judge()
                self.witness.follow(None, "panel", 0)
            if key == "name":
                self._end_limit()
            self._layout[key] = self._choose(
                [each for each in choices[key] if each != self._layout[key]] or choices[key]
            )
            await self.kiosk.reload(self._config())
            if is_new_display:
                self._follow_display()

    async def do_stop_or_start_daemon(self):
        if self._is_daemon_up:
            self._end_limit()
            self.witness.permit(DAEMON)
            # A kernel panel that was blanked is given back lit, and the history is closed by then.
            self.witness.excuse(DELAY_S)
            await self.kiosk.stop("daemon")
            self._is_asleep = False
        if self._choose((True, True, False)):
            await self._start_daemon()

    async def do_kill_policy(self):
        if (name := self._choose(self._policies)) in self.kiosk.programs:
            self._permit_the_end_of_the_grace(name) if name == "schedule" else self.witness.permit(name)
            await self.kiosk.stop(name)
        if self._choose((True, True, False)):
            await getattr(self, f"start_{name}")()

    async def do_suspend_or_resume(self):
        self._is_asleep = not self._is_asleep
        if not self._is_asleep:
            self.witness.permit("logind")
            self._permit_input()
        self.kiosk.logind.prepare_for_sleep(self._is_asleep)
        if self._is_asleep and self._choose((True, True, False)):
            await self.kiosk.wait(1)
            await self.do_suspend_or_resume()

    async def do_inhibit_or_release(self):
        self._is_inhibited = not self._is_inhibited
        self._permit_input()
        self.kiosk.logind.inhibit(self._is_inhibited)

    async def do_chip_fault(self):
        faults = (
            ("dimmer", "nack", 2),
            ("dimmer", "nack", 9),
            ("dimmer", "unplug", 1),
            ("keys", "stall", 900),
        )
        self._begin_fault()
        self.kiosk.inject(*self._choose(faults))

    async def do_set_clock(self):
        self.kiosk.wall_clock.set(local_s(self._choose(CLOCK_TIMES)))
        self._permit_the_schedule()

    async def do_room(self):
        self.kiosk.room.lux = self._choose((30, 100, 600, 3000, None))

    async def do_picture(self):
        self._picture = bytes([self._choose((90, 200, 255))] * 3)
        self._picture_changed.set()

    # The promises

    async def _checkpoint(self):
        self._note("checkpoint")
        self.counts["checkpoints"] += 1
        await self._end_what_no_touch_can()
        self._end_permits_that_are_over()
        await self._check_a_touch_or_on_lights_it()
        if self.random.random() < 0.3:
            await self._check_ambient_is_on_its_curve()
        if "schedule" in self.kiosk.programs and self.random.random() < 0.5:
            await self._check_the_schedule_holds()
        if "mqtt" in self.kiosk.programs and self.random.random() < 0.5:
            await self._check_home_assistant_is_obeyed_and_told()
        if self.random.random() < 0.6:
            await self._check_it_idles_again()
        self.witness.judge()

    async def _end_what_no_touch_can(self):
        """Each of these is done only if it is needed, since it might hide a fault by rousing a policy."""
        kiosk = self.kiosk
        await self._start_what_is_down()
        if not self._layout["name"]:
            self._layout["name"] = "display"
            await kiosk.reload(self._config())
            self._follow_display()
        if self._is_asleep:
            await self.do_suspend_or_resume()
        if self._keys.down:
            await self.do_key()
        while self._paused:
            await self._ctl(f"resume {self._paused.pop()}")
        if self._has_fault:
            for fault in ("unplug", "nack"):
                kiosk.inject("dimmer", fault, 0)
            await kiosk.ctl("reset dimmer")
            self._has_fault = False
        # A command over MQTT may still be on its way.
        await kiosk.wait(0.1)
        state = (await self._display()).state
        for is_needed, command in (
            (state.flashing, "blink stop"),
            ("film" in state.gains, "gain film clear"),
            ("home-assistant" in state.gains, "gain home-assistant clear"),
        ):
            if is_needed:
                self.witness.permit(COMMAND)
                await kiosk.ctl(command)
        # A fade to dark, or the hold after a wake, may still be going on.
        await kiosk.wait(2.1)
        if self._fault:
            self._fault.end(0)
            self._fault = None

    async def _check_input_is_free_if_lit(self):
        devices = self.kiosk.screen, self._keys
        # A display on a failing chip may show what the daemon could not turn off.
        if self.display_ma and not self._has_fault and any(device.is_grabbed for device in devices):
            for _ in range(round((LONGEST_HOLD_S if self._keys.down else BOUNCE_S) / 0.05) + 2):
                await self.kiosk.wait(0.05)
                if not (self.display_ma and any(device.is_grabbed for device in devices)):
                    return
            raise AssertionError("input is held back although the display is lit")

    async def _check_a_touch_or_on_lights_it(self):
        kiosk, state = self.kiosk, (await self._display()).state
        if state.brightness and (state.power or self._wakes_from_off) and self._choose((True, True, False)):
            was_dark = not self.display_ma
            await kiosk.wait(0.1)
            self._note("a touch")
            was_dark &= not self.display_ma
            has_pressed = await self._tap()
            assert not (was_dark and has_pressed), "a touch on the dark display has pressed something"
            self.counts["touches in the dark"] += was_dark
        else:
            self._note("on")
            await self._ctl("on")
        await kiosk.wait(BOUNCE_S + 0.1)
        assert self.display_ma, "the display has stayed dark"
        assert "idle" not in (await self._display()).state.gains, "the display has stayed dim"
        assert not kiosk.screen.is_grabbed, "input is held back although the display is lit"

    async def _check_ambient_is_on_its_curve(self):
        kiosk = self.kiosk
        if not (await self._display()).state.automatic:
            await kiosk.ctl("auto on")
        if (await self._display()).state.limits:
            self._end_limit()
            await kiosk.ctl("limit clear")
        # What `on` has just chosen must be learnt for the room as it is now, and not for the one below.
        kiosk.room.lux = kiosk.room.lux or 100
        await self._tap(1.1)
        # Each is so far from any other lux here that no choice of the user's holds any longer.
        kiosk.room.lux = self._checked_lux = {1: 30_000, 30_000: 1}[self._checked_lux]
        self._note(f"{self._checked_lux} lux")
        for _ in range(28):
            await self._tap(0.5)
        # CABC reckons with the gain at which the schedule's slow fade will end.
        while any("fade_end_s" in hold for hold in await (await self._display()).holds()):
            await self._tap(0.5)
        display = await self._display()
        learnt = LearntStore(kiosk.folder).of(display.state.name)
        wanted = brightness_at(learnt.applied_to(parse_curve(DEFAULT)), self._checked_lux)
        assert display.state.brightness == approx(max(wanted, display.state.min_brightness)), "off its curve"
        curve = await display.curve()
        undimmed_ma = curve.currents_ma[curve.level(display.state.brightness)]
        scheduled_share = undimmed_ma * display.state.gains.get("schedule", 1) / curve.currents_ma[-1]
        undimmed_ma = curve.currents_ma[curve.level_near(to_lightness(scheduled_share))]
        assert self.display_ma == approx(undimmed_ma * self._cabc.gain, rel=0.02, abs=0.06), (
            "not what CABC expects"
        )
        self.counts["curve checks"] += 1

    async def _check_the_schedule_holds(self):
        """Once nobody has touched it for awake_for, which is counted from the next whole second."""
        await self.kiosk.wait(AWAKE_FOR_S + 1.1)
        before = time.localtime(self.kiosk.wall_clock.now_s())
        gain = (await self._display()).state.gains.get("schedule")
        wanted = 1 if 7 <= before.tm_hour < 20 else 0.6 if 20 <= before.tm_hour < 23 else 0
        assert gain == (None if before.tm_year == 1970 else wanted), "the schedule does not hold"
        self.counts["scheduled darks"] += gain == 0

    async def _check_home_assistant_is_obeyed_and_told(self):
        home, path = self._home, f"light/{self._layout['name']}"
        for state in ("OFF", "ON"):
            self._note(f"Home Assistant sends {state}")
            if state == "ON":
                self.witness.permit("mqtt")
            await home.send(path, {"state": state}, wait_s=0.5)
            assert bool(self.display_ma) == (state == "ON"), "Home Assistant is not obeyed"
            assert (home.state(path)["state"], home.is_available(path)) == (state, True), "a wrong report"
        offered = {
            key for key, each in home.components().items() if each["platform"] == "light" and len(each) > 1
        }
        assert offered == self.kiosk.board.lights.keys(), "the entities are not the lights"
        self.counts["MQTT checks"] += 1

    async def _check_it_idles_again(self):
        kiosk = self.kiosk
        if self._is_inhibited:
            await self.do_inhibit_or_release()
        if self._has_idle_settings:
            self._has_idle_settings = False
            self.witness.permit("idle")
            await kiosk.ctl("idle reset")
            await kiosk.ctl("idle on")
        await kiosk.wait(OFF_AFTER_S + 1.5)
        assert not self.display_ma, "it does not idle again"
        assert (await self._display()).state.gains.get("idle") == 0, (
            "it does not idle again, though it is dark"
        )
        assert kiosk.screen.is_grabbed, "a touch on the dark display would press something"
