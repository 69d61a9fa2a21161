"""Keeps a policy's view equal to what the daemon publishes, through reloads, restarts and a lost bus."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

from backlightd import names
from backlightd.client import Client, Light, LightState, NotRunningError
from backlightd.dbus.calls import plain
from backlightd.dbus.connection import Connection
from backlightd.errors import BacklightError, BusError
from backlightd.policy.loop.policy import Policy
from backlightd.policy.loop.view import Properties, View

# These change at every step of a fade, and policies ignore them, except for whether Level is 0.
_FADE_PROPERTIES = {"Level", "CurrentMilliamps"}
# These decide which lights a configured name stands for.
_NAMING_PROPERTIES = {"Groups", "DefaultLight"}


async def read_view(client: Client) -> View:
    """Reads the daemon's whole state, without starting the daemon. From then on the client calls only that daemon."""
    try:
        client.destination = await client.connection.ask_bus("GetNameOwner", "s", names.BUS_NAME)
    except BusError as error:
        if error.name.endswith(".NameHasNoOwner"):
            raise NotRunningError("backlightd is not running") from None
        raise
    objects, root = await client.objects(), await client.properties(names.ROOT_PATH, "")
    if "Pauses" not in root:
        raise BacklightError("the running backlightd is older than this program, and must be restarted")
    return View(client.destination, objects, _unwrapped(root), client.connection.unique_name)


class ViewMirror:
    def __init__(self, bus: str, policy: Policy, on_change: Callable[[], None]) -> None:
        # While this is true, the view may show objects that are gone, so no call may be based on the view.
        self.is_stale = True
        self._bus = bus
        self._policy = policy
        self._on_change = on_change
        # The changes that arrive during `load`. They may be newer than what `load` reads, so they are applied again.
        self._changes_during_load: list[Callable[[View], object]] | None = None
        self._adjusted_path = ""  # The light whose next Brightness no person has chosen.

    @property
    def is_connected(self) -> bool:
        return not self.client.connection.closed.is_set()

    async def connect(self) -> None:
        connection = await Connection(self._bus).open()
        self.client = self._policy.client = client = Client(connection)
        self._bus_lost = asyncio.create_task(connection.closed.wait())
        self._bus_lost.add_done_callback(
            lambda _: self._on_daemon_gone_or_replaced() if client is self.client else None
        )
        try:
            await connection.watch_name(names.BUS_NAME, lambda _: self._on_daemon_gone_or_replaced())
            await connection.subscribe(names.BUS_NAME, names.OBJECT_MANAGER, lambda *_: self.mark_stale())
            await connection.subscribe(names.BUS_NAME, names.MANAGER, self._on_stopping, member="Stopping")
            if self._policy.needs_light_state:
                await connection.subscribe(names.BUS_NAME, names.HOLDS, self._on_adjusted, member="Adjusted")
                await client.on_properties(self._on_properties)
                await client.on_brightness(self._on_brightness)
                await client.on_woken(self._on_woken)
            else:
                for interface in (names.MANAGER, names.HOLDS):
                    await client.on_properties(self._on_properties, interface)
            await self._policy.on_connect(connection)
        except BaseException:
            connection.close()
            raise

    def close(self) -> None:
        """Leaves the bus, which makes the daemon end this program's holds."""
        self.client.connection.close()

    async def load(self) -> None:
        """Reads the daemon's whole state. If the daemon is not running, the view stays empty until it starts."""
        self.is_stale, self._changes_during_load = False, []
        try:
            view = await self._read()
        except BacklightError as error:
            # A reload or a restart during the read can make the read fail. `is_stale` then stays set, so the
            # caller loads again.
            went_stale_meanwhile, self.is_stale = (
                self.is_stale,
                self.is_stale or not isinstance(error, NotRunningError),
            )
            if not went_stale_meanwhile:
                raise
        else:
            for change in self._changes_during_load:
                change(view)
            if not self.is_stale:
                self._policy.set_view(view)
        finally:
            self._changes_during_load = None

    async def _read(self) -> View:
        client = self.client
        view = await read_view(client)
        if self._policy.needs_curves:
            for light in view.resolve(self._policy.configured_names):
                light.curve = await Light(client, LightState.of(light.properties)).curve()
        return view

    def mark_stale(self) -> None:
        self.is_stale = True
        self._on_change()

    def _on_daemon_gone_or_replaced(self) -> None:
        self._policy.set_view(View())
        self.mark_stale()

    def _apply(self, path: str, interface: str, values: Properties) -> bool:
        if self._changes_during_load is not None:
            self._changes_during_load.append(partial(_update, path, interface, values))
        return _update(path, interface, values, self._policy.view)

    def _notify(self) -> None:
        self._policy.observe()
        self._on_change()

    def _on_properties(self, path: str, interface: str, values: Properties) -> None:
        if path == names.ROOT_PATH and values.keys() & _NAMING_PROPERTIES:
            self.mark_stale()
        elif self._apply(path, interface, _unwrapped(values)):
            self._notify()

    def _on_brightness(self, path: str, brightness: float, origin: str) -> None:
        """Handles the signal Changed. The daemon sends it for every new Brightness, before PropertiesChanged.

        `origin` is the unique bus name of the client that made the change, or a word such as RESTORE_ORIGIN.
        """
        light = self._policy.view.by_path.get(path)
        before = light.brightness if light else 0.0
        self._apply(path, names.LIGHT, {"Brightness": brightness})
        is_chosen, self._adjusted_path = path != self._adjusted_path, ""
        if light and origin not in (self.client.connection.unique_name, names.RESTORE_ORIGIN):
            (self._policy.on_user_change if is_chosen else self._policy.on_adjustment)(light, before)
        self._notify()

    def _on_adjusted(self, sender: str, path: str, member: str, values: list[Any]) -> None:
        self._adjusted_path = path

    def _on_stopping(self, sender: str, path: str, member: str, values: list[Any]) -> None:
        self._policy.on_daemon_stop()

    def _on_woken(self, path: str) -> None:
        if light := self._policy.view.by_path.get(path):
            self._policy.on_woken(light)
            self._notify()


def _unwrapped(values: Properties) -> Properties:
    """Unwraps the D-Bus variants that are nested in the entries of the root's properties Policies and Patterns."""
    return values | {
        name: list(map(plain, values[name])) for name in values.keys() & {"Policies", "Patterns"}
    }


def _update(path: str, interface: str, values: Properties, view: View) -> bool:
    """Stores changed properties in the view, and returns whether the change could matter to a policy."""
    known: dict[str, Any] | None = (
        view.root if path == names.ROOT_PATH else view.objects.get(path, {}).get(interface)
    )
    if not known:
        return False
    was_dark = not known.get("Level")
    known.update(values)
    if interface == names.CHIP:
        return "Available" in values
    return not values.keys() <= _FADE_PROPERTIES or was_dark != (not known.get("Level"))
