"""Which register values an N64L1603 needs for a set of lights and pins. No I/O happens here."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from backlightd.chips.abilities import HardwareBlink, PinUse
from backlightd.chips.driver import Drive
from backlightd.chips.n64l1603.registers import LS0, PSCA, PWM0

CHANNELS = 16
FULL = 256
SELECT_OFF, SELECT_ON, SELECT_BLINK0 = 0, 1, 2

OSCILLATOR_HZ = 152
MAX_PRESCALE = 255
DIMMING = 0  # The prescale of 152 Hz.
PERIOD_TOLERANCE = 0.02

# An output pin has no use for its duty register, so a mark there tells a pin that was set high from one
# that is fresh out of reset. That is how a restart leaves a relay alone.
PIN_MARK = 0xA5


class Rate(NamedTuple):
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
    """A rate that already runs is preferred, since sharing it costs no prescaler."""
    wanted_ms = on_ms + off_ms
    duty = round(FULL * on_ms / wanted_ms)
    for prescale in (*running, nearest_prescale(wanted_ms)):
        actual_ms = period_ms(prescale)
        if (
            prescale != DIMMING
            and 0 < duty < FULL
            and abs(actual_ms - wanted_ms) <= PERIOD_TOLERANCE * wanted_ms
        ):
            lit_ms = actual_ms * duty / FULL
            return Rate(prescale, duty, max(1, round(lit_ms)), max(1, round(actual_ms - lit_ms)))
    return None


def selector(registers: bytes | bytearray, channel: int) -> int:
    return registers[LS0 + channel // 4] >> channel % 4 * 2 & 3


class Layout(NamedTuple):
    foreign_channels: frozenset[int]  # Those that the config does not name.
    shared_registers: frozenset[int]
    own_registers: frozenset[int]


@lru_cache
def layout_of(channels: tuple[int, ...]) -> Layout:
    foreign = frozenset(range(CHANNELS)).difference(channels)
    shared = frozenset(LS0 + channel // 4 for channel in foreign)
    used = frozenset(address for channel in channels for address in (PWM0 + channel, LS0 + channel // 4))
    return Layout(foreign, shared, used - shared)


def _share_prescalers(known: bytes, drives: Sequence[Drive], layout: Layout) -> dict[int, int]:
    """Map rates to prescalers. Dimming comes first, as software cannot do it; then blinks that already run."""
    present = known[PSCA], known[PSCA + 1]
    blinks = [rate.prescale for drive in drives if drive.blink and (rate := rate_of(drive.blink))]
    if not blinks and present[0] == DIMMING:
        return {DIMMING: 0}
    dims = any(0 < level < FULL for drive in drives for _, level in drive.outputs)
    foreign = {selector(known, channel) - SELECT_BLINK0 for channel in layout.foreign_channels}
    fixed = {present[index]: index for index in (1, 0) if index in foreign}
    free = [index for index in (0, 1) if index not in foreign]
    needs = dict.fromkeys([DIMMING] * dims + sorted(blinks, key=lambda rate: rate not in present))
    chosen = [rate for rate in needs if rate not in fixed][: len(free)]
    kept = {present[index]: index for index in reversed(free) if present[index] in chosen}
    spare = (index for index in free if index not in kept.values())
    shares = {rate: index for rate, index in fixed.items() if rate in needs} | kept
    shares |= zip((rate for rate in chosen if rate not in kept), spare, strict=False)
    return {DIMMING: 1} if dims and DIMMING not in shares else shares  # Even from others, if they hold both.


def plan(known: bytes, drives: Sequence[Drive], layout: Layout) -> tuple[bytearray, frozenset[int]]:
    """Return the registers, and the rates that run in hardware. Other blinks are left to software."""
    wanted = bytearray(known)
    prescalers = _share_prescalers(known, drives, layout)
    for rate, index in prescalers.items():
        wanted[PSCA + index] = rate
    for _, outputs, _, offered, is_paused, pin in drives:
        blink = rate_of(offered) if offered else None
        if blink and blink.prescale not in prescalers:
            blink = None
        for channel, level in outputs:
            if pin and pin is PinUse.ADOPT and _was_set(known, channel):
                continue
            if pin and pin in (PinUse.ADOPT, PinUse.OUTPUT) and not level:
                wanted[PWM0 + channel] = PIN_MARK  # Never for a low: half a write would then read as a high.
            if not level or (is_paused and not blink):
                state = SELECT_OFF
            elif blink or level < FULL:
                rate, wanted[PWM0 + channel] = (blink.prescale, blink.duty) if blink else (DIMMING, level)
                state = SELECT_BLINK0 + prescalers[rate]
            else:
                state = SELECT_ON
            address, shift = LS0 + channel // 4, channel % 4 * 2
            wanted[address] = wanted[address] & ~(3 << shift) | state << shift
    return wanted, frozenset(prescalers)


def _was_set(known: bytes, channel: int) -> bool:
    state = selector(known, channel)
    return state == SELECT_ON or (state == SELECT_OFF and known[PWM0 + channel] == PIN_MARK)
