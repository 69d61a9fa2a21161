"""Shows a board on the bus."""

from collections.abc import Iterable, Iterator
from typing import Any

from backlightd import names
from backlightd.bus.announcer import Announcer
from backlightd.bus.dispatch import Dispatcher
from backlightd.bus.interface import Interface
from backlightd.bus.objects.chip import ChipInterface
from backlightd.bus.objects.light import LightInterface
from backlightd.bus.objects.manager import ManagerInterface
from backlightd.bus.server import Server
from backlightd.bus.tree import Tree
from backlightd.core.board import Board
from backlightd.core.light import Light
from backlightd.hw.clock import Clock


class Api:
    def __init__(self, board: Board, clock: Clock) -> None:
        self._board = board
        self._tree = Tree()
        self._server: Server | None = None
        self._announcer = Announcer(self._emit, clock)
        board.events.updated.connect(self._announcer.on_update)
        board.events.brightness_changed.connect(self._on_brightness)

    def export(self, extras: Iterable[Interface]) -> None:
        interfaces = [*self._interfaces(), *extras]
        self._tree.replace(interfaces)
        self._announcer.watch(interfaces)

    def _interfaces(self) -> Iterator[Interface]:
        yield ManagerInterface(self._board)
        yield from map(ChipInterface, self._board.chips.values())
        yield from map(LightInterface, self._board.lights.values())

    def serve(self, server: Server) -> None:
        self._server = server
        server.on_call = Dispatcher(server, self._tree).on_call

    def _emit(self, *signal: Any) -> None:
        if self._server:
            self._server.emit(*signal)

    def _on_brightness(self, light: Light, origin: str) -> None:
        self._emit(
            names.object_path("light", light.name), names.LIGHT, "Changed", "ds", light.brightness, origin
        )
