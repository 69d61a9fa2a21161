"""The config keys of `model: counter`."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import ClassVar

from backlightd.config import keys
from backlightd.config.model import ChipConfig, GpioSpec, OneWireSpec, UartSpec
from backlightd.config.schema import ChipSchema
from backlightd.config.tables import Key, ListOf, Table
from backlightd.config.values import Integer, Time
from backlightd.hw.clock import US
from backlightd.hw.ports import UNLIMITED_NS, Timing
from backlightd.hw.uart import baud_for

MAX_STEPS = 64


@dataclass(frozen=True, slots=True)
class CounterTiming:
    low_min_us: float
    low_max_us: float
    high_min_us: float
    wake_us: float
    shutdown_min_ms: float
    shutdown_max_ms: float

    def __str__(self) -> str:
        return ", ".join(f"{name} {value:g}" for name, value in asdict(self).items())

    @property
    def pulse_timing(self) -> Timing:
        shortest_ns = math.ceil(max(self.low_min_us, self.high_min_us) * US)
        wake_ns = max(shortest_ns, math.ceil(self.wake_us * US))
        return Timing(shortest_ns, int(self.low_max_us * US), UNLIMITED_NS, wake_ns)


@dataclass(frozen=True, slots=True, kw_only=True)
class CounterConfig(ChipConfig):
    model: ClassVar[str] = "counter"
    auxiliary_wiring_keys: ClassVar[tuple[str, ...]] = ("enable",)
    ctrl: OneWireSpec
    enable: GpioSpec | None
    steps_ma: tuple[float, ...]
    timing: CounterTiming
    leds: int

    def __post_init__(self) -> None:
        if isinstance(self.ctrl, UartSpec):
            object.__setattr__(self, "ctrl", replace(self.ctrl, baud=baud_for(self.timing.pulse_timing)))

    def errors(self) -> Iterator[tuple[str, str]]:
        for earlier_ma, later_ma in itertools.pairwise(self.steps_ma):
            if later_ma >= earlier_ma:
                remedy = "list the current after the wake-up first, and then that after each pulse"
                yield "steps_ma", f"must fall, but {later_ma:g} follows {earlier_ma:g}; {remedy}"
                break
        timing, remedy = self.timing, "check them and their units against the datasheet"
        if max(timing.low_min_us, timing.high_min_us) >= timing.low_max_us:
            yield "timing", f"low_min_us and high_min_us must be below low_max_us; {remedy}"
        elif isinstance(self.ctrl, UartSpec) and not self.ctrl.baud:
            yield "ctrl", "no baud rate makes a bit between low_min_us and low_max_us long; use a GPIO line"
        if timing.low_max_us > timing.shutdown_min_ms * 1000:
            yield "timing", f"low_max_us is above shutdown_min_ms, so a pulse could be a shutdown; {remedy}"
        if timing.shutdown_min_ms > timing.shutdown_max_ms:
            yield "timing", f"shutdown_min_ms is above shutdown_max_ms; {remedy}"


def _time(prefix: str, lowest: float, highest: float) -> Time:
    return Time(lowest, highest, prefix=prefix)


# Nothing else runs while pulses are sent. So the shortest times have an upper bound, well below the watchdog timeout.
TIMING = Table(
    (
        Key("low_min_us", _time("u", 0.01, 500), "The shortest low that counts as a pulse"),
        Key("low_max_us", _time("u", 0.1, 100_000), "The longest low that still counts as a pulse"),
        Key("high_min_us", _time("u", 0.01, 500), "The shortest high between two pulses"),
        Key("wake_us", _time("u", 0, 10_000), "The shortest time from the wake-up edge to the first pulse"),
        Key("shutdown_min_ms", _time("m", 0.001, 200), "A low shorter than this never shuts the part down"),
        Key("shutdown_max_ms", _time("m", 0.001, 200), "A low this long always shuts the part down"),
    ),
    CounterTiming,
)
SCHEMA = ChipSchema(
    keys.chip(
        CounterConfig,
        Key("ctrl", keys.WIRE, "The line to the part's control pin"),
        Key("enable", keys.GPIO, "The line to a gate or a load switch; low at a stop and in suspend", None),
        Key(
            "steps_ma",
            ListOf(keys.milliamps(0.001, 1000), 1, MAX_STEPS),
            "Each LED's current after the wake-up edge, then after each pulse; strictly falling",
        ),
        Key("timing", TIMING, "The timing limits from the part's datasheet"),
        Key("leds", Integer(1, 64), "How many LEDs, or strings of them, carry that current", 1),
        supply=keys.volts(1, 60),
        forward=keys.volts(1, 60),
    )
)
