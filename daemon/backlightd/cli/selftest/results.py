"""The result of one step, and the rule by which a current agrees with the expected one."""

from dataclasses import dataclass, field
from typing import NamedTuple

from backlightd.chips.checks import Evidence, Step

PASS, FAIL, UNVERIFIED = "pass", "fail", "unverified"
COLORS = ("red", "green", "blue")
# Half of the last digit of a meter that shows hundredths of a mA.
METER_ROUNDING_MA = 0.005


class Tolerance(NamedTuple):
    share: float
    rounding_ma: float
    faintest_ma: float  # The current at level 1. A LED that should be dark may have the share of that.

    def agrees(self, measured_ma: float, expected_ma: float) -> bool:
        return (
            abs(measured_ma - expected_ma)
            <= self.share * (expected_ma or self.faintest_ma) + self.rounding_ma
        )


@dataclass
class Result:
    step: Step
    # Both are by LED. A LED is named by its colour, or by the number of its output. Where a light's currents are not
    # known, the expected ones and the emulator's are shares of the full light.
    expected_ma: dict[str, float]
    tolerance: Tolerance
    measured_ma: dict[str, float] = field(default_factory=dict)
    evidence: Evidence | None = None
    verdict: str = UNVERIFIED
    detail: str = ""
    seen_color: str = (
        ""  # For a step with one colour: the colour that was lit, "none", or "" if that is not known.
    )

    @property
    def lit_ma(self) -> float:
        """The current that is expected in each lit LED."""
        return max(self.expected_ma.values())

    @property
    def main_led(self) -> str:
        """The LED that speaks for the step: of those that should be lit, the one that is furthest off."""
        lit = [led for led, each_ma in self.expected_ma.items() if each_ma == self.lit_ma]
        return max(lit, key=lambda led: abs(self.measured_ma.get(led, self.lit_ma) - self.lit_ma))

    @property
    def wrong_leds(self) -> list[str]:
        readings = self.measured_ma.items()
        return [led for led, each_ma in readings if not self.tolerance.agrees(each_ma, self.expected_ma[led])]

    def conclude(self, verdict: str, detail: str = "") -> None:
        self.verdict, self.detail = verdict, detail


def led_in_words(led: str) -> str:
    return f"the {led} LED" if led in COLORS else f"the LED on output {led}"
