"""What logind knows of idleness: whether a program forbids it, and when the system has slept."""

from collections.abc import Callable

from backlightd import names
from backlightd.dbus.calls import plain
from backlightd.dbus.connection import Connection
from backlightd.errors import BusError

NAME, PATH, MANAGER = "org.freedesktop.login1", "/org/freedesktop/login1", "org.freedesktop.login1.Manager"
TIMEOUT_S = 5


def _forbids_idle(blocked: object) -> bool:
    return "idle" in str(blocked).split(":")


class Inhibitors:
    def __init__(self, on_activity: Callable[[], None]) -> None:
        """An inhibitor's start and end are activity, and so is a resume."""
        self.is_inhibited = False
        self._on_activity = on_activity

    async def watch(self, connection: Connection) -> None:
        await connection.subscribe(
            NAME, names.PROPERTIES, lambda *signal: self._update(plain(signal[3][1])), path=PATH
        )
        await connection.subscribe(NAME, MANAGER, lambda *_: self._on_activity(), member="PrepareForSleep")
        await connection.watch_name(
            NAME, lambda owner: None if owner else self._update({"BlockInhibited": ""})
        )
        self._connection = connection

    async def ask(self) -> bool:
        """logind does not announce the inhibitors that it had before we listened, or before it restarted."""
        try:
            question = f"{names.PROPERTIES}.Get", "ss", MANAGER, "BlockInhibited"
            [blocked] = await self._connection.call(NAME, PATH, *question, timeout_s=TIMEOUT_S)
        except BusError:
            return False
        self.is_inhibited = _forbids_idle(plain(blocked))
        return self.is_inhibited

    def _update(self, properties: dict[str, object]) -> None:
        if (
            "BlockInhibited" in properties
            and _forbids_idle(properties["BlockInhibited"]) != self.is_inhibited
        ):
            self.is_inhibited = not self.is_inhibited
            self._on_activity()
