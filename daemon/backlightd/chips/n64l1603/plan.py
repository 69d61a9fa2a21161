"""Works out the register values that an N64L1603 needs for a set of lights and pins. No I/O happens here.

The chip has two timers, and a prescaler sets the rate of each. An output is off, on, or follows one timer with a duty
of its own. Dimming needs a timer at the highest rate, and each other rate of blinking needs another.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from backlightd.chips.abilities import HardwareBlink, PinUse
from backlightd.chips.driver import Drive
from backlightd.chips.n64l1603.registers import LS0, PSCA, PWM0

CHANNELS = 16
FULL = 256  # The level of an output that is always on.
SELECT_OFF, SELECT_ON, SELECT_BLINK0 = 0, 1, 2

OSCILLATOR_HZ = 152
MAX_PRESCALE = 255
DIMMING_PRESCALE = 0  # The prescaler value that gives 152 Hz.
# A timer takes over a blink only if its period is within this fraction of the period that was asked for.
PERIOD_TOLERANCE = 0.02

# An output pin has no use for its duty register, so a mark there tells a pin that was set high from one
# that is fresh out of reset. So a restart of the daemon does not switch what is wired to the pin, such as a relay.
PIN_MARK = 0xA5


class Rate(NamedTuple):
    """This chip's kind of HardwareBlink."""

    prescale: int
    duty: int  # Out of FULL.
    on_ms: int
    off_ms: int

    @property
    def lit_share(self) -> float:
        return self.duty / FULL


def rate_of(blink: HardwareBlink | None) -> Rate | None:
    return blink if isinstance(blink, Rate) else None


def period_ms(prescale: int) -> float:
    return (prescale + 1) * 1000 / OSCILLATOR_HZ


def nearest_prescale(wanted_ms: float) -> int:
    return max(0, min(MAX_PRESCALE, round(wanted_ms * OSCILLATOR_HZ / 1000) - 1))


def hardware_blink(on_ms: int, off_ms: int, running: Iterable[int] = ()) -> Rate | None:
    """Return the timer setting for this blink, or None if no setting is near enough.

    `running` has the prescaler values already in use. Those are preferred, since sharing a rate needs no second timer.
    """
    wanted_ms = on_ms + off_ms
    duty = round(FULL * on_ms / wanted_ms)
    for prescale in (*running, nearest_prescale(wanted_ms)):
        actual_ms = period_ms(prescale)
        if (
            prescale != DIMMING_PRESCALE
            and 0 < duty < FULL
            and abs(actual_ms - wanted_ms) <= PERIOD_TOLERANCE * wanted_ms
        ):
            lit_ms = actual_ms * duty / FULL
            return Rate(prescale, duty, max(1, round(lit_ms)), max(1, round(actual_ms - lit_ms)))
    return None


def selector(registers: bytes | bytearray, channel: int) -> int:
    """The two bits that say what this output does: SELECT_OFF, SELECT_ON, or SELECT_BLINK0 plus a timer's number."""
    return registers[LS0 + channel // 4] >> channel % 4 * 2 & 3


class Layout(NamedTuple):
    """Which channels and registers only the daemon uses. Another program may be using the rest of the chip."""

    foreign_channels: frozenset[int]  # The channels that the config does not name.
    shared_registers: frozenset[int]  # The selectors that have bits of a foreign channel.
    own_registers: frozenset[int]  # The duty and selector registers that serve only the config's channels.


def layout_of(channels: tuple[int, ...]) -> Layout:
    foreign = frozenset(range(CHANNELS)).difference(channels)
    shared = frozenset(LS0 + channel // 4 for channel in foreign)
    used = frozenset(address for channel in channels for address in (PWM0 + channel, LS0 + channel // 4))
    return Layout(foreign, shared, used - shared)


def _assign_timers(known: bytes, drives: Sequence[Drive], layout: Layout) -> dict[int, int]:
    """Give each needed prescaler value a timer, 0 or 1, until both timers are taken.

    Dimming comes first, since software cannot dim, and then blinks that already run. A timer that a foreign channel
    follows keeps its rate.
    """
    running = known[PSCA], known[PSCA + 1]
    blinks = [rate.prescale for drive in drives if drive.blink and (rate := rate_of(drive.blink))]
    if not blinks and running[0] == DIMMING_PRESCALE:
        # This is the usual case, and it comes up at every step of a fade.
        return {DIMMING_PRESCALE: 0}
    dims = any(0 < level < FULL for drive in drives for _, level in drive.outputs)
    blinks.sort(key=lambda prescale: prescale not in running)
    needed = list(dict.fromkeys([DIMMING_PRESCALE, *blinks] if dims else blinks))
    foreign_timers = {selector(known, channel) - SELECT_BLINK0 for channel in layout.foreign_channels}
    free_timers = [timer for timer in (0, 1) if timer not in foreign_timers]
    # Our outputs can follow a foreign timer too, if it happens to run at a rate that they need.
    timers: dict[int, int] = {
        running[timer]: timer for timer in (1, 0) if timer in foreign_timers and running[timer] in needed
    }
    chosen = [prescale for prescale in needed if prescale not in timers][: len(free_timers)]
    # A rate stays on the timer that has it already, so that its blink keeps its phase.
    timers |= {running[timer]: timer for timer in reversed(free_timers) if running[timer] in chosen}
    spare_timers = [timer for timer in free_timers if timer not in timers.values()]
    timers |= zip([prescale for prescale in chosen if prescale not in timers], spare_timers, strict=False)
    if dims and DIMMING_PRESCALE not in timers:
        # Foreign channels use both timers, but dimming cannot do without one.
        return {DIMMING_PRESCALE: 1}
    return timers


def plan(known: bytes, drives: Sequence[Drive], layout: Layout) -> tuple[bytearray, frozenset[int]]:
    """Return the new registers, and the prescaler values in use. A blink that got no timer is left to software."""
    wanted = bytearray(known)
    timers = _assign_timers(known, drives, layout)
    for prescale, timer in timers.items():
        wanted[PSCA + timer] = prescale
    for _, outputs, _, offered, is_in_dark_phase, pin in drives:
        blink = rate_of(offered) if offered else None
        if blink and blink.prescale not in timers:
            blink = None
        for channel, level in outputs:
            if pin and pin is PinUse.ADOPT and _was_set(known, channel):
                continue
            if pin and pin in (PinUse.ADOPT, PinUse.OUTPUT) and not level:
                # Level 0 is a high pin. A low pin gets no mark, or an interrupted write could make it look high.
                wanted[PWM0 + channel] = PIN_MARK
            if not level or (is_in_dark_phase and not blink):
                state = SELECT_OFF
            elif blink or level < FULL:
                wanted[PWM0 + channel] = blink.duty if blink else level
                state = SELECT_BLINK0 + timers[blink.prescale if blink else DIMMING_PRESCALE]
            else:
                state = SELECT_ON
            address, shift = LS0 + channel // 4, channel % 4 * 2
            wanted[address] = wanted[address] & ~(3 << shift) | state << shift
    return wanted, frozenset(timers)


def _was_set(known: bytes, channel: int) -> bool:
    """Whether this pin has been driven high or low since the chip's last reset."""
    state = selector(known, channel)
    return state == SELECT_ON or (state == SELECT_OFF and known[PWM0 + channel] == PIN_MARK)
