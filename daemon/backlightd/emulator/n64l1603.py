"""An N64L1603, from the bytes on its I²C bus."""

from backlightd.config.model import N64l1603Config
from backlightd.emulator.chip import EmulatedChip, whole

AFTER_RESET = bytes([0, 0, 0, 0] + [0x80] * 16 + [0] * 4)
DEFAULT_LOAD_MA = 20.0


class EmulatedN64l1603(EmulatedChip):
    wires = ("scl", "sda")

    def __init__(self, config: N64l1603Config) -> None:
        super().__init__(output_count=16)
        # Nobody knows where the real flag is. Unless the config says, take the one a driver tries second.
        self.increment_flag = config.auto_increment if isinstance(config.auto_increment, int) else 0x80
        self.loads_ma = [DEFAULT_LOAD_MA] * 16
        self._registers = bytearray(AFTER_RESET)
        self._pointer = 0
        self._increments = False
        self._nacks_left = 0
        self._unplugged = False
        self.faults |= {"nack": self._set_nacks, "unplug": self._set_unplugged}

    @property
    def registers(self) -> bytes:
        pins = sum(1 << output for output in range(16) if self._on_share(output) < 0.5)
        return pins.to_bytes(2, "little") + self._registers[2:]

    def acknowledges(self) -> bool:
        """Whether the chip answers its address in the transfer that is starting."""
        if self._nacks_left:
            self._nacks_left -= 1
            return False
        return not self._unplugged

    def receive_control(self, now_ns: int, control: int) -> None:
        self._pointer, self._increments = control & 0x1F, bool(control & self.increment_flag)
        if self._pointer >= len(AFTER_RESET):
            self._violate(now_ns, f"the control byte {control:#04x} points past the last register")

    def receive_data(self, now_ns: int, value: int) -> None:
        if 2 <= self._pointer < len(AFTER_RESET):
            self._registers[self._pointer] = value
            self._show(now_ns)
        self._step()

    def send_data(self) -> int:
        source = self.registers if self._pointer < 2 else self._registers
        value = source[self._pointer] if self._pointer < len(AFTER_RESET) else 0xFF
        self._step()
        return value

    def _step(self) -> None:
        if self._increments:
            self._pointer = (self._pointer + 1) % len(AFTER_RESET)

    def _on_share(self, output: int) -> float:
        selector = self._registers[0x14 + (output >> 2)] >> 2 * (output & 3) & 0b11
        return self._registers[0x04 + output] / 256 if selector & 0b10 else float(selector)

    def _outputs_ma(self) -> list[float]:
        return [self._on_share(output) * load_ma for output, load_ma in enumerate(self.loads_ma)]

    def advance(self, now_ns: int) -> None:
        """Currents are means over the blink period, so nothing here depends on time."""

    def brown_out(self, now_ns: int) -> None:
        self._registers[:] = AFTER_RESET

    def _set_nacks(self, now_ns: int, count: float) -> None:
        self._nacks_left = whole(count, 0, 1_000_000_000, "the number of transfers")

    def _set_unplugged(self, now_ns: int, unplugged: float) -> None:
        self._unplugged = bool(whole(unplugged, 0, 1, "unplug"))
        if self._unplugged:
            self.brown_out(now_ns)
