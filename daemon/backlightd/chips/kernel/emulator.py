"""Emulated devices of /sys/class/backlight and /sys/class/leds, with a kernel driver and LEDs behind them.

They follow Linux 6.12: backlight.c, pwm_bl.c and amdgpu_dm.c for a backlight, and led-class.c, led-triggers.c,
led-class-multicolor.c and leds-pwm.c for a LED. Without full_current_ma, full light counts as 1 mA.
"""

import errno
import os
import re
from abc import abstractmethod
from dataclasses import dataclass

from backlightd.chips.kernel.settings import KernelConfig
from backlightd.emulator.chip import checked_integer, checked_number
from backlightd.emulator.class_device import ClassNode, HasClassNodes
from backlightd.errors import InvalidRequestError

# As on many real parts, the kernel driver's order is not red, green, blue.
DRIVER_COLOR_ORDER = ("green", "red", "blue")
TRIGGERS = ("none", "timer", "heartbeat")
AMDGPU_FULL_SIGNAL, AMDGPU_USUAL_FLOOR = 255, 12


def _error(number: int) -> OSError:
    return OSError(number, os.strerror(number))


def _unsigned(text: str) -> int:
    if not text.isdecimal():
        raise _error(errno.EINVAL)
    return int(text)


@dataclass
class Circuit:
    """What lies behind the kernel's class. None of it shows in sysfs."""

    # The device tree has the PWM's polarity wrong, so the LEDs are lit while the kernel takes the output for inactive.
    has_wrong_polarity: bool
    # pwm_bl has an enable line or a supply to switch.
    has_enable_line: bool = False
    # If above 0, the driver is amdgpu and not pwm_bl, and this is the firmware's lowest signal.
    floor: int = 0
    # The fraction of full light that a backlight still gives at 0 until it is blanked, as some other drivers' do.
    glow: float = 0.0

    def lit_share(self, duty: float) -> float:
        return 1 - duty if self.has_wrong_polarity else duty


class _Node(ClassNode):
    def __init__(self, name: str, circuit: Circuit, output_count: int) -> None:
        super().__init__(name)
        self.circuit = circuit
        self.output_count = output_count
        self.maximum = 255
        self.brightness = 0
        self.failures_left = 0
        # The share of the time for which each output is lit, as the driver has last set the hardware.
        self.duties: list[float] = []
        self.probe_driver()

    def _is_failing(self) -> bool:
        is_failing, self.failures_left = self.failures_left > 0, max(0, self.failures_left - 1)
        return is_failing

    @abstractmethod
    def probe_driver(self) -> None:
        """Start as a device does whose driver has just been bound."""

    @abstractmethod
    def drive_hardware(self) -> None: ...

    @abstractmethod
    def store(self, attribute: str, text: str) -> None: ...


class _Backlight(_Node):
    def probe_driver(self) -> None:
        self.brightness = self.bl_power = 0
        self.dpms = "On"
        self.drive_hardware()

    def attributes(self) -> dict[str, str]:
        numbers = {"brightness": self.brightness, "max_brightness": self.maximum, "bl_power": self.bl_power}
        return {name: str(number) for name, number in numbers.items()} | {"scale": "unknown"}

    def store(self, attribute: str, text: str) -> None:
        value = _unsigned(text)
        if attribute == "brightness":
            # The class announces even a write that fails, and keeps a value that the driver could not set.
            self.on_event(attribute)
            if value > self.maximum:
                raise _error(errno.EINVAL)
            self.brightness = value
            if self._is_failing():
                raise _error(errno.EIO)
            self.drive_hardware()
            return
        # bl_power reaches the driver only if it changes, and goes back if the driver fails.
        if value != self.bl_power:
            if self._is_failing():
                raise _error(errno.EIO)
            self.bl_power = value
            self.drive_hardware()
        self.on_event(attribute)

    def set_display_off(self, is_off: bool) -> None:
        """A DRM panel sets bl_power, and a blank flag that sysfs cannot clear. amdgpu switches the panel itself."""
        self.dpms = "Off" if is_off else "On"
        if not self.circuit.floor:
            self.bl_power = 4 if is_off else 0
        self.drive_hardware()

    @property
    def is_blank(self) -> bool:
        return self.dpms == "Off" or (self.bl_power != 0 and not self.circuit.floor)

    def drive_hardware(self) -> None:
        self.duties = [self._amdgpu_duty() if self.circuit.floor else self._pwm_bl_duty()]

    def _pwm_bl_duty(self) -> float:
        value = 0 if self.is_blank else self.brightness
        # At 0 the driver drops its enable line. If it has none, it keeps the PWM running, with a duty of 0.
        if value == 0 and self.circuit.has_enable_line:
            return 0.0
        return self.circuit.lit_share(value / self.maximum)

    def _amdgpu_duty(self) -> float:
        """The driver takes the stored brightness whatever bl_power says, and spreads it from the floor upwards."""
        if self.dpms == "Off":
            return 0.0
        lowest = self.circuit.floor / AMDGPU_FULL_SIGNAL
        return self.circuit.lit_share(lowest + (1 - lowest) * self.brightness / self.maximum)


