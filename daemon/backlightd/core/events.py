"""How the core tells the layers above it of changes, without knowing them."""

from collections.abc import Callable
from typing import Any, Generic, ParamSpec, Protocol

P = ParamSpec("P")


class Requested(Protocol):
    """A light, as far as those who hear of it need to know."""

    name: str
    brightness: float

    def request(self) -> dict[str, Any]: ...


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
        self.brightness_changed: Event[[Requested, str]] = Event()  # With the origin.
        self.request_changed: Event[[Requested]] = Event()  # Something that a restart should keep.
        self.availability_changed: Event[[]] = Event()
        self.reconfigured: Event[[]] = Event()
