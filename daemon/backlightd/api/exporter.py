"""Puts the board's lights, chips and pins on D-Bus as objects, and updates them after each reload of the config."""

from collections.abc import Iterator
from typing import Any

from backlightd import names
from backlightd.api.announcer import Announcer
from backlightd.api.authority import Authority
from backlightd.api.callers import Callers
from backlightd.api.chip import ChipInterface
from backlightd.api.color_and_icon import ColorInterface, IconInterface
from backlightd.api.holds import HoldsInterface
from backlightd.api.idle import OWN_FILES, IdleInterface
from backlightd.api.light import Context, LightInterface
from backlightd.api.manager import Host, ManagerInterface
from backlightd.api.owners import Owners
from backlightd.api.pin import PinInterface
from backlightd.api.policies import Policies
from backlightd.api.policy_store import PolicyStore
from backlightd.core.board import Board
from backlightd.core.cause import Cause
from backlightd.core.chip import Chip
from backlightd.core.events import ChangedLight
from backlightd.core.light import Light
from backlightd.dbus.connection import Connection
from backlightd.dbus.dispatch import Dispatcher
from backlightd.dbus.interface import Interface
from backlightd.dbus.server import Server
from backlightd.dbus.tree import Tree
from backlightd.hw.clock import Clock


class Api:
    def __init__(self, board: Board, clock: Clock, host: Host) -> None:
        self._board = board
        self._clock = clock
        self._host = host
        self._announcer = Announcer(self._emit, clock)
        self._callers, self._owners = Callers(), Owners(board)
        self._store = PolicyStore(clock, host.state_dir, board.notes, OWN_FILES, self._on_policy_choice)
        policies = Policies(board, self._owners, self._store, self._on_root_change)
        self._callers.policy_of = policies.name_of
        self._context = Context(clock, self._announcer, self._callers, self._owners, policies)
        self._manager = ManagerInterface(board, host, self._context)
        self._idle = IdleInterface(board, policies, self._callers)
        self._tree = Tree(names.ROOT_PATH, "ListLights gives the lights' paths")
        self._server: Server | None = None
        board.events.updated.connect(self._on_update)
        board.events.brightness_changed.connect(self._on_brightness)
        board.events.holds_changed.connect(self._on_holds_change)
        board.events.reconfigured.connect(self._update_objects)
        self._update_objects()

    async def serve(self, server: Server, link: Connection) -> None:
        """`server` receives the calls. `link` is a second connection, for our own questions to the bus and polkit."""
        self._callers.forget_all()
        await self._owners.attach(link)
        self._server = server
        authority = Authority(link, self._clock, self._callers)
        server.handler = Dispatcher(server, self._tree, authority, names.ERRORS, self._announce_changes)
        await server.own(names.BUS_NAME)

    def on_bus_lost(self) -> None:
        self._server = None
        self._owners.detach()

    def on_stop(self) -> None:
        if not self._host.is_restarting:
            self._emit(names.ROOT_PATH, names.MANAGER, "Stopping", "")

    async def close(self) -> None:
        await self._store.close()

    def _on_update(self, subject: object) -> None:
        (self._announcer.on_written if isinstance(subject, Chip) else self._announcer.on_update)(subject)

    def _on_holds_change(self, light: Light) -> None:
        if light.config.patterns:
            self._on_root_change()

    def _on_policy_choice(self) -> None:
        """A policy must hear of its pause before it sees its holds end, or it would ask for them again."""
        self._on_root_change()
        self._announcer.announce_now(self._board)

    def _announce_changes(self, interface: Interface) -> None:
        """Send the pending changes of the called object. The root can change any light, so for it send all."""
        self._announcer.announce_now(None if interface.subject is self._board else interface.subject)

    def _interfaces(self) -> Iterator[Interface]:
        yield self._manager
        yield self._idle
        yield from map(ChipInterface, self._board.chips.values())
        for light in self._board.lights.values():
            yield (main := LightInterface(light, self._context))
            yield HoldsInterface(main)
            if light.mixer:
                yield ColorInterface(light, self._context)
            if light.chip.icon_steps:
                yield IconInterface(light, self._context)
        yield from map(PinInterface, self._board.pins.values())
        yield from self._host.extra_interfaces()

    def _update_objects(self) -> None:
        """Make the bus's objects match the board.

        An object whose light or chip was replaced is removed and added again, since its constants may differ.
        """
        old = self._tree.objects
        self._tree.replace(self._interfaces())
        new = self._tree.objects
        for path, interfaces in old.items():
            if _subjects(interfaces) == _subjects(new.get(path, {})):
                new[path] = interfaces  # The old interfaces remember what has been announced.
            else:
                self._emit(
                    names.ROOT_PATH, names.OBJECT_MANAGER, "InterfacesRemoved", "oas", path, list(interfaces)
                )
        for path, interfaces in new.items():
            if self._server and interfaces is not old.get(path):
                values = {name: interface.read_all() for name, interface in interfaces.items()}
                self._emit(
                    names.ROOT_PATH, names.OBJECT_MANAGER, "InterfacesAdded", "oa{sa{sv}}", path, values
                )
                # A proxy that ignores the ObjectManager learns of the new values only from PropertiesChanged.
                for name in interfaces.keys() & old.get(path, {}).keys():
                    self._announcer.announce(interfaces[name], values[name])
        self._announcer.watch(interface for interfaces in new.values() for interface in interfaces.values())
        self._on_root_change()

    def _on_root_change(self) -> None:
        """Schedule PropertiesChanged for the root object, whose interfaces all have the board as their subject."""
        self._announcer.on_update(self._board)

    def _emit(self, *signal: Any) -> None:
        if self._server:
            self._server.emit(*signal)

    def _on_brightness(self, light: ChangedLight, cause: Cause) -> None:
        path = names.object_path("light", light.name)
        if not cause.is_chosen:
            self._announcer.emit(path, names.HOLDS, "Adjusted", "")
        self._announcer.emit(path, names.LIGHT, "Changed", "ds", light.brightness, cause.origin)


def _subjects(interfaces: dict[str, Interface]) -> list[object]:
    return [interface.subject for interface in interfaces.values()]
