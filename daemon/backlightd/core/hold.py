"""A hold is anything temporary that lies over a light's Brightness.

- A gain multiplies the light's current. Only a gain of 0 makes a lit light dark.
- A limit caps the current at a share of the light's full current, but never below the lowest lit level.
- A pattern shows in place of the Brightness and the colour, and of several only the top one does. Gains dim it and a
  blank hides it, unless it is urgent. Besides the config's patterns there are four built in: the blink, which uses the
  level beneath it, and two kinds of flash and the selftest, which are urgent.

A hold ends with its owner, after a lease or a count, or at a wake. holds.py is the table that has them, and
mix.py works out what they give together.
"""

from typing import NamedTuple

from backlightd import names
from backlightd.config.patterns import MAX_PRIORITY
from backlightd.core.blink import Blink
from backlightd.core.cause import UNKNOWN, Cause
from backlightd.core.color import Triple
from backlightd.core.ramp import Ramp
from backlightd.core.steps import Steps
from backlightd.names import PATTERN

Key = tuple[str, str]  # A hold's kind and its name.
BLINK, FLASH, ENDLESS_FLASH, SELFTEST = ((PATTERN, name) for name in names.BUILT_IN_PATTERNS)
# The config's patterns lie between these. A blink and an endless flash are what a user has left the light doing.
PRIORITIES = {BLINK: -2, ENDLESS_FLASH: -1, FLASH: MAX_PRIORITY + 1, SELFTEST: MAX_PRIORITY + 2}
# The ramp of a gain or a limit that changes nothing.
FULL = Ramp(100.0, 100.0)


class Hold(NamedTuple):
    kind: str  # GAIN, LIMIT or PATTERN of names.py.
    name: str
    value: float = 1.0  # A share of the current or, for a pattern, its highest Brightness.
    cause: Cause = UNKNOWN

    # The caller's unique name on the bus. It is empty if the hold has no owner, or its owner has left.
    owner: str = ""
    policy: str = (
        ""  # The owner's name as a policy. A policy of that name takes over a hold whose owner has left.
    )
    lease_end_ns: int | None = None  # A hold with a lease ends then, and not with its owner.
    lingers: bool = False  # Whether it waits a while for its policy to come back.
    is_insisted: bool = False  # Whether its owner would set it again if somebody cleared it.
    ends_at_wake: bool = False
    # A gain with a `wake_value` has that value from a wake until `awake_for_ms` after the last wake or input.
    wake_value: float | None = None
    awake_for_ms: int = 0
    # The fade that the owner has laid out in time, in L*. After a wake, the gain returns to it.
    course: Ramp | None = None

    # For a pattern. With neither `blink` nor `steps` it is steady. A `color` of None is the light's own.
    priority: int = 0
    is_urgent: bool = False
    blink: Blink | None = None
    steps: Steps | None = None
    color: Triple | None = None
    icon: int = 0  # Only for the selftest.
    start_ns: int = 0
    end_ns: int | None = None  # When its count is over.

    # The table keeps the rest up to date.
    ramp: Ramp = FULL  # What shows of a gain or a limit, in L*.
    is_awake: bool = False
    is_ended: bool = False  # It stays in the table only until its ramp has faded out.
    grace_end_ns: int | None = None  # While its owner is away, the time at which the hold stops waiting.
    # A new daemon looks for the owner until then, even if the grace has run out while no daemon was there.
    search_end_ns: int | None = None

    @property
    def key(self) -> Key:
        return self.kind, self.name

    @property
    def waiting_end_ns(self) -> int | None:
        return self.grace_end_ns and max(self.grace_end_ns, self.search_end_ns or 0)

    @property
    def is_from_config(self) -> bool:
        return self.kind == PATTERN and self.name not in names.BUILT_IN_PATTERNS

    @property
    def value_in_force(self) -> float:
        """The value, with a wake taken into account. During a fade it is the value at which the fade will end."""
        return max(self.value, self.wake_value or 0.0) if self.is_awake else self.value


def built_in(key: Key, value: float = 1.0, cause: Cause = UNKNOWN, blink: Blink | None = None) -> Hold:
    end_ns = blink.end_ns if blink else None
    return Hold(
        *key, value, cause, priority=PRIORITIES[key], is_urgent=key != BLINK, blink=blink, end_ns=end_ns
    )
