"""A light's blink: in the chip where that can give the period and the brightness, and else by the clock."""

from backlightd.chips.abilities import HardwareBlink
from backlightd.core.chip import Chip
from backlightd.errors import InvalidRequestError
from backlightd.hw.clock import MS

MAX_PHASE_MS = 24 * 3600 * 1000


def checked_times(on_ms: int, off_ms: int) -> tuple[int, int]:
    if (on_ms or off_ms) and not (0 < on_ms <= MAX_PHASE_MS and 0 < off_ms <= MAX_PHASE_MS):
        raise InvalidRequestError(
            f"on_ms and off_ms must both be from 1 to {MAX_PHASE_MS}, or both 0 to stop"
        )
    return on_ms, off_ms


class Blink:
    def __init__(self, on_ms: int, off_ms: int, chip: Chip, now_ns: int) -> None:
        self.asked_ms = on_ms, off_ms
        self.hardware = chip.blinker.hardware_blink(on_ms, off_ms) if chip.blinker else None
        self._software_ms = (
            max(on_ms, chip.driver.shortest_blink_ms),
            max(off_ms, chip.driver.shortest_blink_ms),
        )
        self._start_ns = now_ns

    def times_ms(self, hardware: HardwareBlink | None) -> tuple[int, int]:
        """A light that is fit for the hardware keeps its times even while the chip has no timer to spare."""
        return (hardware.on_ms, hardware.off_ms) if hardware else self._software_ms

    def phase(self, now_ns: int, hardware: HardwareBlink | None) -> tuple[bool, int]:
        """Whether this is a pause, and when it ends."""
        on_ns, off_ns = (time_ms * MS for time_ms in self.times_ms(hardware))
        into_ns = (now_ns - self._start_ns) % (on_ns + off_ns)
        is_paused = into_ns >= on_ns
        return is_paused, now_ns - into_ns + on_ns + off_ns * is_paused
