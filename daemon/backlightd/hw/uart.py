"""Pulse trains from a UART's TX pin, where hardware does the timing. It idles high, and a break holds it low."""

from contextlib import AbstractContextManager, nullcontext
from typing import Protocol

from backlightd.errors import HardwareError
from backlightd.hw.clock import MS, SECOND, Clock
from backlightd.hw.ports import Burst, Timing
from backlightd.hw.realtime import Priority

BAUD = 115_200  # The most that every UART can do. A phase is 8.7 µs, and the longest train fits a FIFO.
BYTE_NS = 10 * SECOND // BAUD
SEND_TIMEOUT_NS = SECOND
ADAPTER_DELAY_NS = 2 * MS  # From taking bytes to starting on them. Two USB frames.

# The start bit is one pulse, and each 0 between two 1s is another. By number of pulses:
_BYTES = (b"", b"\xff", b"\xfd", b"\xf5", b"\xd5", b"\x55")


class SerialPort(Protocol):
    name: str
    sees_the_wire: bool  # Else `has_sent` means only that the bytes are in a FIFO.

    def set_break(self, low: bool) -> None: ...

    def write(self, data: bytes) -> None: ...

    def has_sent(self) -> bool: ...

    def close(self) -> None: ...


def encode(pulses: int) -> bytes:
    """The short byte goes last, since its long high would end an S-Wire frame."""
    return _BYTES[5] * (pulses // 5) + _BYTES[pulses % 5]


class UartWire:
    def __init__(self, port: SerialPort, clock: Clock, priority: Priority) -> None:
        self._port = port
        self._clock = clock
        self._priority = priority

    def hold_low(self) -> None:
        self._port.set_break(True)

    def urgent(self) -> AbstractContextManager[None]:
        return nullcontext()

    async def pulse(self, count: int, timing: Timing, *, wake: bool) -> Burst:
        data = encode(count)
        with self._priority.undisturbed() if wake else nullcontext():
            if wake:
                self._port.set_break(False)
                self._clock.block_until(self._clock.now_ns() + timing.wake_ns)
            self._port.write(data)
        await self._clock.sleep(len(data) * BYTE_NS)
        deadline_ns = self._clock.now_ns() + SEND_TIMEOUT_NS
        while not self._port.has_sent():
            if self._clock.now_ns() > deadline_ns:
                raise HardwareError(f"{self._port.name} does not send; check that no other program uses it")
            await self._clock.sleep(BYTE_NS)
        if data and not self._port.sees_the_wire:
            await self._clock.sleep(len(data) * BYTE_NS + ADAPTER_DELAY_NS)
        # The high from a break's end to the first byte is the serial driver's to time, and cannot be measured.
        return Burst(not wake or timing.longest_high_ns > SEND_TIMEOUT_NS, self._clock.now_ns())

    def why_too_slow(self, timing: Timing) -> None:
        return None

    def close(self) -> None:
        self._port.close()
