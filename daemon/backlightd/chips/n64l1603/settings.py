"""The config keys of an N64L1603."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

from backlightd.config import keys
from backlightd.config.model import ChipConfig, GpioSpec, I2cSpec
from backlightd.config.schema import ChipSchema
from backlightd.config.tables import Key
from backlightd.config.values import (
    FALSE_WORDS,
    BadValueError,
    I2cAddress,
    Integer,
    Scalar,
    Schema,
    parse_integer,
)
from backlightd.errors import shown

# For the message about a value that is out of range.
LIMIT_OWNER_IN_MESSAGES = "the N64L1603's"


@dataclass(frozen=True, slots=True, kw_only=True)
class N64l1603Config(ChipConfig):
    model: ClassVar[str] = "n64l1603"
    auxiliary_wiring_keys: ClassVar[tuple[str, ...]] = ("reset",)
    i2c: I2cSpec
    reset: GpioSpec | None
    auto_increment: Literal["auto", "off"] | int = field(metadata={"is_mask": True})


class IncrementFlag(Scalar):
    in_words = "auto, off, 0x20, 0x40, 0x80"
    MASKS = (0x20, 0x40, 0x80)  # The bits of the control byte above its 5-bit pointer.

    def parse(self, text: str) -> str | int:
        if text.lower() == "auto":
            return "auto"
        if text.lower() in FALSE_WORDS:
            return "off"
        if not text[0].isdigit() or (mask := parse_integer(text)) not in self.MASKS:
            raise BadValueError(f"{shown(text)} does not place the flag; use auto, off, 0x20, 0x40 or 0x80")
        return mask

    def schema(self) -> Schema:
        return {"enum": ["auto", "off", False, *self.MASKS, *map(hex, self.MASKS)]}


SCHEMA = ChipSchema(
    keys.chip(
        N64l1603Config,
        Key("i2c", keys.i2c(I2cAddress(0x68, 0x6F, LIMIT_OWNER_IN_MESSAGES)), "The chip's bus and address"),
        Key("reset", keys.GPIO, "The line to RESET", None),
        Key(
            "auto_increment",
            IncrementFlag(),
            "The flag for writing several registers at once. `auto` finds it, and `off` writes them one by one",
            "auto",
        ),
        supply=keys.volts(2.3, 5.5, LIMIT_OWNER_IN_MESSAGES),
    ),
    keys.channels(
        Integer(0, 15, LIMIT_OWNER_IN_MESSAGES),
        # Sixteen times the limit of an output is the limit of the chip, so one check serves both.
        keys.milliamps(0.01, 25, "an N64L1603 output's", " (400 mA a chip); fit larger resistors"),
    ),
)
