"""Tests one light: shows each step, gets evidence for it, and judges that."""

import asyncio
import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from backlightd import names
from backlightd.chips.checks import Evidence, Step, Subject
from backlightd.chips.registry import MODELS
from backlightd.cli.device_values import parse_current_ma
from backlightd.cli.printing import is_switched_off, why_dark
from backlightd.cli.selftest.readings import Command, NoReadingError, ask, read_emulator
from backlightd.cli.selftest.results import (
    COLORS,
    FAIL,
    METER_ROUNDING_MA,
    PASS,
    UNVERIFIED,
    Result,
    Tolerance,
    led_in_words,
)
from backlightd.client import Light
from backlightd.curve import Curve
from backlightd.errors import BusError, HardwareError, InvalidRequestError

READABLE_BRIGHTNESS = 0.5
# How long a step shows by default: for somebody who watches, and for the current to settle before a meter is read.
WATCH_S, SETTLE_S = 3.0, 0.3
YES, NO = ("y", "yes"), ("n", "no")


class Settings(NamedTuple):
    meter: Command | None
    presser: Command | None
    may_ask: bool
    hold_s: float | None
    tolerance: float | None
    timeout_s: float


class _HiddenError(Exception):
    """The light does not show the step, through no fault of the board."""


class LightTest:
    def __init__(self, light: Light, curve: Curve, objects: dict[str, Any], settings: Settings) -> None:
        """`objects` has the properties of every object on the bus."""
        state, self.light = light.state, light
        self.chip = objects[state.chip][names.CHIP]
        self.checks = MODELS[self.chip["Model"]].checks
        self.subject = Subject(curve, self.chip["Transport"], state.leds)
        self.is_rgb = names.COLOR in objects[light.path]
        self.leds = list(COLORS if self.is_rgb else map(str, state.channels or range(state.leds)))
        self.results: list[Result] = []
        self.hiding_limits: set[str] = set()
        self._settings = settings
        self._is_emulated = names.EMULATOR in objects[state.chip]
        self.asks = settings.may_ask and not self._is_emulated
        default_hold_s = 0 if self._is_emulated else SETTLE_S if settings.meter else WATCH_S
        self._hold_s = default_hold_s if settings.hold_s is None else settings.hold_s
        # The user may be reading the questions on this very light.
        self._readable_level = (
            curve.level(READABLE_BRIGHTNESS) if self.asks and state.kind == "display" else 0
        )

    def _all_steps(self) -> Iterator[Step]:
        top, advice = self.subject.curve.max_level, self.checks.if_level_is_wrong
        for level in sorted({top, top * 3 // 4, top // 2, top // 4, 1, 0}, reverse=True):
            yield Step(
                f"level-{level}", f"Level {level} of {top}.", [level], advice, reads_each_led=level == top
            )
        if self.is_rgb:
            for color in COLORS:
                text = f"{color.title()} alone."
                yield Step(color, text, [top], advice, reads_each_led=True, color=color)
        yield from self.checks.steps(self.subject)

    def steps(self) -> Iterator[Step]:
        """Yield the steps that this light can show and that somebody can judge."""
        for step in self._all_steps():
            is_dark = not (step.levels[-1] or step.icon)
            if (
                max(step.levels) <= self.subject.curve.max_level
                and (self.asks or not any(step.blink_ms))
                and (self.light.state.goes_dark or not is_dark)
            ):
                yield step

    def begin(self, step: Step) -> Result:
        currents_ma = self.subject.curve.currents_ma
        lit = [self.leds[-1]] if step.icon else [step.color] if step.color else self.leds
        lit_ma = step.icon_ma or currents_ma[step.levels[-1]]
        share = self._settings.tolerance or step.tolerance or self.checks.tolerance
        rounding_ma = 0 if self._is_emulated and not self._settings.meter else METER_ROUNDING_MA
        expected_ma = {led: lit_ma if led in lit else 0.0 for led in self.leds}
        return Result(step, expected_ma, Tolerance(share, rounding_ma, step.icon_ma or currents_ma[1]))

    async def run(self, result: Result) -> None:
        """Show a step, and fill in its result."""
        try:
            await self._gather(result)
            await self._confirm_shown(result.step)
            self._judge(result)
        except _HiddenError as error:
            result.measured_ma, result.evidence = {}, None
            result.conclude(UNVERIFIED, str(error))
        except (NoReadingError, HardwareError, BusError, InvalidRequestError) as error:
            result.measured_ma, result.evidence = {}, None
            result.conclude(FAIL, str(error))
        self.results.append(result)
        await self._make_readable()

    @property
    def stays_readable(self) -> bool:
        """Whether this is a display that the questions about the other lights need."""
        return bool(self._readable_level)

    async def end(self) -> None:
        with contextlib.suppress(HardwareError, BusError):
            await self.light.end_test()
            if self.checks.after_lost_pulse_ma and any(each.verdict == FAIL for each in self.results):
                # The chip's count may differ from its driver's, which can leave a display too dim to read the result.
                await self.light.client.call(self.light.state.chip, f"{names.CHIP}.Reset")

    async def _make_readable(self) -> None:
        if self._readable_level:
            with contextlib.suppress(HardwareError, BusError):
                await self.light.test(self._readable_level)

    async def _show_level(self, step: Step, level: int) -> None:
        color = [float(each == step.color) for each in COLORS] if step.color else None
        if await self.light.test(level, color, step.icon, step.blink_ms) < level:
            limits = (await self.light.refresh()).limits
            lowest = min(limits, key=limits.__getitem__, default="that has just ended")
            self.hiding_limits.add(lowest)
            raise _HiddenError(f"the limit {lowest} hides this step")

    async def _confirm_shown(self, step: Step) -> None:
        """Raise unless the step still shows, since otherwise the evidence is about something else."""
        if not any(hold["name"] == names.SELFTEST for hold in await self.light.holds()):
            raise _HiddenError("a restart or a reload of the daemon has ended this step; test again")
        if is_switched_off(state := await self.light.check()):
            raise _HiddenError(why_dark(state))
        if state.limits:
            await self._show_level(step, step.levels[-1])

    async def _show(self, step: Step) -> None:
        for level in step.levels:
            await self._show_level(step, level)

    async def _gather(self, result: Result) -> None:
        step, meter = result.step, self._settings.meter
        await self._show(step)
        if self.asks:
            await self._question(result)
            return
        await asyncio.sleep(self._hold_s)
        if meter:
            result.evidence = Evidence.METER
            for led in self.leds if step.reads_each_led or step.icon else self.leds[:1]:
                result.measured_ma[led] = await meter.read_ma(
                    light=self.light.state.name, step=step.name, led=led
                )
        elif self._is_emulated:
            result.evidence, result.measured_ma = (
                Evidence.EMULATOR,
                await read_emulator(self.light, self.leds),
            )

    def _is_too_dim_to_read(self, step: Step) -> bool:
        return bool(self._readable_level) and (step.levels[-1] < self._readable_level or any(step.blink_ms))

    async def _question(self, result: Result) -> None:
        step, is_brief = result.step, self._is_too_dim_to_read(result.step)
        choices = "yes or no" if any(step.blink_ms) else "yes, no or the current"
        while not result.evidence:
            if is_brief:
                await asyncio.sleep(self._hold_s)
                await self._confirm_shown(step)
                await self._make_readable()
            answer = await ask(f"Is it so? [{choices}{'; Enter shows it again' if is_brief else ''}]")
            if answer in YES + NO:
                result.evidence, result.verdict = Evidence.EYE, PASS if answer in YES else FAIL
            elif not any(step.blink_ms):
                with contextlib.suppress(InvalidRequestError):
                    result.measured_ma = {result.main_led: parse_current_ma(answer)}
                    result.evidence = Evidence.METER
            if is_brief and not result.evidence:
                await self._show(step)
        if step.color and (result.verdict == FAIL or result.wrong_leds):
            answer = ""
            while answer not in (*COLORS, "none", "several"):
                answer = await ask("Which colour is lit? [red, green, blue, none or several]")
            result.seen_color = "" if answer == "several" else answer

    def amount(self, current_ma: float) -> str:
        return (
            f"{current_ma:.3g} mA" if self.light.state.current_known else f"{100 * current_ma:.3g} % of full"
        )

    def _judge(self, result: Result) -> None:
        if result.evidence is None:
            result.conclude(UNVERIFIED, "nothing has measured it")
        elif result.evidence is Evidence.METER and not self.light.state.current_known:
            self._judge_unknown_current(result)
        elif result.measured_ma:
            self._judge_currents(result)
        if (
            result.verdict == PASS
            and not result.lit_ma
            and not any(each.verdict == PASS for each in self.results)
        ):
            result.conclude(UNVERIFIED, "a dead board is dark too, and no lit step has passed")

    def _judge_unknown_current(self, result: Result) -> None:
        measured_ma = result.measured_ma[result.main_led]
        result.conclude(
            UNVERIFIED, f"{measured_ma:.3g} mA; to have that compared, give the chip a full_current_ma"
        )
        if result.lit_ma == self.subject.curve.currents_ma[-1] and measured_ma <= METER_ROUNDING_MA:
            result.conclude(FAIL, f"{measured_ma:.3g} mA")

    def _judge_currents(self, result: Result) -> None:
        step, readings, agrees = result.step, result.measured_ma, result.tolerance.agrees
        main_ma = readings[result.main_led]
        if step.color and len(readings) > 1:
            lit = [led for led, each_ma in readings.items() if not agrees(each_ma, 0)]
            result.seen_color = lit[0] if len(lit) == 1 else "" if lit else "none"
        # A meter that is wired into one LED gives the same reading whichever LED it is asked for.
        may_be_one_led = (
            result.evidence is Evidence.METER
            and len(set(result.expected_ma.values())) > 1
            and len(readings) > 1
            and all(agrees(each_ma, main_ma) or each_ma == main_ma for each_ma in readings.values())
        )
        if may_be_one_led and (agrees(main_ma, result.lit_ma) or (step.icon and agrees(main_ma, 0))):
            if step.icon and not agrees(main_ma, 0):
                result.conclude(PASS, self.amount(main_ma))
            else:
                result.conclude(
                    UNVERIFIED, "the meter reads the same in each LED; have it use BACKLIGHTD_LED"
                )
        elif wrong := result.wrong_leds:
            are_alike = len(wrong) == len(readings) and len(set(readings.values())) == 1
            each_wrong = (f"{self.amount(readings[led])} in {led_in_words(led)}" for led in wrong)
            result.conclude(FAIL, self.amount(main_ma) if are_alike else ", ".join(each_wrong))
        elif result.lit_ma and agrees(0, result.lit_ma):
            result.conclude(UNVERIFIED, "a meter cannot tell so little current from none")
        else:
            result.conclude(PASS, self.amount(main_ma))