class _Led(_Node):
    def probe_driver(self) -> None:
        # With a wrong polarity, the boot scripts are taken to have darkened the LED.
        self.brightness = self.maximum if self.circuit.has_wrong_polarity else 0
        self._intensities = [self.brightness] * self.output_count
        self.trigger = "none"
        self.drive_hardware()

    def attributes(self) -> dict[str, str]:
        files = {"brightness": str(self.brightness), "max_brightness": str(self.maximum)}
        files["trigger"] = " ".join(f"[{each}]" if each == self.trigger else each for each in TRIGGERS)
        if self.output_count > 1:
            files["multi_index"] = " ".join(DRIVER_COLOR_ORDER)
            files["multi_intensity"] = " ".join(map(str, self._intensities))
        return files

    def store(self, attribute: str, text: str) -> None:
        # The class never passes on its driver's errors. It fails only while the kernel keeps the LED for itself.
        if self._is_failing():
            raise _error(errno.EBUSY)
        if attribute == "trigger":
            if text not in TRIGGERS:
                raise _error(errno.EINVAL)
            # A trigger that is removed leaves the LED at 0.
            if self.trigger != "none":
                self.brightness = 0
            self.trigger = text
        elif attribute == "multi_intensity":
            if len(words := text.split(" ")) != self.output_count:
                raise _error(errno.EINVAL)
            self._intensities = [_unsigned(word) for word in words]
        else:
            self.brightness = min(_unsigned(text), self.maximum)
            if self.brightness == 0:
                self.trigger = "none"
        self.drive_hardware()
        self.on_event(attribute)

    def drive_hardware(self) -> None:
        values = [self.brightness]
        if self.output_count > 1:
            by_color = dict(zip(DRIVER_COLOR_ORDER, self._intensities, strict=True))
            products = (self.brightness * by_color[color] for color in ("red", "green", "blue"))
            values = [(product + self.maximum // 2) // self.maximum for product in products]
        self.duties = [self.circuit.lit_share(value / self.maximum) for value in values]


class EmulatedKernelDevice(HasClassNodes):
    """Each name or glob of the config is one device. A LED whose name has "rgb" or "multicolor" has three colours."""

    wires = ()
    numeric_signals = ("brightness",)

    def __init__(self, config: KernelConfig) -> None:
        self._config = config
        self._circuit = Circuit(has_wrong_polarity=config.inverted)
        if config.device.device.startswith("amdgpu_bl"):
            self._circuit.floor = AMDGPU_USUAL_FLOOR
        names = (re.sub(r"[*?\[\]]", "", pattern) or "0" for pattern in config.device.patterns)
        self.nodes: list[_Node] = [self._new_node(name) for name in dict.fromkeys(names)]
        # The device that a fault hits.
        self._chosen = self.nodes[0]
        super().__init__(sum(node.output_count for node in self.nodes))
        for unknowable in ("supply", "temperature", "short"):
            del self.faults[unknowable]
        self.faults |= {
            "write": lambda now_ns, value: self._outside_write(now_ns, "brightness", value, self.maximum),
            # This stands for an error on the bus behind the kernel's driver.
            "nack": self._fail_next_writes,
            "unplug": self._set_unplugged,
            "max": self._set_maximum,
            "polarity": self._set_polarity,
        }
        if config.is_led:
            self.faults |= {"trigger": self._set_trigger, "member": self._choose_member}
        else:
            self.faults |= {
                "bl_power": lambda now_ns, value: self._outside_write(now_ns, "bl_power", value, 4),
                "dpms": self._set_dpms,
                "enable": self._set_enable_line,
                "floor": self._set_floor,
                "glow": self._set_glow,
            }

    def _new_node(self, name: str) -> _Node:
        if self._config.is_led:
            return _Led(name, self._circuit, 3 if re.search("rgb|multicolor", name) else 1)
        return _Backlight("backlight" if self._config.device.is_auto else name, self._circuit, 1)

    @property
    def brightness(self) -> int:
        return self._chosen.brightness

    @property
    def maximum(self) -> int:
        return self._chosen.maximum

    @property
    def bl_power(self) -> int:
        return int(self._chosen.attributes()["bl_power"])

    def update_config(self, config: KernelConfig) -> None:
        if config.inverted != self._config.inverted:
            self._circuit.has_wrong_polarity = config.inverted
        self._config = config

    def store(self, now_ns: int, node: ClassNode, attribute: str, text: str) -> None:
        assert isinstance(node, _Node)
        try:
            node.store(attribute, text)
        except OSError as error:
            if error.errno == errno.EINVAL:
                self._violate(now_ns, f"the kernel refuses {text} for {attribute}")
            raise
        finally:
            self.record(now_ns, "brightness", self.nodes[0].brightness)
        self._trace_currents(now_ns)

    def _outputs_ma(self, now_ns: int) -> list[float]:
        shares = [self._light_of(node, duty) for node in self.nodes for duty in node.duties]
        full_ma = self._config.full_current_ma or 1.0
        return [0.0 if output in self._led_faults else full_ma * share for output, share in enumerate(shares)]

    def _light_of(self, node: _Node, duty: float) -> float:
        if not node.is_present:
            return 0.0
        if self._config.scale == "non-linear":
            # The driver has a table that follows CIE 1931.
            duty = duty / 9.033 if duty <= 0.08 else ((duty + 0.16) / 1.16) ** 3
        may_glow = isinstance(node, _Backlight) and not node.is_blank
        return duty or (self._circuit.glow if may_glow else 0.0)

    def condition(self, now_ns: int) -> str:
        if not all(node.is_present for node in self.nodes):
            return "absent"
        # A working chip reports the mode of its charge pump, and this device has none.
        return "off" if isinstance(self._chosen, _Backlight) and self._chosen.is_blank else "none"

    def _outside_write(self, now_ns: int, attribute: str, value: float, highest: int) -> None:
        try:
            self.store(now_ns, self._chosen, attribute, str(checked_integer(value, 0, highest, "the value")))
        except OSError as error:
            raise InvalidRequestError(f"the write has failed: {error.strerror}") from None

    def _choose_member(self, now_ns: int, index: float) -> None:
        self._chosen = self.nodes[checked_integer(index, 0, len(self.nodes) - 1, "the LED's number")]

    def _fail_next_writes(self, now_ns: int, count: float) -> None:
        self._chosen.failures_left = checked_integer(count, 0, 1_000_000, "the count")

    def _set_unplugged(self, now_ns: int, is_gone: float) -> None:
        node = self._chosen
        if bool(is_gone) != node.is_present:
            return
        node.is_present = not is_gone
        node.generation += 1
        node.probe_driver()
        node.on_event("")

    def _set_maximum(self, now_ns: int, maximum: float) -> None:
        """Replace the device with one that has this max_brightness."""
        self._chosen.maximum = checked_integer(maximum, 1, 1 << 24, "the maximum")
        self._set_unplugged(now_ns, True)
        self._set_unplugged(now_ns, False)

    def _set_trigger(self, now_ns: int, index: float) -> None:
        assert isinstance(self._chosen, _Led)
        self._chosen.trigger = TRIGGERS[checked_integer(index, 0, len(TRIGGERS) - 1, "the trigger's number")]

    def _set_dpms(self, now_ns: int, is_off: float) -> None:
        """Switch the panel off or on as the kernel itself does, which sends no inotify event."""
        assert isinstance(self._chosen, _Backlight)
        self._chosen.set_display_off(bool(is_off))

    def _set_polarity(self, now_ns: int, is_wrong: float) -> None:
        self._circuit.has_wrong_polarity = bool(is_wrong)
        for node in self.nodes:
            node.drive_hardware()

    def _set_enable_line(self, now_ns: int, has_one: float) -> None:
        self._circuit.has_enable_line = bool(has_one)
        self._chosen.drive_hardware()

    def _set_floor(self, now_ns: int, signal: float) -> None:
        self._circuit.floor = checked_integer(signal, 0, AMDGPU_FULL_SIGNAL - 1, "the floor")
        self._chosen.drive_hardware()

    def _set_glow(self, now_ns: int, share: float) -> None:
        self._circuit.glow = checked_number(share, 0, 1, "the share")

    def brown_out(self, now_ns: int) -> None:
        """Make the hardware lose its level, without the kernel knowing."""
        for node in self.nodes:
            node.duties = [0.0] * node.output_count

    def advance(self, now_ns: int) -> None:
        """Do nothing, since the device has no timers."""

    def _set_supply(self, now_ns: int, volts: float) -> None:
        """Do nothing. The device's supply is unknown, so this fault is not offered."""

    def _set_temperature(self, now_ns: int, celsius: float) -> None:
        """Do nothing. The device's limits are unknown, so this fault is not offered."""
