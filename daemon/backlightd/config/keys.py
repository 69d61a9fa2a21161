"""The keys that all models share, with their types, limits and defaults."""

import re
from functools import partial
from typing import Any

from backlightd.config.model import (
    ChipConfig,
    GpioSpec,
    I2cSpec,
    PwmSpec,
    UartSpec,
)
from backlightd.config.schema import Channels
from backlightd.config.sysfs_names import SysfsName
from backlightd.config.tables import Either, Key, ListOf, Table
from backlightd.config.values import (
    BadValueError,
    Choice,
    Flag,
    Fraction,
    I2cAddress,
    Integer,
    NameOrNumber,
    Quantity,
    Text,
)

ohms = partial(Quantity, units=("Ω", "ohms", "ohm", "R"))
hertz = partial(Quantity, units=("Hz",))
milliamps = partial(Quantity, units=("A",), prefix="m")
nanofarads = partial(Quantity, units=("F",), prefix="n")
volts = partial(Quantity, units=("V",))
seconds = partial(Quantity, units=("s",))


def _gpio(**values: Any) -> GpioSpec:
    if (values["chip"] or "").startswith("gpiochip"):  # One spelling, so that two uses of a line are noticed.
        values["chip"] = re.sub("^(gpiochip[0-9]+)$", r"/dev/\1", values["chip"])
    spec = GpioSpec(**values)
    if spec.chip is None and isinstance(spec.line, int):
        raise BadValueError(f"line {spec.line} is an offset; add its chip's label, or use the line's name")
    return spec


def _device(prefix: str) -> type[NameOrNumber]:
    class Device(NameOrNumber):
        def parse(self, text: str) -> str | int:
            """Give `/dev/i2c-1` and `1` one spelling, so that two uses of one device are noticed."""
            number = text.removeprefix("/dev/").removeprefix(prefix)
            return super().parse(number if number.isdecimal() else text)

    return Device


GPIO = Table(
    (
        Key("line", NameOrNumber(), "The line's name, or its offset on `chip`, as gpioinfo shows them"),
        Key(
            "chip",
            Text(),
            "The GPIO chip's label, its device's name (as in 4804c000.gpio) or its /dev path",
            None,
        ),
        Key("active_low", Flag(), "True if an inverter sits between the host and the chip's pin", False),
    ),
    _gpio,
)
UART = Table((Key("uart", Text(), "The serial port whose TX pin is wired, as in /dev/ttyAMA1"),), UartSpec)
WIRE = Either(GPIO, UART)


def pwm(frequency: Quantity) -> Table:
    return Table(
        (
            Key("chip", _device("pwmchip")(), "The PWM controller's device name, or the N of pwmchipN"),
            Key("channel", Integer(0, 1023), "The controller's output", 0),
            Key("frequency_hz", frequency, "The PWM frequency", 20_000.0),
        ),
        PwmSpec,
    )


def i2c(address: I2cAddress) -> Table:
    return Table(
        (
            Key("bus", _device("i2c-")(), "The adapter's name, or the N of /dev/i2c-N"),
            Key("address", address, "The 7-bit address"),
        ),
        I2cSpec,
    )


def chip(config: type[ChipConfig], *keys: Key, supply: Quantity, forward: Quantity | None = None) -> Table:
    electrical = (
        Key("supply_volts", supply, "For power estimates", 3.6),
        Key("led_forward_volts", forward or volts(1, 5), "For power estimates", 3.2),
    )
    return Table((Key("model", Choice(config.model), "The part"), *keys, *electrical), config)


LIGHT = Table(
    (
        Key("chip", Text(), "The name of the chip that drives it"),
        Key(
            "kind",
            Choice("display", "keyboard", "indicator"),
            "`indicator` on a chip with channels, else `display`",
            None,
        ),
        Key("curve", Choice("perceptual", "linear"), "How brightness maps to current", "perceptual"),
        Key("default", Fraction(), "Brightness at first boot: 0.5 for a display, else 0", None),
        Key("min", Fraction(), "The floor for steps and restores", 0.0),
        Key("max_current_ma", milliamps(0, 1000), "Removes the levels above this current", None),
        Key("min_current_ma", milliamps(0, 1000), "Removes the lit levels below this current", None),
        Key(
            "sysfs_name",
            SysfsName(),
            "Its name under /sys/class/backlight or leds, or `off`; by default after its kind",
            None,
        ),
        Key(
            "sysfs_class",
            Choice("backlight", "leds"),
            "With the bridge module: `backlight` for a display, else `leds`. Without it, always `leds`",
            None,
        ),
        Key("sysfs_type", Choice("platform", "firmware", "raw"), "A backlight device's type", "platform"),
        Key("connector", Text(), "A DRM connector, such as `DSI-1`, to be a backlight device's parent", None),
        Key("in_suspend", Choice("off", "keep"), "`keep` leaves it as it is while the system sleeps", "off"),
    )
)
GROUP = ListOf(Text(), 1, 2048)


def channels(channel: Integer, current: Quantity) -> Channels:
    light = (
        Key("channels", ListOf(channel, 1, int(channel.highest) + 1), "The outputs that dim together", ()),
        Key("rgb", ListOf(channel, 3, 3), "The red, green and blue outputs, instead of `channels`", ()),
        Key("led_current_ma", current, "What each resistor gives", 20.0),
        Key("white_balance", ListOf(Fraction(), 3, 3), "Scales red, green and blue", (1.0, 1.0, 1.0)),
    )
    pin = (
        Key("chip", Text(), "The name of a chip that has channels"),
        Key("channel", channel, "Its output"),
        Key("direction", Choice("input", "output"), "Whether it is read or driven", "input"),
        Key("default", Flag(), "An output's level when the chip is fresh out of reset", True),
    )
    return Channels(Table((*LIGHT.keys, *light)), Table(pin))


# For finding a light's or a pin's other problems when its chip is not known.
ANY_CHANNELS = channels(Integer(0, 1023), milliamps(0, 1000))
