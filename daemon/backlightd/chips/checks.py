"""What a chip model offers to `backlightctl selftest`, `design` and `chips --registers`."""

import enum
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from backlightd.curve import Curve

CHECK_THE_WIRING = "check each LED, the supply, the common ground, the wiring and the config's currents"
PLEASE_REPORT = "an assumption of the driver may be wrong for this chip; please report it"


class Evidence(enum.Enum):
    """What the result of a step rests on."""

    EYE = "eye"  # Somebody has answered yes or no.
    METER = "meter"  # Somebody has typed a current, or a command has printed one.
    EMULATOR = "emulator"


class Subject(NamedTuple):
    """The light under test."""

    curve: Curve
    transport: str  # How its chip is connected, as in "gpio+pwm".
    led_count: int


class Assumption(NamedTuple):
    """What a driver takes for granted where the datasheet is unclear. The chip's page in docs/ has the same list."""

    text: str
    to_settle: str  # What the user can do if the selftest leaves it open.
    confirmed_by: tuple[Evidence, ...] = (Evidence.METER, Evidence.EMULATOR)


class Step(NamedTuple):
    """One thing that the selftest shows, and then has measured or looked at."""

    name: str  # For scripts.
    text: str
    levels: Sequence[int]  # These are shown in turn, and the last one stays.
    if_not: str  # The advice if the step fails, and the other results do not tell why.
    assumption: Assumption | None = None
    if_refuted_ma: tuple[
        float, ...
    ] = ()  # The currents that show the assumption to be wrong, if they are known.
    reads_each_led: bool = False  # Otherwise a meter is asked only for the first LED.
    color: str = ""  # The one LED of an RGB light that is lit.
    icon: int = 0
    icon_ma: float = 0.0  # The icon's current, which flows in the light's last LED alone.
    tolerance: float | None = None  # In place of the model's.
    blink_ms: tuple[int, int] = (0, 0)  # Only a person can judge a step that blinks.


class Option(NamedTuple):
    name: str
    default: str
    help: str


class Topic(NamedTuple):
    """A subcommand of `backlightctl design`. `advise` takes the argument and the options, and yields lines to print."""

    name: str
    help: str
    argument: str
    argument_help: str
    advise: Callable[..., Iterator[str]]
    options: tuple[Option, ...] = ()


class BatteryTable(NamedTuple):
    """What `backlightctl design` needs to print a charge pump's efficiency at each battery voltage."""

    wiring: str  # The config keys that this model cannot do without, as YAML with placeholder values.
    max_led_ma_by_led_count: dict[int, float]  # The highest current in each LED, by the number of LEDs.


class Checks(NamedTuple):
    steps: Callable[
        [Subject], Iterable[Step]
    ]  # They follow the walk through the levels that every light gets.
    topics: tuple[Topic, ...] = ()
    battery: BatteryTable | None = None
    assumptions: Callable[[Subject], Iterable[Assumption]] = lambda subject: ()
    tolerance: float = 0.1  # The share by which a sound part's current may differ from the typical one.
    if_level_is_wrong: str = CHECK_THE_WIRING
    # The advice if all currents are off by one factor: the measured current divided by the expected one.
    if_scaled: Callable[[Subject, float], str] = lambda subject, factor: CHECK_THE_WIRING
    # The advice if colours are swapped. It gets the outputs on which red, green and blue were found.
    if_swapped: Callable[[list[int]], str] = lambda outputs: f"in the config, write rgb: {outputs}"
    # For a chip that counts pulses: the current at a level if it has missed one, or None if that is not known.
    after_lost_pulse_ma: Callable[[Subject, int], float | None] | None = None
    # Says what the chip's registers mean. It also gets the name of the light or pin on each output.
    explain_registers: Callable[[bytes, Mapping[int, str]], Iterable[str]] = lambda registers, users: ()


def current_at(subject: Subject, level: int) -> float | None:
    """Return the current at this level, or None if it is not one of the light's lit levels."""
    return subject.curve.currents_ma[level] if 1 <= level <= subject.curve.max_level else None
