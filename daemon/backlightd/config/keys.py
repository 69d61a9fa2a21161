"""The config keys that all chip models share, with their types, limits and defaults."""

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
from backlightd.config.schema import ChannelKeys
from backlightd.config.sysfs_names import SysfsName
from backlightd.config.tables import Either, Key, ListOf, Table
from backlightd.config.values import (
    BadValueError,
    Choice,
    Duration,
    Flag,
    Fraction,
    I2cAddress,
    Integer,
    NameOrNumber,
    Quantity,
    Text,
    Time,
)

ohms = partial(Quantity, units=("Ω", "ohms", "ohm", "R"))
hertz = partial(Quantity, units=("Hz",))
milliamps = partial(Quantity, units=("A",), prefix="m")
nanofarads = partial(Quantity, units=("F",), prefix="n")
volts = partial(Quantity, units=("V",))
seconds = Time
DEFAULT_POLL_MS = 20


def _gpio(**values: Any) -> GpioSpec:
    # gpiochip0 and /dev/gpiochip0 get one spelling, so that two uses of one GPIO line are noticed.
    if (values["chip"] or "").startswith("gpiochip"):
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
            Key("channel", Integer(0, 1023), "Which of the controller's outputs is wired", 0),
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
        Key("supply_volts", supply, "The chip's supply voltage, used only to estimate power", 3.6),
        Key(
            "led_forward_volts",
            forward or volts(1, 5),
            "The LEDs' forward voltage, used only to estimate power",
            3.2,
        ),
    )
    return Table((Key("model", Choice(config.model), "Which part this is"), *keys, *electrical), config)


LIGHT = Table(
    (
        Key("chip", Text(), "The name of the chip that drives it"),
        Key(
            "kind",
            Choice("display", "keyboard", "indicator"),
            "What the light is for. By default `indicator` on a chip with channels or a kernel LED, `keyboard` on a "
            "kernel LED with `kbd_backlight` in its name, and otherwise `display`",
            None,
        ),
        Key(
            "curve",
            Choice("perceptual", "linear"),
            "Whether 50 % looks half as bright (`perceptual`) or is half the current (`linear`)",
            "perceptual",
        ),
        Key(
            "default",
            Fraction(),
            "The brightness until one has been saved. By default 50 % for a display, and 0 for other lights. "
            "A kernel device keeps the level that it has",
            None,
        ),
        Key(
            "min",
            Fraction(),
            "The brightness at which stepping down stops, and the least that a lit light gets at boot",
            0.0,
        ),
        Key(
            "max_current_ma",
            milliamps(0, 1000),
            "No level above this current is used, so 100 % stays within it",
            None,
        ),
        Key("min_current_ma", milliamps(0, 1000), "No lit level below this current is used", None),
        Key(
            "sysfs_name",
            SysfsName(),
            "Its name under /sys/class/backlight or leds, or `off` for none. The default depends on its kind",
            None,
        ),
        Key(
            "sysfs_class",
            Choice("backlight", "leds"),
            "Its folder under /sys/class. By default `backlight` for a display, and `leds` for other lights. "
            "Without the bridge module it is always `leds`",
            None,
        ),
        Key(
            "sysfs_type",
            Choice("platform", "firmware", "raw"),
            "The type under /sys/class/backlight, by which a desktop chooses among several devices",
            "platform",
        ),
        Key("connector", Text(), "The display output that this backlight belongs to, such as `DSI-1`", None),
        Key(
            "in_suspend",
            Choice("off", "keep"),
            "Whether the light goes dark (`off`) or stays as it is (`keep`) while the system sleeps",
            "off",
        ),
    )
)
WHITE_BALANCE = Key(
    "white_balance",
    ListOf(Fraction(), 3, 3),
    "Factors for red, green and blue. Lower the strong ones if white looks tinted",
    (1.0, 1.0, 1.0),
)
GROUP = ListOf(Text(), 1, 2048)


def channels(channel: Integer, current: Quantity) -> ChannelKeys:
    light = (
        Key("channels", ListOf(channel, 1, int(channel.highest) + 1), "The outputs that dim together", ()),
        Key("rgb", ListOf(channel, 3, 3), "The red, green and blue outputs, instead of `channels`", ()),
        Key(
            "led_current_ma",
            current,
            "The current in each LED when it is fully on, as its resistor sets it",
            20.0,
        ),
        WHITE_BALANCE,
    )
    pin = (
        Key("chip", Text(), "The name of a chip that has channels"),
        Key("channel", channel, "Which of that chip's outputs is the pin"),
        Key("direction", Choice("input", "output"), "Whether the daemon reads the pin or drives it", "input"),
        Key("default", Flag(), "An output's level after the chip's power-on or reset: true is high", True),
        Key(
            "poll",
            Duration(10, 60_000),
            "How often an input is read. Each read wakes the processor, and a shorter press can be missed",
            DEFAULT_POLL_MS,
        ),
    )
    return ChannelKeys(Table((*LIGHT.keys, *light)), Table(pin))


# If a light or a pin names an unknown chip, its other keys are checked against these loose limits.
ANY_CHANNELS = channels(Integer(0, 1023), milliamps(0, 1000))
