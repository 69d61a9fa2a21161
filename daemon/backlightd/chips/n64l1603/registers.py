"""The N64L1603's register file over I²C: a copy of it, and the fewest transfers that change it."""

import operator

from backlightd.chips.n64l1603.settings import N64l1603Config
from backlightd.errors import HardwareError
from backlightd.hw.ports import I2cDevice

# The first register of each group, by the datasheet's names: the inputs, the two timers' prescalers, a duty for each
# output, and the selectors, whose two bits for each output choose off, on or one of the timers.
INPUT0, PSCA, PWM0, LS0, REGISTER_COUNT = 0x00, 0x02, 0x04, 0x14, 0x18
WRITABLE = range(PSCA, REGISTER_COUNT)

# A flag in the control byte makes a transfer go on to the next register. The datasheet's text does not say which bit
# it is, so the driver tries each one that the register's address leaves free.
FLAG_CANDIDATES = (0x20, 0x80, 0x40)
TRANSFER_OVERHEAD_BYTES = 2  # The address and the control byte.


def _transfers(is_changed: bytes, owned: frozenset[int], flag: int) -> list[tuple[int, slice]]:
    """Return the control byte and the registers of each transfer.

    Addresses rise, so a duty always arrives before the selector that enables it. An unchanged register
    is sent only if it is `owned` and including it costs no more than starting another transfer.
    """
    longest_gap = TRANSFER_OVERHEAD_BYTES if flag else -1
    spans: list[tuple[int, slice]] = []
    start = end = 0
    for address in [each for each in WRITABLE if is_changed[each]]:
        if not end or address - end > longest_gap or not owned.issuperset(range(end, address)):
            start = address
        else:
            spans.pop()
        end = address + 1
        spans.append((start | flag if address > start else start, slice(start, end)))
    return spans


class Registers:
    def __init__(self, config: N64l1603Config, device: I2cDevice) -> None:
        self._device = device
        self._increment_flag = config.auto_increment if isinstance(config.auto_increment, int) else 0
        self._must_find_flag = config.auto_increment == "auto"
        self._known: bytes | None = None

    @property
    def is_unknown(self) -> bool:
        return self._known is None

    async def load(self) -> bytes:
        """Return all registers, indexed by address. The chip is read only if there is no copy of them."""
        if self._known is None:
            self._known = bytes(PSCA) + await self.read(WRITABLE)
        if self._must_find_flag and len(set(self._known[PSCA:])) > 1:
            await self._find_flag(self._known[PSCA:])
        return self._known

    async def reread_selectors(self) -> bytes:
        if (await self.load())[LS0:] != await self.read(range(LS0, REGISTER_COUNT)):
            self.forget()
        return await self.load()

    async def _find_flag(self, expected: bytes) -> None:
        """Find the auto-increment flag, by reading all registers with each candidate and comparing with `expected`.

        With a wrong flag the chip repeats one register, which cannot match, since the values in `expected` differ.
        """
        refused = False
        candidates = FLAG_CANDIDATES if self._device.has_block_transfers else ()
        for candidate in candidates:
            try:
                if await self._device.read([(PSCA | candidate, len(expected))]) == expected:
                    self._increment_flag = candidate
                    break
            except HardwareError:
                # A chip may refuse a control byte that it does not know.
                refused = True
        if refused and not self._increment_flag:
            # This read raises if the chip is simply unplugged. The search is then repeated when the chip is back.
            await self.read(range(PSCA, PSCA + 1))
        self._must_find_flag = False

    @property
    def _can_increment(self) -> bool:
        return bool(self._increment_flag) and self._device.has_block_transfers

    async def read(self, addresses: range) -> bytes:
        if self._can_increment:
            return await self._device.read([(addresses.start | self._increment_flag, len(addresses))])
        return await self._device.read([(address, 1) for address in addresses])

    async def read_all_singly(self) -> bytes:
        """Read the chip without the auto-increment flag, so that the result holds even if the flag is wrong."""
        return await self._device.read([(address, 1) for address in range(REGISTER_COUNT)])

    async def write(self, wanted: bytes | bytearray, owned: frozenset[int]) -> None:
        """Send the registers that differ from the copy. No other program writes to those in `owned`."""
        known, wanted = self._known or await self.load(), bytes(wanted)
        flag = self._increment_flag if self._device.has_block_transfers else 0
        spans = _transfers(bytes(map(operator.ne, wanted, known)), owned, flag)
        self._known = None
        await self._device.write([(control, wanted[addresses]) for control, addresses in spans])
        self._known = wanted

    def forget(self) -> None:
        self._known = None

    def close(self) -> None:
        self._device.close()
