"""The policy for content-adaptive backlight control (CABC). It asks the daemon for a gain named `cabc` on each light.

A chip can deliver only certain currents, its levels. So this module also works out the share (the fraction of the
undimmed current) that the chip really delivers.
"""

import contextlib
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from typing import NamedTuple

from backlightd import names
from backlightd.client import Client
from backlightd.curve import CURRENT_TOLERANCE_MA
from backlightd.errors import BacklightError
from backlightd.policy.loop import Hold, LightView, Policy, Wishes
from backlightd.support.lightness import to_lightness

GAIN_NAME = "cabc"


class _Step(NamedTuple):
    """A gain, and the current of one LED without it and with it."""

    gain: float
    full_ma: float
    dimmed_ma: float


def _step_for(light: LightView, share: float) -> _Step | None:
    """Returns the step to the lowest level that gives at least this share of the undimmed current.

    Returns None for a light whose Brightness is 0.
    """
    curve = light.curve
    assert curve
    if not light.brightness:
        return None
    currents_ma = curve.currents_ma
    others = math.prod(gain for name, gain in light.gains.items() if name != GAIN_NAME)
    exact_ma = currents_ma[curve.level(light.brightness)] * others
    undimmed = curve.level_near(to_lightness(exact_ma / currents_ma[-1]))
    limit_ma = currents_ma[-1] * min(light.limits.values(), default=1.0)
    undimmed = min(undimmed, max(1, bisect_right(currents_ma, limit_ma + CURRENT_TOLERANCE_MA) - 1))
    level = min(undimmed, bisect_left(currents_ma, share * currents_ma[undimmed], 1))
    gain = 1.0 if level == undimmed else min(1.0, currents_ma[level] / exact_ma)
    return _Step(gain, currents_ma[undimmed], currents_ma[level])


class Dimming(Policy):
    NAME = GAIN_NAME
    needs_curves = True

    def __init__(self, asked: Sequence[str | None], on_change: Callable[[], None] = lambda: None) -> None:
        """`on_change` is called when `delivered_share` may have changed, although `wanted_share` has not."""
        super().__init__(asked)
        self.wanted_share: float | None = None  # None while there is no picture.
        self._on_change = on_change
        self._full_ma = self._saved_ma = 0.0  # Summed over frames.
        self._frames = 0

    def observe(self) -> None:
        self._on_change()

    def is_hidden(self) -> bool:
        return bool(self.lights) and all(light.is_held_dark for light in self.lights)

    def wishes(self) -> Wishes:
        if self.wanted_share is None:
            return Wishes(
                report=self.report("no-picture", problems=["it has no picture, so it dims nothing"])
            )
        steps = {light.name: _step_for(light, self.wanted_share) for light in self.lights}
        gains = {
            (name, GAIN_NAME): Hold(step.gain, reason="the picture") for name, step in steps.items() if step
        }
        return Wishes(gains=gains, report=self.report("adapting"))

    def _step_in_force(self) -> _Step | None:
        """Returns the step of the first light, which is the light that the picture is compensated for.

        Returns None unless the daemon has that step's gain in force.
        """
        if self.wanted_share is None or not self.lights:
            return None
        step = _step_for(self.lights[0], self.wanted_share)
        return step if step and self.lights[0].own_gains.get(GAIN_NAME) == step.gain else None

    def delivered_share(self) -> float:
        step = self._step_in_force()
        return step.dimmed_ma / step.full_ma if step else 1.0

    def count_frame(self) -> None:
        self._frames += 1
        if step := self._step_in_force():
            led_count = self.lights[0].properties["Leds"]
            self._full_ma += step.full_ma * led_count
            self._saved_ma += (step.full_ma - step.dimmed_ma) * led_count

    async def savings(self, client: Client) -> str:
        saved_ma = self._saved_ma / (self._frames or 1)
        text = f"estimated saving: {self._saved_ma / (self._full_ma or 1):.0%} of the LED current"
        if not (self.lights and self.lights[0].properties["CurrentKnown"]):
            return text
        text += f", {saved_ma:.3g} mA"
        # A chip with channels drives other lights too, so the chip's power says nothing about this light.
        if self.lights[0].properties["Channels"]:
            return text
        with contextlib.suppress(BacklightError):
            light = await client.properties(self.lights[0].path, names.LIGHT)
            chip = await client.properties(light["Chip"], names.CHIP)
            if load_ma := light["CurrentMilliamps"] * light["Leds"]:
                text += f", about {saved_ma * chip['PowerMilliwatts'] / load_ma:.0f} mW"
        return text
