"""What the bridge module and uleds have in common. An open fd is a device, and closing it removes the device."""

from pathlib import Path
from typing import NamedTuple, Protocol

from backlightd.config.model import LightConfig

MAX_VALUE = 1000
CLASSES = Path("/sys/class")
FD_PREFIX = "led-"


class Values(NamedTuple):
    """None is no news of that one."""

    brightness: int | None = None
    power: bool | None = None


class Device(Protocol):
    def read(self) -> Values:
        """What was written to it since the last call. Its fd is readable when there is something."""

    def show(self, values: Values) -> None: ...

    def detach(self) -> None:
        """Stop using it. The fd stays open."""


class Provider(Protocol):
    name: str
    node: Path

    def folder(self, light: LightConfig) -> Path: ...

    def fd_name(self, light: LightConfig) -> str:
        """It differs whenever the device would, so that a changed config cannot adopt the wrong one."""

    def is_waiting(self, light: LightConfig) -> str | None:
        """What is still missing for the device to be as the config wants. It can be made all the same."""

    def create(self, light: LightConfig, brightness: int) -> int:
        """Raises OSError."""

    def attach(self, light: LightConfig, fd: int) -> Device: ...


def fd_name_of(*words: str) -> str:
    return FD_PREFIX + "/".join(words).replace(":", "%3A").replace("+", "%2B")  # systemd allows no colon.
