"""Every key of the config, with its type, limits and default."""

import re
from functools import partial
from typing import Any

from backlightd.config.model import (
    Cat3649Config,
    ChipConfig,
    GpioSpec,
    I2cSpec,
    N64l1603Config,
    Ncp5612Config,
    PwmSpec,
    UartSpec,
)
from backlightd.config.sysfs_names import SysfsName
from backlightd.config.tables import Either, Key, ListOf, Table
from backlightd.config.values import (
    BadValueError,
    Choice,
    Flag,
    Fraction,
    I2cAddress,
    IncrementFlag,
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
PWM = Table(
    (
        Key("chip", _device("pwmchip")(), "The PWM controller's device name, or the N of pwmchipN"),
        Key("channel", Integer(0, 1023), "The controller's output", 0),
        Key("frequency_hz", hertz(100, 200_000, "the CAT3649's"), "The PWM frequency", 20_000.0),
    ),
    PwmSpec,
)
I2C = Table(
    (
        Key("bus", _device("i2c-")(), "The adapter's name, or the N of /dev/i2c-N"),
        Key("address", I2cAddress(0x68, 0x6F, "the N64L1603's"), "The 7-bit address, 0x68 to 0x6F"),
    ),
    I2cSpec,
)


def _chip(config: type[ChipConfig], least_volts: float, *keys: Key) -> tuple[str, Table]:
    electrical = (
        Key(
            "supply_volts",
            volts(least_volts, 5.5, f"the {config.model.upper()}'s"),
            "For power estimates",
            3.6,
        ),
        Key("led_forward_volts", volts(1, 5), "For power estimates", 3.2),
    )
    return config.model, Table((Key("model", Choice(config.model), "The part"), *keys, *electrical), config)


CHIPS = dict(
    [
        _chip(
            Cat3649Config,
            2.4,
            Key("adim", WIRE, "The line to ADIM; leave it out if the pin is tied high", None),
            Key("pwm", PWM, "The output to PWM; leave it out if the pin is tied high", None),
            Key("leds", Integer(1, 6, "the CAT3649's"), "How many LEDs are fitted", 6),
            Key("cpwm_nf", nanofarads(0, 10_000), "The capacitor on CPWM", None),
        ),
        _chip(
            Ncp5612Config,
            2.7,
            Key("cntl", WIRE, "The line to CNTL"),
            Key("rbias_ohms", ohms(10_000, 600_000, "the NCP5612's"), "The resistor on IREF", 10_000.0),
            Key("leds", Integer(1, 2, "the NCP5612's"), "2, or 1 for both outputs in parallel", 2),
            Key(
                "refresh_s", seconds(0, 86_400), "Sends the level again this often, to mend a brown-out", None
            ),
        ),
        _chip(
            N64l1603Config,
            2.3,
            Key("i2c", I2C, "The chip's bus and address"),
            Key("reset", GPIO, "The line to RESET", None),
            Key("auto_increment", IncrementFlag(), "`auto`, `off`, or the mask of the flag", "auto"),
        ),
    ]
)
MODEL = Choice(*CHIPS)

CHANNEL = Integer(0, 15, "the N64L1603's")
# Sixteen times the limit of an output is the limit of the chip, so one check serves both.
OUTPUT_CURRENT = milliamps(0.01, 25, "an N64L1603 output's", " mA (400 mA a chip); fit larger resistors")
LIGHT = Table(
    (
        Key("chip", Text(), "The name of the chip that drives it"),
        Key(
            "kind",
            Choice("display", "keyboard", "indicator"),
            "`indicator` on an N64L1603, else `display`",
            None,
        ),
        Key("curve", Choice("perceptual", "linear"), "How brightness maps to current", "perceptual"),
        Key("default", Fraction(), "Brightness at first boot: 0.5 for a display, else 0", None),
        Key("min", Fraction(), "The floor for steps and restores", 0.0),
        Key("max_current_ma", milliamps(0, 1000), "Removes the levels above this current", None),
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
CHANNEL_LIGHT = Table(
    (
        *LIGHT.keys,
        Key("channels", ListOf(CHANNEL, 1, 16), "The outputs that dim together", ()),
        Key("rgb", ListOf(CHANNEL, 3, 3), "The red, green and blue outputs, instead of `channels`", ()),
        Key("led_current_ma", OUTPUT_CURRENT, "What each resistor gives", 20.0),
        Key("white_balance", ListOf(Fraction(), 3, 3), "Scales red, green and blue", (1.0, 1.0, 1.0)),
    )
)
PIN = Table(
    (
        Key("chip", Text(), "The name of an N64L1603"),
        Key("channel", CHANNEL, "Its output"),
        Key("direction", Choice("input", "output"), "Whether it is read or driven", "input"),
        Key("default", Flag(), "An output's level when the chip is fresh out of reset", True),
    )
)
