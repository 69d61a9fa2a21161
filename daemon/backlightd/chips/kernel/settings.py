"""The config keys of `model: kernel`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from backlightd.config import keys
from backlightd.config.model import ChipConfig, ClassSpec
from backlightd.config.schema import ChipSchema
from backlightd.config.tables import Key, ListOf, Table
from backlightd.config.values import BadValueError, Choice, Flag, Integer, Text

LOWEST_RATE_HZ = 0.1
MAX_PATTERNS = 512
NAME_A_LED = "a LED must be named; take a name from: ls /sys/class/leds"


def kind_of_led(name: str) -> str:
    return "keyboard" if "kbd_backlight" in name else "indicator"


@dataclass(frozen=True, slots=True, kw_only=True)
class KernelConfig(ChipConfig):
    model: ClassVar[str] = "kernel"
    is_kernel_device: ClassVar[bool] = True
    device: ClassSpec
    scale: str
    inverted: bool
    max_value: int | None
    max_rate_hz: float
    full_current_ma: float | None

    @property
    def is_led(self) -> bool:
        return self.device.device_class == "leds"

    @property
    def usual_kind(self) -> str:
        return kind_of_led(" ".join(self.device.patterns)) if self.is_led else "display"

    @property
    def is_current_known(self) -> bool:
        return self.full_current_ma is not None

    def errors(self) -> Iterator[tuple[str, str]]:
        if self.is_led and self.device.is_auto:
            yield "device", NAME_A_LED
        if self.device.devices and not self.is_led:
            yield "devices", "is only for LEDs; add class: leds, or give each backlight a chip of its own"
        if self.device.devices and self.device.device != "auto":
            yield "devices", "stands in place of device; keep one of the two"
        if 0 < self.max_rate_hz < LOWEST_RATE_HZ:
            yield "max_rate_hz", f"is below {LOWEST_RATE_HZ}; for a slow device, write 0"


class DeviceName(Text):
    in_words = "a name, a glob, or auto"

    def parse(self, text: str) -> str:
        if "/" in text:
            name = text.removesuffix("/brightness").rstrip("/").rpartition("/")[2]
            raise BadValueError(f"is a path; give only the device's name, as in {name or 'ACT'}")
        return "auto" if text.lower() == "auto" else text


class MemberName(DeviceName):
    in_words = "a name or a glob"

    def parse(self, text: str) -> str:
        if (name := super().parse(text)) == "auto":
            raise BadValueError(NAME_A_LED)
        return name


def _config(device: str, devices: tuple[str, ...] | None, **values: Any) -> KernelConfig:
    spec = ClassSpec(values.pop("class"), device, tuple(dict.fromkeys(devices or ())))
    return KernelConfig(device=spec, **values)


_TABLE = keys.chip(
    KernelConfig,
    Key("class", Choice("backlight", "leds"), "The folder of /sys/class that has the device", "backlight"),
    Key("device", DeviceName(), "The device. `auto` picks the best backlight at each start", "auto"),
    Key(
        "devices",
        ListOf(MemberName(), 1, MAX_PATTERNS),
        "In place of `device`: the names or globs of several LEDs that are one light",
        None,
    ),
    Key(
        "scale",
        Choice("auto", "linear", "non-linear"),
        "`non-linear` if equal steps of the device's value already look equal. `auto` asks the device",
        "auto",
    ),
    Key("inverted", Flag(), "True if 0 is the brightest", False),
    Key("max_value", Integer(1, 10**9), "The highest value of the device that is used", None),
    Key("max_rate_hz", keys.hertz(0, 1000), "The most writes a second. With 0, a fade is one write", 30.0),
    Key(
        "full_current_ma",
        keys.milliamps(0.01, 10_000),
        "The current at the device's full light. Without it, no current or power is shown",
        None,
    ),
    supply=keys.volts(1, 60),
    forward=keys.volts(1, 60),
)
SCHEMA = ChipSchema(Table(_TABLE.keys, _config), light=Table((*keys.LIGHT.keys, keys.WHITE_BALANCE)))
