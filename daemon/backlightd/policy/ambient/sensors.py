"""Light sensors. A reading is in lux, and a failed or impossible reading raises BacklightError."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from backlightd import names
from backlightd.dbus.calls import plain
from backlightd.dbus.connection import Connection
from backlightd.errors import BacklightError, BusError, shown
from backlightd.hw.class_scan import sys_folder
from backlightd.hw.worker import BusThreads
from backlightd.policy.ambient.curve import MAX_LUX

PROXY, PROXY_PATH = "net.hadess.SensorProxy", "/net/hadess/SensorProxy"
PROXY_TIMEOUT_S = 5
_CHANNELS = (
    "illuminance_input",
    "illuminance0_input",
    "illuminance_raw",
    "illuminance0_raw",
    "intensity_both_raw",
    "intensity_clear_raw",
    "intensity_raw",
)
_SCALE_IS_GAIN = ("apds9960",)  # These drivers report their amplification as the scale, so divide by it.


class Sensor(Protocol):
    name: str

    async def read(self) -> float | None:
        """Returns the lux, or None while the sensor is still starting."""


def checked_lux(lux: float, sensor: str) -> float:
    if not 0 <= lux < 100 * MAX_LUX:  # Also refuses NaN.
        raise BacklightError(f"{sensor} reads {lux:g} lux, which cannot be")
    return min(lux, MAX_LUX)


def _channel(device: Path) -> Path | None:
    return next((path for name in _CHANNELS if (path := device / f"in_{name}").exists()), None)


def _number(path: Path) -> float:
    text = path.read_text(errors="replace").strip()
    try:
        return float(text)
    except ValueError:
        raise BacklightError(f"{path} reads {shown(text)}, which is not a number") from None


def _name_of(device: Path) -> str:
    try:
        return (device / "name").read_text(errors="replace").strip()
    except OSError:
        return ""


class IioSensor:
    def __init__(self, device: Path, name: str = "") -> None:
        """`device` is the sensor's folder or, if `name` is given, the folder of all IIO devices.

        A named sensor is looked up at each read, because the devices' numbers can change at any time.
        """
        self.name = name or str(device)
        self._device = device
        self._name = name
        # A read takes up to a second, and may never end, so it runs in a thread.
        self._runner = BusThreads().runner("sensor", self.name)

    async def read(self) -> float:
        try:
            return checked_lux(await self._runner.run(self._read), self.name)
        except OSError as error:
            raise BacklightError(f"cannot read {error.filename or self.name}: {error.strerror}") from None

    def _find(self) -> Path:
        if not self._name:
            return self._device
        named = {_name_of(each): each for each in sorted(self._device.glob("*"))[::-1] if _channel(each)}
        if self._name not in named:
            raise BacklightError(
                f"no light sensor is named {shown(self._name)}; there are: {', '.join(named) or 'none'}"
            )
        return named[self._name]

    def _read(self) -> float:
        if (channel := _channel(device := self._find())) is None:
            raise BacklightError(f"{self.name} has no in_illuminance_input or the like")
        if channel.name.endswith("_input"):
            return _number(channel)
        stem = channel.name.removesuffix("_raw")

        def attribute(name: str, default: float) -> float:
            shared = re.sub("(0|_both|_clear)$", "", stem)  # Channels of one kind can share an attribute.
            paths = (device / f"{each}_{name}" for each in (stem, shared))
            return next((_number(path) for path in paths if path.exists()), default)

        counts, scale = _number(channel) + attribute("offset", 0), attribute("scale", 1)
        return counts / (scale or 1) if _name_of(device) in _SCALE_IS_GAIN else counts * scale


class ProxySensor:
    """Reads iio-sensor-proxy. It polls instead of waiting for signals, so that a hung service is noticed."""

    name = "iio-sensor-proxy"

    def __init__(self, connection: Callable[[], Connection]) -> None:
        self._connection = connection
        self._claim: tuple[Connection, str] | None = None
        self._unanswered_claim: tuple[Connection, str] | None = None

    async def properties(self) -> dict[str, object]:
        call = (PROXY, PROXY_PATH, f"{names.PROPERTIES}.GetAll", "s", PROXY)
        return dict(plain((await self._connection().call(*call, timeout_s=PROXY_TIMEOUT_S))[0]))

    async def read(self) -> float | None:
        try:
            values, connection = await self.properties(), self._connection()
            if not values.get("HasAmbientLight"):
                self._claim = None
                raise BacklightError(f"{self.name} has no light sensor")
            if (claim := (connection, await connection.ask_bus("GetNameOwner", "s", PROXY))) != self._claim:
                await self._claim_light(claim)
                return None  # The values were read before the claim, and an unclaimed sensor reads 0.
        except BusError as error:
            raise BacklightError(f"cannot read {self.name}: {error}") from None
        level = values.get("LightLevel")
        level = checked_lux(level if isinstance(level, float) else float("nan"), self.name)
        if self._unanswered_claim == self._claim and not level:
            raise BacklightError(f"{self.name} has had no reading from its sensor; check the sensor's driver")
        self._unanswered_claim = None
        # "vendor" is a percentage, which is spread over four decades.
        return 10 ** (min(level, 100) / 25) - 1 if values.get("LightLevelUnit") == "vendor" else level

    async def _claim_light(self, claim: tuple[Connection, str]) -> None:
        """From 3.7 on, the proxy answers a first claim only once the sensor has delivered, but a second one at once.

        So after an unanswered claim, a level of 0 may be just the proxy's initial value.
        """
        try:
            await claim[0].call(PROXY, PROXY_PATH, f"{PROXY}.ClaimLight", timeout_s=PROXY_TIMEOUT_S)
        except BusError as error:
            if not error.name.endswith(".AccessDenied"):
                self._unanswered_claim = claim
            raise
        self._claim = claim


async def open_sensor(
    choice: str | None, connection: Callable[[], Connection], devices: Path | None = None
) -> Sensor:
    devices = devices or sys_folder() / "bus/iio/devices"
    if choice and choice != "proxy":
        return (
            IioSensor(Path(choice)) if "/" in choice or Path(choice).is_dir() else IioSensor(devices, choice)
        )
    proxy = ProxySensor(connection)
    try:
        if choice or (await proxy.properties()).get("HasAmbientLight"):
            return proxy
    except BusError:
        pass
    if device := next((device for device in sorted(devices.glob("*")) if _channel(device)), None):
        return IioSensor(devices, name) if (name := _name_of(device)) else IioSensor(device)
    raise BacklightError(
        f"no light sensor in iio-sensor-proxy or {devices}; load its driver, or give --sensor"
    )
