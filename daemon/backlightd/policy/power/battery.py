"""The battery, as UPower tells of it."""

import asyncio
from collections.abc import Callable
from typing import Any, NamedTuple

from backlightd import names
from backlightd.dbus.calls import plain
from backlightd.dbus.connection import Connection
from backlightd.errors import BacklightError, BusError, NoBusError
from backlightd.policy.power.debounce import Debounced
from backlightd.policy.power.settings import CHARGED, CHARGING, ON_BATTERY

UPOWER, ROOT_PATH = "org.freedesktop.UPower", "/org/freedesktop/UPower"
# This device stands for all of the machine's own batteries together.
DEVICE, DEVICE_PATH = f"{UPOWER}.Device", f"{ROOT_PATH}/devices/DisplayDevice"
_PROPERTIES = {"OnBattery", "IsPresent", "State", "Percentage"}

NO_BATTERY, PLUGGED_IN = "no_battery", "plugged_in"
DRAINING, WAITING = "draining", "waiting"
_CHARGE_BY_STATE = {1: CHARGING, 2: DRAINING, 3: DRAINING, 4: CHARGED}
PENDING_CHARGE = 5
# A battery that waits for a charge with at least this much is taken to rest at its charge limit.
LOWEST_CHARGE_LIMIT = 0.5
SETTLE_S = 2.0
# A weak charger stops charging whenever the load rises, and a gauge can read 0 after a boot or a resume.
DOUBT_S = 60.0


class Reading(NamedTuple):
    supply: str = NO_BATTERY  # Or ON_BATTERY, or PLUGGED_IN.
    charge: str = WAITING  # Or CHARGING, CHARGED or DRAINING.
    share: float = 0.0


async def read_battery(connection: Connection) -> Reading:
    """This starts UPower, if the bus can do that."""
    values: dict[str, Any] = {}
    for path, interface in ((ROOT_PATH, UPOWER), (DEVICE_PATH, DEVICE)):
        try:
            [found] = await connection.call(UPOWER, path, f"{names.PROPERTIES}.GetAll", "s", interface)
        except NoBusError:
            raise
        except BusError as error:
            raise BacklightError(f"cannot ask UPower ({error}); install and start upower") from None
        values |= plain(found)
    if not values.get("IsPresent"):
        return Reading()
    state, share = values.get("State", 0), values.get("Percentage", 0) / 100
    is_at_limit = state == PENDING_CHARGE and share >= LOWEST_CHARGE_LIMIT
    charge = CHARGED if is_at_limit else _CHARGE_BY_STATE.get(state, WAITING)
    return Reading(ON_BATTERY if values.get("OnBattery") else PLUGGED_IN, charge, share)


class Battery:
    """Follows UPower's signals, and smooths what they say."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.reading: Reading | None = None  # None until UPower has answered, or has failed to.
        self.problem: str | None = None
        self._on_change = on_change
        self._supply = Debounced(NO_BATTERY, self._update)
        self._charge = Debounced(WAITING, self._update)
        self._was_charging = self._has_weak_charger = False
        self._connection: Connection | None = None
        self._is_gone = False
        self._is_stale = asyncio.Event()

    @property
    def state(self) -> str:
        """NO_BATTERY, ON_BATTERY, or what the charger achieves."""
        return self._charge.value if self._supply.value == PLUGGED_IN else self._supply.value

    @property
    def is_running_down(self) -> bool:
        """A weak charger counts for nothing, or it would lift the very limit that lets it charge."""
        return self.state in (ON_BATTERY, DRAINING) or self._has_weak_charger

    async def watch(self, connection: Connection) -> None:
        for path in (ROOT_PATH, DEVICE_PATH):
            await connection.subscribe(UPOWER, names.PROPERTIES, self._on_properties, path=path)
        await connection.watch_name(UPOWER, self._on_owner)
        self._connection, self._is_gone = connection, False
        self._is_stale.set()

    def _on_owner(self, owner: str) -> None:
        self._is_gone = not owner
        self._is_stale.set()

    def _on_properties(self, sender: str, path: str, member: str, values: list[Any]) -> None:
        if self.problem or _PROPERTIES & {*values[1], *values[2]}:
            self._is_stale.set()

    async def follow(self) -> None:
        try:
            while await self._is_stale.wait():
                self._is_stale.clear()
                await self._read()
        finally:
            self._supply.cancel()
            self._charge.cancel()

    async def _read(self) -> None:
        assert self._connection
        try:
            # Asking would start a UPower that somebody has just stopped.
            if self._is_gone:
                raise BacklightError("UPower has stopped; run: systemctl start upower")
            self.reading, self.problem = await read_battery(self._connection), None
        except NoBusError:
            return
        except BacklightError as error:
            self.reading, self.problem = Reading(), str(error)
        self._update()

    def _update(self) -> None:
        assert self.reading
        supply, charge, _ = self.reading
        self._supply.offer(supply, 0 if self._supply.value == NO_BATTERY else SETTLE_S)
        if self._supply.value != PLUGGED_IN:
            self._charge.offer(WAITING, 0)
            self._was_charging = self._has_weak_charger = False
        elif supply != PLUGGED_IN:
            self._charge.cancel()
        elif self._charge.value in (CHARGING, CHARGED):
            self._charge.offer(charge, SETTLE_S if charge in (CHARGING, CHARGED) else DOUBT_S)
        else:
            self._charge.offer(charge, 0)
        self._was_charging |= self.state == CHARGING
        self._has_weak_charger |= self._was_charging and self.state == DRAINING
        self._on_change()
