"""Backlight devices and LEDs through our own kernel module. daemon/bridge/backlightd_bridge.h has its interface."""

import os
import struct
from pathlib import Path

from backlightd.config.model import LightConfig
from backlightd.system.sysfs import provider
from backlightd.system.sysfs.provider import MAX_VALUE, Values, fd_store_name_of

VERSION = 1
SETUP = struct.Struct("=4I64s64s")
STATE = struct.Struct("=3I")
# In the order of `enum bridge_kind`: a LED, and then the three types of backlight.
KINDS = ("leds", "raw", "platform", "firmware")
# The bits of a state's `fields`, which say which of the state's two values are valid.
BRIGHTNESS, BLANK = 1, 2


def _bridge_kind(light: LightConfig) -> str:
    sysfs_class = light.sysfs_class or ("backlight" if light.kind == "display" else "leds")
    return light.sysfs_type if sysfs_class == "backlight" else "leds"


def _connectors() -> dict[str, str]:
    """Maps both names of each DRM connector, as in DSI-1 and card0-DSI-1, to the longer one."""
    names = sorted((path.name for path in (provider.CLASSES / "drm").glob("card*-*")), reverse=True)
    return {alias: name for name in names for alias in (name, name.partition("-")[2])}


def _parent_connector(light: LightConfig) -> str:
    return _connectors().get(light.connector, "") if light.connector and _bridge_kind(light) != "leds" else ""


class Bridge:
    name = "bridge"
    node = Path("/dev/backlightd-bridge")

    def folder(self, light: LightConfig) -> Path:
        return (
            provider.CLASSES / ("leds" if _bridge_kind(light) == "leds" else "backlight") / light.sysfs_name
        )

    def fd_store_name(self, light: LightConfig) -> str:
        return fd_store_name_of(light.sysfs_name, _bridge_kind(light), _parent_connector(light))

    def missing_parent_message(self, light: LightConfig) -> str | None:
        if not light.connector or _bridge_kind(light) == "leds" or _parent_connector(light):
            return None
        known = ", ".join(sorted(name for name in _connectors() if not name.startswith("card"))) or "none"
        return f"{light.name} has no parent in sysfs: there is no connector {light.connector} (there are: {known})"

    def create(self, light: LightConfig, brightness: int) -> int:
        names = light.sysfs_name.encode(), _parent_connector(light).encode()
        fd = os.open(self.node, os.O_RDWR | os.O_NONBLOCK)
        try:
            os.write(fd, SETUP.pack(VERSION, KINDS.index(_bridge_kind(light)), MAX_VALUE, brightness, *names))
        except OSError:
            os.close(fd)
            raise
        return fd

    def attach(self, light: LightConfig, fd: int) -> "BridgeDevice":
        return BridgeDevice(fd)


class BridgeDevice:
    def __init__(self, fd: int) -> None:
        self._fd = fd

    def read(self) -> Values:
        try:
            fields, brightness, blank = STATE.unpack(os.read(self._fd, STATE.size))
        except BlockingIOError:
            return Values()
        return Values(brightness if fields & BRIGHTNESS else None, not blank if fields & BLANK else None)

    def publish(self, values: Values) -> None:
        fields = (0 if values.brightness is None else BRIGHTNESS) | (0 if values.power is None else BLANK)
        os.write(self._fd, STATE.pack(fields, values.brightness or 0, values.power is False))

    def detach(self) -> None:
        pass
