"""A policy's wishes: the state that it wants the daemon to be in now."""

from dataclasses import dataclass, field
from typing import NamedTuple

from backlightd.controls import Control


class Fade(NamedTuple):
    """A wanted Brightness, how long the light may take to get there, and the reason for the history."""

    value: float
    fade_ms: int = 0
    reason: str = ""


class Hold(NamedTuple):
    """A wanted gain or limit. The value is a share of the current, and the reason is for the history."""

    value: float
    fade_ms: int = 0
    reason: str = ""
    lingers: bool = (
        False  # Whether it outlasts this program by 30 s, so that a crash and a new start do not show.
    )
    ends_at_wake: bool = False
    # A gain takes this value at a wake, until `awake_for_s` after the last wake or input.
    wake_value: float | None = None
    awake_for_s: float = 0.0
    # With these two, a gain's fade is fixed in time, and one that has begun is joined. It ends on the clock of `now_s`.
    fade_from: float | None = None
    fade_end_s: float = 0.0
    # Whether the policy would want it again if a user cleared it. `backlightctl` then advises a pause instead.
    is_insisted: bool = True


class Wake(NamedTuple):
    reason: str = ""
    unblank: bool = True  # Whether it also lights a light whose Power is off.


class Report(NamedTuple):
    """A policy's entry in the daemon's property Policies, which `status` and `doctor` show."""

    state: str
    lights: tuple[str, ...]
    figures: tuple[tuple[str, float], ...] = ()  # Named numbers, such as ("lux", 120.0).
    problems: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    abilities: tuple[str, ...] = ()
    controls: tuple[Control, ...] = ()


@dataclass
class Wishes:
    """A light is given by its name, and a gain or a limit by (the light's name, its own name)."""

    # A hold of this policy ends once it is left out here. Other clients' holds are left alone.
    gains: dict[tuple[str, str], Hold] = field(default_factory=dict)
    limits: dict[tuple[str, str], Hold] = field(default_factory=dict)
    # The patterns of the daemon's config that are to be on, each with the reason. They outlast a restart.
    patterns: dict[str, str] = field(default_factory=dict)
    # These gains stay as they are for as long as the policy has them, but are not set again.
    kept_gains: set[tuple[str, str]] = field(default_factory=set)
    clear_fade_ms: int = 0
    clear_reason: str = ""
    brightnesses: dict[str, Fade] = field(default_factory=dict)
    # Leave a light out again once `on_woken` has been called for it.
    wakes: dict[str, Wake] = field(default_factory=dict)
    # When somebody last used the policy's lights, on the clock of `now_s`. That keeps a woken light lit.
    last_input_s: float | None = None
    report: Report | None = None
    # The time at which the wishes will change without any event, on the clock of `now_s`.
    due_at_s: float | None = None
