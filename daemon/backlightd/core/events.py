"""How the core tells the layers above it of changes, without knowing them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Generic, ParamSpec

if TYPE_CHECKING:
    from backlightd.core.light import Light

P = ParamSpec("P")


class Event(Generic[P]):
    def __init__(self) -> None:
        self._listeners: list[Callable[P, object]] = []

    def connect(self, listener: Callable[P, object]) -> None:
        self._listeners.append(listener)

    def emit(self, *args: P.args, **kwargs: P.kwargs) -> None:
        for listener in self._listeners:
            listener(*args, **kwargs)


class Events:
    def __init__(self) -> None:
        self.updated: Event[[object]] = Event()  # Something readable of this light, pin or chip.
        self.brightness_changed: Event[[Light, str]] = Event()  # With the origin.
        self.request_changed: Event[[Light]] = Event()  # Something that a restart should keep.
        self.availability_changed: Event[[]] = Event()
        self.reconfigured: Event[[]] = Event()
