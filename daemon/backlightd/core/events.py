"""How the core tells the layers above it of changes, without knowing them."""

from collections.abc import Callable
from typing import Any, Generic, ParamSpec, Protocol

from backlightd.core.cause import Cause
from backlightd.core.history import Change

P = ParamSpec("P")


class ChangedLight(Protocol):
    """What a listener needs of a light. `Light` itself cannot be named here, because it imports this module."""

    name: str
    brightness: float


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
        # A readable property of this light, pin or chip may have changed.
        self.updated: Event[[object]] = Event()
        self.brightness_changed: Event[[ChangedLight, Cause]] = Event()
        # For the history.
        self.changed: Event[[Change]] = Event()
        # Something has changed in this light that a restart of the daemon keeps, but a boot does not.
        self.holds_changed: Event[[Any]] = Event()
        # Something that a restart should keep has changed in the light of this name.
        self.saved_state_changed: Event[[str]] = Event()
        # A chip has begun to work, has failed, or has a new error.
        self.availability_changed: Event[[]] = Event()
        self.reconfigured: Event[[]] = Event()
