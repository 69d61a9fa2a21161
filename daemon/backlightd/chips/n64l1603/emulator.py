"""Emulates an N64L1603: it turns the bytes on its I²C bus into register values and LED currents."""

from backlightd.chips.n64l1603.settings import N64l1603Config
from backlightd.emulator.chip import EmulatedChip, checked_integer
from backlightd.errors import InvalidRequestError

AFTER_RESET = bytes([0, 0, 0, 0] + [0x80] * 16 + [0] * 4)
DEFAULT_LOAD_MA = 20.0
V_POR_VOLTS = 1.5  # Below this supply, the chip resets.
V_CC_MAX_VOLTS = 7.0
T_J_MAX_CELSIUS = 150
T_W_MIN_NS = 20
I_OL_MAX_MA = 25
# A button springs back by itself, so that a program that is killed leaves none pressed.
LONGEST_PRESS_NS = 15_000_000_000


class EmulatedN64l1603(EmulatedChip):
    def __init__(self, config: N64l1603Config) -> None:
        super().__init__(output_count=16)
        self.wires = ("scl", "sda", "reset") if config.reset else ("scl", "sda")
        self._config = config
        self._reset_since_ns: int | None = None
        # A bit for each pin. It is 0 if something outside the chip pulls that pin low.
        self._outside_levels = 0xFFFF
        self._pressed_until_ns = [0] * 16  # By pin.
        self._now_ns = 0
        # For each LED, the output that it is really wired to. A LED has the number of the output that it should be on.
        self._wired_outputs = list(range(16))
        self.update_config(config)
        self.loads_ma = [DEFAULT_LOAD_MA] * 16
        self._registers = bytearray(AFTER_RESET)
        self._pointer = 0
        self._increments = False
        self._nacks_to_send = 0
        self._unplugged = False
        self.faults |= {"nack": self._set_nacks, "unplug": self._set_unplugged, "inputs": self._set_inputs}
        self.faults |= {"swap": self._swap_leds, "press": self._press, "release": self._release}

    def update_config(self, config: N64l1603Config) -> None:
        self._supply_volts = config.supply_volts
        # The datasheet's text does not say which bit is the auto-increment flag. The default is not the driver's first
        # guess, so that the driver's search is put to the test.
        self.increment_flag = config.auto_increment if isinstance(config.auto_increment, int) else 0x80

    @property
    def registers(self) -> bytes:
        pins = sum(1 << output for output in range(16) if self._on_fraction(output) < 0.5)
        for pin, end_ns in enumerate(self._pressed_until_ns):
            if end_ns > self._now_ns and self._led_faults.get(pin) != "open":
                pins &= ~(1 << pin)
        return (pins & self._outside_levels).to_bytes(2, "little") + self._registers[2:]

    def condition(self, now_ns: int) -> str:
        if self._supply_volts < V_POR_VOLTS:
            return "undervoltage"
        return "unplugged" if self._unplugged else "none" if self._reset_since_ns is None else "reset"

    def drive_reset(self, now_ns: int, high: bool) -> None:
        self.record(now_ns, "reset", high)
        if not high:
            self._reset_since_ns = now_ns
        elif self._reset_since_ns is not None:
            if now_ns - self._reset_since_ns < T_W_MIN_NS:
                self._violate(
                    now_ns, f"RESET was low for {now_ns - self._reset_since_ns} ns; the least is 20"
                )
            else:
                self.brown_out(now_ns)
            self._reset_since_ns = None
        self._trace_currents(now_ns)

    def acknowledges(self) -> bool:
        """Whether the chip answers its address in the transfer that is starting."""
        if self._nacks_to_send:
            self._nacks_to_send -= 1
            return False
        return self.condition(0) == "none"

    def receive_control(self, now_ns: int, control: int) -> None:
        self.advance(now_ns)
        self._pointer, self._increments = control & 0x1F, bool(control & self.increment_flag)
        if self._pointer >= len(AFTER_RESET):
            self._violate(now_ns, f"the control byte {control:#04x} points past the last register")

    def receive_data(self, now_ns: int, value: int) -> None:
        if 2 <= self._pointer < len(AFTER_RESET):
            self._registers[self._pointer] = value
            self._trace_currents(now_ns)
        self._advance_pointer()

    def send_data(self) -> int:
        source = self.registers if self._pointer < 2 else self._registers
        value = source[self._pointer] if self._pointer < len(AFTER_RESET) else 0xFF
        self._advance_pointer()
        return value

    def _advance_pointer(self) -> None:
        if self._increments:
            self._pointer = (self._pointer + 1) % len(AFTER_RESET)

    def _on_fraction(self, output: int) -> float:
        selector = self._registers[0x14 + (output >> 2)] >> 2 * (output & 3) & 0b11
        return self._registers[0x04 + output] / 256 if selector & 0b10 else float(selector)

    def _outputs_ma(self, now_ns: int) -> list[float]:
        if self._reset_since_ns is not None:
            return [0.0] * 16
        return [
            self._on_fraction(output) * self._load_ma(led) for led, output in enumerate(self._wired_outputs)
        ]

    def _load_ma(self, output: int) -> float:
        """Return the current in an output while it is on.

        The resistor was chosen for the configured supply and LED, and nothing regulates the current.
        """
        fault = self._led_faults.get(output)
        resistor_volts = max(
            0.0, self._supply_volts - (0 if fault == "short" else self._config.led_forward_volts)
        )
        designed_volts = self._config.supply_volts - self._config.led_forward_volts
        # If the supply is not above the LED's forward voltage, the LEDs must be fed from another rail.
        scale = resistor_volts / designed_volts if designed_volts > 0 else 1.0
        return 0.0 if fault == "open" else self.loads_ma[output] * scale

    def _set_led_fault(self, fault: str, now_ns: int, channel: float) -> None:
        super()._set_led_fault(fault, now_ns, channel)
        if (load_ma := self._load_ma(int(channel))) > I_OL_MAX_MA:
            self._violate(now_ns, f"output {channel:g} sinks {load_ma:.0f} mA when it is on; the most is 25")

    def _set_supply(self, now_ns: int, volts: float) -> None:
        self._supply_volts = volts
        if volts < V_POR_VOLTS:
            self.brown_out(now_ns)
        elif volts > V_CC_MAX_VOLTS:
            self._violate(now_ns, f"the supply was {volts:g} V; the most is 7")

    def _set_temperature(self, now_ns: int, celsius: float) -> None:
        if celsius > T_J_MAX_CELSIUS:  # This chip has no thermal shutdown.
            self._violate(now_ns, f"the junction was at {celsius:g} °C; the most is 150")

    def _set_inputs(self, now_ns: int, mask: float) -> None:
        self._outside_levels = checked_integer(mask, 0, 0xFFFF, "the mask")

    def _swap_leds(self, now_ns: int, value: float) -> None:
        """Exchange the LEDs of the two outputs whose bits are set. 0 puts every LED back."""
        mask, wired = checked_integer(value, 0, 0xFFFF, "the mask"), self._wired_outputs
        if mask.bit_count() not in (0, 2):
            raise InvalidRequestError("the mask must have two bits set, as 0x50 has for the outputs 4 and 6")
        if mask:
            first, second = (led for led in range(16) if mask >> led & 1)
            wired[first], wired[second] = wired[second], wired[first]
        else:
            wired.sort()

    def _press(self, now_ns: int, pin: float) -> None:
        """Press a button between this pin and ground. With the fault `open` on that pin, the button is dead."""
        self._pressed_until_ns[checked_integer(pin, 0, 15, "the channel")] = now_ns + LONGEST_PRESS_NS

    def _release(self, now_ns: int, pin: float) -> None:
        self._pressed_until_ns[checked_integer(pin, 0, 15, "the channel")] = 0

    def advance(self, now_ns: int) -> None:
        """Only the buttons depend on time, since currents are means over the blink period."""
        self._now_ns = now_ns

    def brown_out(self, now_ns: int) -> None:
        self._registers[:] = AFTER_RESET

    def _set_nacks(self, now_ns: int, count: float) -> None:
        self._nacks_to_send = checked_integer(count, 0, 1_000_000_000, "the number of transfers")

    def _set_unplugged(self, now_ns: int, unplugged: float) -> None:
        self._unplugged = bool(checked_integer(unplugged, 0, 1, "unplug"))
        if self._unplugged:
            self.brown_out(now_ns)
