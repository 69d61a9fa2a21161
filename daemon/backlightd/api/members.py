"""How this API's interfaces declare their members."""

from collections.abc import Callable
from typing import Any, TypeVar

from backlightd.api.authority import Access
from backlightd.dbus import interface

F = TypeVar("F", bound=Callable[..., Any])


def method(
    *arguments: str, returns: tuple[str, ...] = (), access: Access = Access.CHANGE
) -> Callable[[F], F]:
    """Unless it says otherwise, a method counts as changing a light."""
    return interface.method(*arguments, returns=returns, action=access)
