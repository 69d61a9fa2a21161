"""The campaign on a handheld: two status lights with patterns, backlight-power, and brightness keys.

It keeps its own account of the patterns that are on, and compares that with the LEDs. On the RGB light each pattern
has a colour of its own, and on both lights a peak of its own.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace

from pytest import approx

from tests.support.campaign import CHIPS, Campaign
from tests.support.fake_input import EV_KEY, KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP, LIGHT_KEYS
from tests.support.witness import DELAY_S, Witness, now_s

MORE_CHIPS = """\
  leds: {model: n64l1603, i2c: {bus: 2, address: 0x68}}
  pump: {model: ncp5612, cntl: {line: C}}
"""
MORE_LIGHTS = """\
  status: {chip: leds, rgb: [0, 1, 2], curve: linear, default: 20%}
  badge: {chip: pump, kind: indicator, curve: linear, default: 20%}
"""
# Each light's chip, its number of LEDs there, and their full current.
LEDS = {"status": ("leds", 3, 20), "badge": ("pump", 1, 31)}
# A limit rounds down to a level, and the NCP5612's highest are 4 mA apart.
TOLERANCES = {"status": 0.07, "badge": 0.14}
WHITE = "#ffffff"
CYCLE_S = 0.8
SHAPES = {
    "steady": "",
    "blink": "blink: [200ms, 600ms]",
    "breathe": "breathe: 800ms",
    "steps": "steps: [{fade: 100ms, hold: 200ms}, {brightness: 0, fade: 200ms, hold: 300ms}]",
}
POWER = """\
lights: [front, status, badge]
on_battery: {gain: 80%}
low_battery: {below: 15%, limit: 70%, pattern: low}
charging: {pattern: charging}
hot: {sensor: cpu-thermal, above: 70, limit: 50%}
"""
# How long backlight-power takes to believe the battery, a cooling, and either of them after many changes.
BATTERY_SETTLES_S, HEAT_SETTLES_S, FLAPPING_SETTLES_S = 6, 15, 37


@dataclass(frozen=True)
class Pattern:
    color: str
    peak: float
    shape: str
    priority: int
    is_urgent: bool = False
    repeat: int = 0
    lights: tuple = ("status", "badge")

    def entry(self):
        keys = [f"lights: [{', '.join(self.lights)}]", f"color: '{self.color}'", f"brightness: {self.peak}"]
        keys += [SHAPES[self.shape], f"priority: {self.priority}", f"urgent: {self.is_urgent}"]
        keys += [f"repeat: {self.repeat}"] if self.repeat else []
        return f"{{{', '.join(filter(None, keys))}}}"


# The first two are backlight-power's. No other has their priorities, since it is not known just when they come on.
PATTERNS = {
    "charging": Pattern("#00ff00", 0.4, "steady", 5),
    "low": Pattern("#ff0000", 1.0, "blink", 25, is_urgent=True),
    "mail": Pattern("#0000ff", 0.55, "breathe", 10),
    "pairing": Pattern("#00ffff", 0.7, "blink", 10),
    "call": Pattern("#ff00ff", 0.85, "blink", 20, repeat=25),
    "alarm": Pattern("#ffff00", 0.95, "steady", 30, is_urgent=True, lights=("status",)),
}
USERS_PATTERNS = list(PATTERNS)[2:]


class HandheldCampaign(Campaign):
    WEIGHTS = Campaign.WEIGHTS | {"pattern": 8, "status_command": 4, "look": 6, "battery": 2, "light_key": 2}

    def __init__(self, kiosk, seed):
        super().__init__(kiosk, seed, chips=CHIPS + MORE_CHIPS)
        self._patterns = dict(PATTERNS)
        self._on = {}  # When each of the user's patterns that are on will end, the oldest first.
        self._gains, self._caps = {}, {}  # The user's, by light. A cap is the witness's span.
        self._flash_end_s, self._power_changes_s = 0, []
        self._celsius, self._power_settled_s, self._power_limits = 40, 0, []
        self._led_witnesses = {name: Witness(kiosk, self.counts, judges_lightings=False) for name in LEDS}

    async def run(self, operations, until=()):
        kiosk = self.kiosk
        self._light_keys = kiosk.evdev.plug(LIGHT_KEYS)
        (kiosk.folder / "idle.yaml").write_text("brightness_keys: 10%")
        kiosk.heat(self._celsius)
        await kiosk.upower.start(kiosk.bus)
        await super().run(operations, until)

    def _config(self):
        entries = "".join(f"  {name}: {pattern.entry()}\n" for name, pattern in self._patterns.items())
        return super()._config().replace("groups:", f"{MORE_LIGHTS}groups:") + f"patterns:\n{entries}"

    async def start_power(self):
        await self.kiosk.start_power(POWER)
        self._unsettle_power(2)

    async def _start_daemon(self):
        await super()._start_daemon()
        self._unsettle_power(2)

    def _unsettle_power(self, for_s):
        self._power_settled_s = max(self._power_settled_s, now_s() + for_s)
        self._end_power_limits()

    def _end_power_limits(self):
        while self._power_limits:
            self._power_limits.pop().end(0)

    def _end_limit(self):
        """What ends the user's limit, such as a stop of the daemon, may end backlight-power's for a moment."""
        super()._end_limit()
        self._unsettle_power(2)

    # The events

    async def do_pattern(self):
        if not self._is_daemon_up or (name := self._choose(USERS_PATTERNS)) not in self._patterns:
            return
        self._on.pop(name, None)
        await self._ctl(f"pattern {name} off")
        if (lease_s := self._choose((None, math.inf, math.inf, 6, 40))) is not None:
            self._on[name] = now_s() + min(lease_s, self._patterns[name].repeat * CYCLE_S or math.inf)
            await self._ctl(f"pattern {name} on" + (f" --lease {lease_s}s" if lease_s < math.inf else ""))

    async def do_status_command(self):
        if not self._is_daemon_up:
            return
        light = self._choose(list(LEDS))
        match command := self._choose(("off", "on", "on", "set 30%", "set 0", "flash 2", "gain", "limit")):
            case "gain":
                self._gains[light] = gain = self._choose((0, 0.5, 1, 1))
                command = f"gain night {gain}"
            case "limit":
                if old := self._caps.pop(light, None):
                    old.end(0)
                command = f"limit cap {(share := self._choose((0.3, 0.6, 1)))}"
            case "flash 2":
                self._flash_end_s = now_s() + 1.2
        await self._ctl(f"-d {light} {command}")
        if command.startswith("limit"):
            self._caps[light] = self._watch_limit(light, share)

    def _watch_limit(self, light, share):
        self._judge_leds()
        self._led_witnesses[light].follow(light, LEDS[light][0], 0)
        return self._led_witnesses[light].limit(share)

    async def do_change_a_pattern(self):
        if not self._is_daemon_up:
            return
        name = self._choose(("mail", "pairing", "alarm"))
        changes = (
            *({"shape": shape} for shape in SHAPES),
            *({"priority": priority} for priority in (0, 10, 20, 30)),
            *({"is_urgent": is_urgent} for is_urgent in (True, False)),
            *({"lights": lights} for lights in (("status",), ("status", "badge"))),
            None,
        )
        if change := self._choose(changes):
            self._patterns[name] = replace(self._patterns.get(name, PATTERNS[name]), **change)
        else:
            self._patterns.pop(name, None)
            self._on.pop(name, None)
        await self.kiosk.reload(self._config())

    async def do_battery(self):
        upower = self.kiosk.upower
        change = self._choose(("plug", "plug", "charge", "heat", "upower"))
        self._power_changes_s = [each for each in self._power_changes_s if each > now_s() - 130] + [now_s()]
        calm_s = HEAT_SETTLES_S if change == "heat" else BATTERY_SETTLES_S
        self._unsettle_power(calm_s if len(self._power_changes_s) < 4 else FLAPPING_SETTLES_S)
        match change:
            case "plug":
                upower.plug(upower.values["OnBattery"])
            case "charge":
                upower.set(Percentage=self._choose((5, 60)))
            case "heat":
                self._celsius = self._choose((40, 80))
                self.kiosk.heat(self._celsius)
            case "upower":
                upower.stop() if upower.bus else await upower.start(self.kiosk.bus)

    async def do_power_upkeep(self):
        """It must not show, so the limits are still watched."""
        if "power" in self.kiosk.programs and self._is_daemon_up:
            await getattr(self.kiosk, self._choose(("restart_policy", "reload_policy")))("power")

    async def do_kill_policy(self):
        self._end_power_limits()
        before = self.kiosk.programs.get("power")
        await super().do_kill_policy()
        if self.kiosk.programs.get("power") is not before:
            self._unsettle_power(HEAT_SETTLES_S)

    async def _restart_bus(self, down_s):
        self._unsettle_power(down_s + 10)
        await super()._restart_bus(down_s)

    async def do_stop_or_start_daemon(self):
        self._on, self._gains = {}, {}
        while self._caps:
            self._caps.popitem()[1].end(0)
        await super().do_stop_or_start_daemon()

    async def _hold_key(self, key, down_s):
        self._permit_input()
        self.witness.permit("idle", down_s + DELAY_S)
        self._light_keys.send(EV_KEY, key, 1)
        await self.kiosk.wait(down_s)
        self._light_keys.send(EV_KEY, key, 0)

    async def do_light_key(self):
        await self._hold_key(self._choose(LIGHT_KEYS), self._choose((0, 0.05, 0.7, 2)))

    async def do_look(self):
        if self._is_daemon_up and not self._is_asleep and "power" in self.kiosk.programs:
            await self._check_the_top_pattern_shows()

    # The promises

    def _judge_leds(self):
        for witness in self._led_witnesses.values():
            witness.judge()

    async def _checkpoint(self):
        await super()._checkpoint()
        await self._check_the_keys()
        await self._check_the_top_pattern_shows()
        self._judge_leds()

    def _wanted_by_power(self):
        """Returns its patterns, its gain and its limit."""
        upower, limit = self.kiosk.upower, 0.5 if self._celsius > 70 else 1
        if not upower.bus:
            return [], 1, limit
        if not upower.values["OnBattery"]:
            return ["charging"], 1, limit
        return (["low"], 0.8, min(0.7, limit)) if upower.values["Percentage"] < 15 else ([], 0.8, limit)

    def _wanted(self, light):
        """Returns the name of what must show, its colour, its peak as a share, and whether it is steady."""
        names, gain, limit = self._wanted_by_power()
        gain *= self._gains.get(light, 1)
        limit = min(limit, self._caps[light].what if light in self._caps else 1)
        setting = self.kiosk.board.lights[light]
        names += [name for name, end_s in self._on.items() if end_s > now_s()]
        on = [(name, self._patterns[name]) for name in names if light in self._patterns[name].lights]
        own = "its own setting", Pattern(WHITE, setting.brightness, "steady", -1)
        # `off` and a gain of 0 hide what is not urgent, so an urgent pattern beneath that shows.
        seen = [each for each in (own, *on) if each[1].is_urgent or (setting.power and gain)]
        name, top = max(reversed(seen), key=lambda each: each[1].priority, default=own)
        peak = top.peak if top.is_urgent else top.peak * gain * setting.power
        return name, top.color, min(peak, limit), top.shape == "steady" or not peak

    async def _check_the_top_pattern_shows(self):
        kiosk = self.kiosk
        await kiosk.wait(max(0.1, self._power_settled_s - now_s(), self._flash_end_s - now_s()))
        while any(-0.3 < end_s - now_s() < CYCLE_S + 0.3 for end_s in self._on.values()):
            await kiosk.wait(0.5)
        wanted = {light: self._wanted(light) for light in LEDS}
        samples = {light: [] for light in LEDS}
        # The top of a breath may last less than the time between two samples, so each change is noted too.
        highest_ma, listener = Counter(), kiosk.on_signal

        def note_change(chip, time_ns, signal, value):
            listener(chip, time_ns, signal, value)
            if signal.endswith("_ma"):
                highest_ma[chip] = max(highest_ma[chip], value)

        for index in range(round(CYCLE_S / 0.02) + 1):
            await kiosk.wait(0.02)
            for light, (chip, count, full_ma) in LEDS.items():
                samples[light].append([ma / full_ma for ma in kiosk.currents(chip)[:count]])
            if not index:
                kiosk.on_signal = note_change
        kiosk.on_signal = listener
        for light, (name, color, peak, is_steady) in wanted.items():
            peaks = [max(each) for each in zip(*samples[light], strict=True)]
            parts = [color[index] == "f" for index in (1, 3, 5)] if len(peaks) == 3 else [True]
            complaint = f"{light} does not show {name} with a peak of {peak:.2f}, but {samples[light][::4]}"
            assert [each > 0 for each in peaks] == [part and peak > 0 for part in parts], complaint
            chip, _, full_ma = LEDS[light]
            highest = max(peaks) if is_steady else max(*peaks, highest_ma[chip] / full_ma)
            assert highest == approx(peak, abs=TOLERANCES[light]), complaint
            assert is_steady == (min(map(max, samples[light])) > max(peaks) / 2 or not peak), complaint
            self.counts["own settings seen" if color == WHITE else "patterns seen"] += 1
        if not self._power_limits and (limit := self._wanted_by_power()[2]) < 1:
            self._power_limits = [self._watch_limit(light, limit) for light in LEDS]
            self._power_limits += [self.witness.limit(limit)] if self._layout["name"] else []

    async def _check_ambient_is_on_its_curve(self):
        """That check allows for no gain or limit of backlight-power's."""
        if self._wanted_by_power()[1:] == (1, 1) and now_s() > self._power_settled_s:
            await super()._check_ambient_is_on_its_curve()

    async def _check_the_keys(self):
        kiosk, light = self.kiosk, self.kiosk.board.lights[self._layout["name"]]
        if kiosk.screen.is_grabbed and not self.display_ma:
            self._note("a key in the dark")
            since_s = now_s()
            await self._hold_key(KEY_BRIGHTNESSDOWN, 0.7)
            changes = [each for each in await kiosk.client.history(since_s) if each.by == "idle"]
            assert not [each for each in changes if "%" in each.change], (
                "a key in the dark has done more than wake"
            )
            assert self.display_ma, "a key has not woken the display"
            self.counts["keys in the dark"] += 1
        await self._tap()
        await kiosk.wait(0.3)
        self._note("the keys")
        await self._hold_key(KEY_BRIGHTNESSDOWN, 1.6)
        await kiosk.wait(0.2)
        assert self.display_ma, "a key has darkened the display"
        assert light.brightness <= light.floor, "a held key has not repeated"
        before = light.brightness
        await self._hold_key(KEY_BRIGHTNESSUP, 0.55)
        await kiosk.wait(0.5)
        assert 0.29 < light.brightness - before < 0.39, "a key has not stopped at its release"
        self.counts["key checks"] += 1
