"""A validated board. Fields are named as the config's keys are."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Literal


@dataclass(frozen=True, slots=True)
class GpioSpec:
    transport: ClassVar[str] = "gpio"
    line: str | int
    chip: str | None = None
    active_low: bool = False

    def __str__(self) -> str:
        return f"GPIO line {self.line}" + (f" of {self.chip}" if self.chip else "")


@dataclass(frozen=True, slots=True)
class UartSpec:
    transport: ClassVar[str] = "uart"
    uart: str
    baud: int | None = None  # None is 115,200.

    def __str__(self) -> str:
        return f"UART {self.uart}"


@dataclass(frozen=True, slots=True)
class PwmSpec:
    transport: ClassVar[str] = "pwm"
    chip: str | int
    channel: int
    frequency_hz: float
    inverted: bool = False  # True if the duty cycle is the share of the period for which the output is low.

    @property
    def period_ns(self) -> int:
        return round(1e9 / self.frequency_hz)

    def __str__(self) -> str:
        return f"channel {self.channel} of PWM chip {self.chip}"


@dataclass(frozen=True, slots=True)
class I2cSpec:
    transport: ClassVar[str] = "i2c"
    bus: str | int
    address: int

    def __str__(self) -> str:
        return f"address {self.address:#04x} on I²C bus {self.bus}"


@dataclass(frozen=True, slots=True)
class ClassSpec:
    """A device of /sys/class, by its name, a glob, or "auto". Or, with `devices`, all that match a list of those."""

    transport: ClassVar[str] = "sysfs"
    device_class: str
    device: str
    devices: tuple[str, ...] = ()

    @property
    def is_auto(self) -> bool:
        return self.device == "auto" and not self.devices

    @property
    def patterns(self) -> tuple[str, ...]:
        return self.devices or (self.device,)

    def __str__(self) -> str:
        which = f"set {', '.join(sorted(self.devices))}" if self.devices else f"device {self.device}"
        return f"the {which} of /sys/class/{self.device_class}"


OneWireSpec = GpioSpec | UartSpec
Spec = OneWireSpec | PwmSpec | I2cSpec | ClassSpec


@dataclass(frozen=True, slots=True, kw_only=True)
class ChipConfig:
    model: ClassVar[str]
    # The config keys of connections that play no part in setting the brightness, such as a reset line.
    auxiliary_wiring_keys: ClassVar[tuple[str, ...]] = ()
    # Whether a kernel driver has the chip under /sys/class already, so that its light needs no second device there.
    is_kernel_device: ClassVar[bool] = False
    name: str
    supply_volts: float
    led_forward_volts: float

    @property
    def wiring(self) -> dict[str, Spec]:
        """The connections to the host, by config key."""
        values = {key: getattr(self, key) for key in self.__dataclass_fields__}
        return {key: value for key, value in values.items() if isinstance(value, Spec)}

    @property
    def _light_wiring(self) -> list[Spec]:
        return [spec for key, spec in self.wiring.items() if key not in self.auxiliary_wiring_keys]

    @property
    def transport(self) -> str:
        return "+".join(spec.transport for spec in self._light_wiring)

    @property
    def hardware_identity(self) -> tuple[str, ...]:
        """The model and the wiring. Two configs that agree in these describe the same part, whatever its name."""
        return self.model, *map(str, self._light_wiring)

    @property
    def led_count(self) -> int:
        """How many LEDs there are, for a chip that drives a single light."""
        return int(getattr(self, "leds", 1))

    @property
    def usual_kind(self) -> str:
        """The default kind of the light, for a chip that drives a single light."""
        return "display"

    @property
    def is_current_known(self) -> bool:
        """Whether this chip's LED currents are real milliamps. If not, they are only shares of the full light."""
        return True

    def errors(self) -> Iterator[tuple[str, str]]:
        """Yield the errors that involve several keys. Each is a key, or "" for the whole chip, and a message."""
        yield from ()

    def warnings(self) -> Iterator[tuple[str, str]]:
        """Yield the settings that load but are probably mistakes, in the same form as `errors`."""
        yield from ()


Color = tuple[float, float, float]  # sRGB, from 0 to 1.


@dataclass(frozen=True, slots=True, kw_only=True)
class StepConfig:
    brightness: float  # A share of its pattern's brightness.
    color: Color | None = None
    fade_ms: int = 0
    hold_ms: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class PatternConfig:
    """At most one of `breathe_ms`, `blink_ms` and `steps` is set. With none, the pattern is steady."""

    name: str
    lights: tuple[str, ...]
    brightness: float
    color: Color | None
    breathe_ms: int | None
    blink_ms: tuple[int, int] | None
    steps: tuple[StepConfig, ...]
    repeat: int | None
    priority: int
    urgent: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class LightConfig:
    name: str
    chip: str
    kind: Literal["display", "keyboard", "indicator"]
    curve: Literal["perceptual", "linear"]
    default: float  # The Brightness, from 0 to 1, while none has been saved.
    min: float  # The Brightness at which steps down stop.
    max_current_ma: float | None
    sysfs_name: str  # Empty for no device.
    sysfs_class: Literal["backlight", "leds"] | None = None  # With None, the light's kind decides.
    sysfs_type: Literal["platform", "firmware", "raw"] = "platform"
    connector: str | None = None  # The display's DRM connector, such as DSI-1.
    min_current_ma: float | None = None
    in_suspend: Literal["off", "keep"] = "off"
    channels: tuple[int, ...] = ()
    rgb: tuple[int, ...] = ()
    # One LED's current when it is fully on. It is 0 on a chip that has no channels.
    led_current_ma: float = 0.0
    white_balance: tuple[float, ...] = (1.0, 1.0, 1.0)
    # Which of the keys "kind" and "default" the config omits, so that the kernel device decides them.
    left_out: tuple[str, ...] = field(default=(), repr=False)
    patterns: tuple[PatternConfig, ...] = field(default=(), repr=False)  # Those that name this light.

    @property
    def outputs(self) -> tuple[int, ...]:
        return self.rgb or self.channels


@dataclass(frozen=True, slots=True, kw_only=True)
class PinConfig:
    name: str
    chip: str
    channel: int
    direction: Literal["input", "output"]
    default: bool
    poll_ms: int


@dataclass(frozen=True, slots=True)
class BoardConfig:
    chips: dict[str, ChipConfig]
    lights: dict[str, LightConfig]
    pins: dict[str, PinConfig]
    warnings: tuple[str, ...] = ()
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)  # The names of each group's lights.
    patterns: dict[str, PatternConfig] = field(default_factory=dict)

    @property
    def default_light(self) -> str | None:
        displays = (light.name for light in self.lights.values() if light.kind == "display")
        return next(displays, next(iter(self.lights), None))
