"""The config keys of an NCP5612."""

from dataclasses import dataclass
from typing import ClassVar

from backlightd.config import keys
from backlightd.config.model import ChipConfig, GpioSpec, OneWireSpec
from backlightd.config.schema import ChipSchema
from backlightd.config.tables import Key
from backlightd.config.values import Integer

# For the message about a value that is out of range.
LIMIT_OWNER_IN_MESSAGES = "the NCP5612's"


@dataclass(frozen=True, slots=True, kw_only=True)
class Ncp5612Config(ChipConfig):
    model: ClassVar[str] = "ncp5612"
    auxiliary_wiring_keys: ClassVar[tuple[str, ...]] = ("enable",)
    cntl: OneWireSpec
    enable: GpioSpec | None
    rbias_ohms: float
    leds: int
    refresh_s: float | None


SCHEMA = ChipSchema(
    keys.chip(
        Ncp5612Config,
        Key("cntl", keys.WIRE, "The line to CNTL"),
        Key("enable", keys.GPIO, "The line to a gate or a load switch; low at a stop and in suspend", None),
        Key(
            "rbias_ohms",
            keys.ohms(10_000, 600_000, LIMIT_OWNER_IN_MESSAGES),
            "The resistor on IREF",
            10_000.0,
        ),
        Key("leds", Integer(1, 2, LIMIT_OWNER_IN_MESSAGES), "2, or 1 if one LED is wired to both outputs", 2),
        Key(
            "refresh_s",
            keys.seconds(0, 86_400),
            "How often to send the level again, in case the chip's supply has dipped",
            None,
        ),
        supply=keys.volts(2.7, 5.5, LIMIT_OWNER_IN_MESSAGES),
    )
)
