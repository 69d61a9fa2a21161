"""Notes a light's holds and running fades in the runtime folder, so that the next daemon goes on with them.

The notes do not outlast a boot or a stop of the service. The times in them are those of the monotonic clock, which
runs on through a restart.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from backlightd.core.cause import Cause
from backlightd.core.color import Triple
from backlightd.core.hold import ENDLESS_FLASH, Hold
from backlightd.core.holds import check
from backlightd.core.light import Light
from backlightd.core.mix import Setting
from backlightd.core.ramp import Ramp
from backlightd.errors import BacklightError
from backlightd.hw.clock import MS, Alarm, Clock
from backlightd.hw.handover import Notes
from backlightd.names import PATTERN

PREFIX = "holds-"
# The note is written after the chip, so that it does not delay a wake.
WRITE_DELAY_NS = 50 * MS


class Flash(NamedTuple):
    brightness: float
    times_ms: tuple[int, int]
    color: Triple | None
    cause: Cause


class Handed(NamedTuple):
    """What the last daemon has left for one light."""

    holds: list[Hold]  # The gains and the limits.
    setting: Setting | None = None
    last_use_ns: int | None = None
    flash: Flash | None = None  # Only a flash with no count goes on.
    is_display: bool = False
    patterns: Sequence[Hold] = ()  # The config's, without their looks, which the next config decides.
    is_final: bool = False  # Whether the daemon wrote this as it exited. If not, it has crashed.
    is_suspended: bool = False


def _ramp(stored: list[Any]) -> Ramp:
    start, end, start_ns, end_ns = stored
    return Ramp(float(start), float(end), int(start_ns), int(end_ns))


def _hold(stored: dict[str, Any]) -> Hold:
    # A later version's fields are left out, so that its notes still open after a downgrade.
    fields: dict[str, Any] = {name: value for name, value in stored.items() if name in Hold._fields}
    fields |= {name: _ramp(stored[name]) for name in ("ramp", "course") if name in stored}
    fields["cause"] = Cause(*stored["cause"][:2])
    hold = Hold(**fields)
    try:
        check(hold)
    except BacklightError as error:
        raise ValueError(error) from None
    return hold


def parse_note(note: dict[str, Any]) -> Handed:
    setting = Setting(*map(_ramp, note["setting"])) if note.get("setting") else None
    flash = None
    if note.get("flash"):
        brightness, (on_ms, off_ms), color, cause = note["flash"]
        flash = Flash(brightness, (on_ms, off_ms), color and tuple(color), Cause(*cause[:2]))
    holds, patterns = list(map(_hold, note["holds"])), list(map(_hold, note.get("patterns", ())))
    is_display, *flags = (note.get(name) is True for name in ("is_display", "is_final", "is_suspended"))
    return Handed(holds, setting, note.get("last_use_ns"), flash, is_display, patterns, *flags)


def _stored(holds: Sequence[Hold]) -> list[dict[str, Any]]:
    defaults = Hold._field_defaults | {"cause": None}
    return [
        {name: value for name, value in hold._asdict().items() if value != defaults.get(name)}
        for hold in holds
    ]


def as_note(handed: Handed) -> dict[str, Any]:
    return handed._asdict() | {"holds": _stored(handed.holds), "patterns": _stored(handed.patterns)}


def _handed_by(light: Light) -> Handed:
    holds, flash = light.holds, None
    if (hold := holds.get(ENDLESS_FLASH)) and hold.blink:
        flash = Flash(hold.value, hold.blink.asked_ms, hold.color, hold.cause)
    kept = [hold for hold in holds.table.values() if hold.kind != PATTERN]
    patterns = [hold._replace(blink=None, steps=None, color=None) for hold in holds if hold.is_from_config]
    is_display, is_suspended = light.config.kind == "display", light.output.is_suspended
    return Handed(
        kept, holds.setting, holds.last_use_ns, flash, is_display, patterns, is_suspended=is_suspended
    )


class HoldNotes:
    def __init__(self, clock: Clock, notes: Notes) -> None:
        self._clock = clock
        self._notes = notes
        self._changed: dict[str, Light] = {}
        self._alarm = Alarm(clock, self.write)
        self._is_closed = False

    def read(self, name: str) -> Handed | None:
        return self._notes.read(PREFIX + name, parse_note)

    def on_change(self, light: Light) -> None:
        if self._notes.folder and not self._is_closed:
            if not self._changed:
                self._alarm.set(self._clock.now_ns() + WRITE_DELAY_NS)
            self._changed[light.name] = light

    def forget(self, name: str) -> None:
        self._changed.pop(name, None)
        self._notes.remove(PREFIX + name)

    def write(self) -> None:
        self._alarm.set(None)
        changed, self._changed = self._changed, {}
        for name, light in changed.items():
            self._notes.replace(PREFIX + name, as_note(_handed_by(light)._replace(is_final=self._is_closed)))

    def close(self) -> None:
        """Write the notes for the last time."""
        self._is_closed = True
        self.write()
