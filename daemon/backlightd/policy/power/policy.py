"""The power policy. Each rule of power.yaml is in force or not, and it wishes for the holds of those that are."""

import asyncio
import contextlib

from backlightd.dbus.connection import Connection
from backlightd.errors import BacklightError
from backlightd.policy import Hold, Policy, Report, Trouble, Wishes
from backlightd.policy.power.battery import DOUBT_S, NO_BATTERY, SETTLE_S, Battery
from backlightd.policy.power.debounce import Debounced
from backlightd.policy.power.sensor import Sensor
from backlightd.policy.power.settings import HOT, LOW_BATTERY, Rule, Settings

FADE_MS = 1000
POLL_S = 5.0
# A rule that is in force ends only this far on the good side of its threshold.
CHARGE_MARGIN, HEAT_MARGIN_C = 0.05, 5.0
COOLING_S = 8.0


class Power(Policy):
    NAME = "power"
    needs_light_state = False

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings.lights or [None])
        self._rules: dict[Rule, Debounced[bool]] = {}  # Whether each is in force.
        # The names of the rules whose threshold has been edited, and not passed since. They end without a margin.
        self._edited: set[str] = set()
        self._in_force: list[Rule] = []
        self._ended: list[Rule] = []
        self._battery = Battery(self._on_battery_change)
        self._battery_trouble = Trouble(consequence="the battery's sections do nothing meanwhile")
        self._had_battery = self._has_inherited = False
        self._sensors: dict[str, tuple[Sensor, Trouble]] = {}
        self._has_new_rules = asyncio.Event()
        self._set_rules(settings.rules)

    def apply(self, settings: Settings) -> None:
        self.drive(settings.lights or [None])
        self._set_rules(settings.rules)

    def _set_rules(self, rules: tuple[Rule, ...]) -> None:
        """A rule stays in force if its values change, since its sensor may be failing."""
        old = {rule.name: state for rule, state in self._rules.items()}
        thresholds = {rule.name: (rule.below, rule.above) for rule in self._rules}
        self._edited |= {
            rule.name
            for rule in rules
            if rule.name in old and thresholds[rule.name] != (rule.below, rule.above)
        }
        self._rules = {rule: old.get(rule.name) or Debounced(False, self._on_rule_change) for rule in rules}
        self._has_new_rules.set()
        self._on_battery_change()

    def describe(self) -> str:
        return f"{super().describe()}; rules: {', '.join(rule.reason for rule in self._rules) or 'none'}"

    @property
    def _needs_battery(self) -> bool:
        return any(rule.section != HOT for rule in self._rules)

    # What it observes

    async def on_connect(self, connection: Connection) -> None:
        await self._battery.watch(connection)

    def observe(self) -> None:
        """Puts in force the rules whose holds the last run has left, so that a restart does not show."""
        if self._has_inherited or not self.view.daemon:
            return
        self._has_inherited = True
        holds = (each for light in self.view.lights.values() for each in light.holds.items())
        left = {key for key, hold in holds if hold.get("policy") == self.NAME}
        for rule, state in self._rules.items():
            if left & {("gain", rule.name), ("limit", rule.name), ("pattern", rule.pattern)}:
                state.offer(True, 0)
        self._on_battery_change()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._battery.follow())
            while True:
                self._has_new_rules.clear()
                sensors = {rule.sensor for rule in self._rules if rule.sensor}
                await asyncio.gather(*map(self._read_sensor, sensors))
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(POLL_S if sensors else None):
                        await self._has_new_rules.wait()

    def _applies(self, rule: Rule, excess: float, margin: float) -> bool:
        """`excess` is how far a reading is on the bad side of the rule's threshold."""
        if excess > 0:
            self._edited.discard(rule.name)
            return True
        return self._rules[rule].value and rule.name not in self._edited and round(excess + margin, 9) > 0

    def _on_battery_change(self) -> None:
        battery = self._battery
        if (reading := battery.reading) is None:
            self._on_rule_change()
            return
        self._battery_trouble.update(battery.problem if self._needs_battery else None)
        for rule, state in self._rules.items():
            if rule.section == LOW_BATTERY and battery.is_running_down:
                is_low = self._applies(rule, rule.below - reading.share, CHARGE_MARGIN)
                state.offer(is_low, DOUBT_S if not reading.share else SETTLE_S if self._had_battery else 0)
            elif rule.section != HOT:
                state.offer(rule.section == battery.state, 0)
        self._had_battery = battery.state != NO_BATTERY
        self._on_rule_change()

    async def _read_sensor(self, name: str) -> None:
        if name not in self._sensors:
            self._sensors[name] = Sensor(name), Trouble(consequence="what it has put in force stays")
        sensor, trouble = self._sensors[name]
        try:
            celsius = await sensor.read()
        except BacklightError as error:
            celsius = None
            trouble.report(error)
        else:
            trouble.end()
        for rule, state in self._rules.items():
            if rule.sensor != name:
                continue
            if celsius is None:
                state.cancel()
            elif self._applies(rule, celsius - rule.above, HEAT_MARGIN_C):
                state.offer(True, 0)
            else:
                state.offer(False, COOLING_S)
        self._on_rule_change()

    def _on_rule_change(self) -> None:
        """Notes which rules are in force, and which ended last: the history gives those as the reason."""
        rules = [rule for rule, state in self._rules.items() if state.value]
        self._ended = [rule for rule in self._in_force if rule not in rules] or self._ended
        self._in_force = rules
        self.reconsider()

    # What it wants

    def wishes(self) -> Wishes:
        rules = self._in_force
        wishes = Wishes(clear_fade_ms=FADE_MS, clear_reason=self._end_reason(), report=self._report(rules))
        for rule in rules:
            if rule.pattern and rule.pattern in self.view.patterns:
                wishes.patterns[rule.pattern] = rule.reason
            # Gains multiply, so of a section's stages only the one with the lowest gain sets it.
            stages = (each for each in rules if each.section == rule.section and each.gain)
            gain = rule.gain if rule is min(stages, key=lambda each: each.gain or 1, default=None) else None
            for holds, value in ((wishes.gains, gain), (wishes.limits, rule.limit)):
                if value is not None:
                    # The heat does not end with a crash of this program.
                    hold = Hold(value, FADE_MS, rule.reason, lingers=rule.section == HOT)
                    holds.update({(light.name, rule.name): hold for light in self.lights})
        return wishes

    def _end_reason(self) -> str:
        ended = [rule for rule in self._ended if rule in self._rules]
        if self._battery_trouble.text and any(rule.section != HOT for rule in ended):
            return "UPower is away"
        return f"no longer {' or '.join(rule.reason for rule in ended) or 'called for by power.yaml'}"

    def _report(self, in_force: list[Rule]) -> Report:
        """It has no figures: every other policy would be woken for each new reading."""
        sensors = {rule.sensor for rule in self._rules}
        problems = [trouble.text for name, (_, trouble) in self._sensors.items() if name in sensors]
        problems += self.view.unknown_pattern_messages(rule.pattern for rule in self._rules)
        state = self._battery.state
        has_none = self._battery.reading and state == NO_BATTERY and not self._battery.problem
        urgent = [rule.section for rule in in_force if rule.section in (LOW_BATTERY, HOT)]
        return self.report(
            [state if self._needs_battery else "cool", *urgent][-1].replace("_", "-"),
            problems=[self._battery_trouble.text, *problems],
            remarks=["UPower knows of no battery" if has_none and self._needs_battery else None],
        )
