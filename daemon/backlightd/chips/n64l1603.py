"""N64L1603: sixteen open-drain outputs on I²C. Dimming is blinking at 152 Hz."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from backlightd.chips.driver import Drive, Driver
from backlightd.chips.n64l1603_registers import LS0, PSCA, PWM0, Registers
from backlightd.config.model import LightConfig, N64l1603Config
from backlightd.errors import HardwareError
from backlightd.hw.clock import MS, Clock
from backlightd.hw.ports import Hardware

CHANNELS = 16
FULL = 256
SELECT_OFF, SELECT_ON, SELECT_BLINK0 = 0, 1, 2

MAX_ATTEMPTS = 3
RETRY_PAUSE_MS = 2


@cache
def _currents_ma(full_ma: float) -> tuple[float, ...]:
    return tuple(full_ma * level / FULL for level in range(FULL + 1))


def _selector(registers: bytes | bytearray, channel: int) -> int:
    return registers[LS0 + channel // 4] >> channel % 4 * 2 & 3


def _select(registers: bytearray, channel: int, selector: int) -> None:
    address, shift = LS0 + channel // 4, channel % 4 * 2
    registers[address] = registers[address] & ~(3 << shift) | selector << shift


class N64l1603(Driver[N64l1603Config]):
    def __init__(self, config: N64l1603Config, hardware: Hardware, clock: Clock) -> None:
        super().__init__(config, hardware, clock)
        self._registers = Registers(config, hardware.i2c(config, config.i2c))

    @classmethod
    def currents_ma(cls, chip: N64l1603Config, light: LightConfig) -> tuple[float, ...]:
        return _currents_ma(light.led_current_ma)

    async def apply(self, drives: Sequence[Drive]) -> None:
        for _ in range(MAX_ATTEMPTS - 1):
            try:
                return await self._write(drives)
            except HardwareError:
                self.statistics.retries += 1
                self.forget()  # A chip that fails to answer may have been reset.
                await self._clock.sleep(RETRY_PAUSE_MS * MS)
        return await self._write(drives)

    async def _write(self, drives: Sequence[Drive]) -> None:
        levels = {channel: level for drive in drives for channel, level in drive.outputs}
        layout = _layout(tuple(levels))
        known = await self._registers.values()
        wanted = _plan(known, levels, layout)
        if wanted[LS0:] != known[LS0:] and any(
            wanted[each] != known[each] for each in layout.shared_registers
        ):
            # Outputs that the config does not name may be someone's power switch: keep their latest bits.
            self._registers.forget()
            known = await self._registers.values()
            wanted = _plan(known, levels, layout)
        if wanted != known:
            await self._registers.write(wanted, layout.own_registers)
            self.statistics.writes += 1

    def forget(self) -> None:
        self._registers.forget()

    def close(self) -> None:
        self._registers.close()


class _Layout(NamedTuple):
    foreign_channels: frozenset[int]  # Those that the config does not name.
    shared_registers: frozenset[int]
    own_registers: frozenset[int]


@lru_cache
def _layout(channels: tuple[int, ...]) -> _Layout:
    foreign = frozenset(range(CHANNELS)).difference(channels)
    shared = frozenset(LS0 + channel // 4 for channel in foreign)
    used = frozenset(address for channel in channels for address in (PWM0 + channel, LS0 + channel // 4))
    return _Layout(foreign, shared, used - shared)


def _plan(known: bytes, levels: dict[int, int], layout: _Layout) -> bytearray:
    wanted = bytearray(known)
    # Leave a prescaler alone if an output that is not ours blinks slowly by it.
    prescaler = int(
        known[PSCA] != 0 and any(_selector(known, each) == SELECT_BLINK0 for each in layout.foreign_channels)
    )
    for channel, level in levels.items():
        if 0 < level < FULL:
            wanted[PSCA + prescaler] = 0
            wanted[PWM0 + channel] = level
            _select(wanted, channel, SELECT_BLINK0 + prescaler)
        else:
            _select(wanted, channel, SELECT_ON if level else SELECT_OFF)
    return wanted
