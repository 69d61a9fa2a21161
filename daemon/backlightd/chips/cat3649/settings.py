"""The config keys of a CAT3649."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from backlightd.config import keys
from backlightd.config.model import ChipConfig, GpioSpec, OneWireSpec, PwmSpec
from backlightd.config.schema import ChipSchema
from backlightd.config.tables import Key
from backlightd.config.values import Integer

# For the message about a value that is out of range.
LIMIT_OWNER_IN_MESSAGES = "the CAT3649's"
FREQUENCY = keys.hertz(100, 200_000, LIMIT_OWNER_IN_MESSAGES)
MAX_LEDS = 6


def smallest_cpwm_nf(frequency_hz: float) -> float:
    """Return the smallest C_PWM with which the chip's 150 kΩ filter cuts off 40 times below the PWM frequency."""
    return 40 / (2 * math.pi * 150e3 * frequency_hz) * 1e9


@dataclass(frozen=True, slots=True, kw_only=True)
class Cat3649Config(ChipConfig):
    model: ClassVar[str] = "cat3649"
    auxiliary_wiring_keys: ClassVar[tuple[str, ...]] = ("enable",)
    adim: OneWireSpec | None
    enable: GpioSpec | None
    pwm: PwmSpec | None
    leds: int
    cpwm_nf: float | None

    def errors(self) -> Iterator[tuple[str, str]]:
        if not (self.adim or self.pwm):
            yield "", "nothing controls this chip; add adim, pwm or both"

    def warnings(self) -> Iterator[tuple[str, str]]:
        if not self.pwm or self.cpwm_nf is None:
            return
        if self.cpwm_nf < (needed_nf := smallest_cpwm_nf(self.pwm.frequency_hz)):
            cause = f"{self.cpwm_nf:g} nF is too small for {self.pwm.frequency_hz:g} Hz, so the current will ripple"
            yield "cpwm_nf", f"{cause}; fit {needed_nf:.3g} nF or more, or raise frequency_hz"


SCHEMA = ChipSchema(
    keys.chip(
        Cat3649Config,
        Key("adim", keys.WIRE, "The line to ADIM; leave it out if the pin is tied high", None),
        Key("pwm", keys.pwm(FREQUENCY), "The output to PWM; leave it out if the pin is tied high", None),
        Key("enable", keys.GPIO, "The line to a gate or a load switch; low at a stop and in suspend", None),
        Key("leds", Integer(1, MAX_LEDS, LIMIT_OWNER_IN_MESSAGES), "How many LEDs are fitted", MAX_LEDS),
        Key("cpwm_nf", keys.nanofarads(0, 10_000), "The capacitor on CPWM", None),
        supply=keys.volts(2.4, 5.5, LIMIT_OWNER_IN_MESSAGES),
    )
)
