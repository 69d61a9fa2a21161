"""What a model offers to `backlightctl selftest` and `backlightctl design`."""

from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from typing import NamedTuple

from backlightd.client import Light

WIRING = (
    "a LED that alone stays dark is open or reversed; "
    "else check the supply, the common ground, the wiring and the config's currents"
)
REPORT = "an assumption of the driver is wrong for this chip; please report it"


class Check(NamedTuple):
    """What a meter or an eye should find, now that the light has been set up."""

    text: str
    expected_ma: float | None
    if_not: str


class Topic(NamedTuple):
    """A design equation: from one argument, lines of advice."""

    name: str
    help: str
    argument: str
    argument_help: str
    advise: Callable[[str], Iterator[str]]


class Battery(NamedTuple):
    """For a charge pump, whose efficiency is worth a table."""

    wiring: str  # The least that a config must say of it.
    most_ma_by_leds: dict[int, float]


class Checks(NamedTuple):
    steps: Callable[[Light, str], AsyncIterator[Check]]  # It is given the chip's transport.
    topics: tuple[Topic, ...] = ()
    battery: Battery | None = None


async def set_levels(light: Light, *levels: int) -> float:
    """Return the current that the last level should give."""
    for level in levels:
        await light.set_level(min(level, light.state.max_level))
    return (await light.refresh()).current_milliamps


def _walk(max_level: int) -> Sequence[int]:
    return sorted({max_level, max_level * 3 // 4, max_level // 2, max_level // 4, 1, 0}, reverse=True)


async def all_steps(checks: Checks, light: Light, transport: str) -> AsyncIterator[Check]:
    for level in _walk(light.state.max_level):
        yield Check(f"Level {level} of {light.state.max_level}.", await set_levels(light, level), WIRING)
    async for check in checks.steps(light, transport):
        yield check
