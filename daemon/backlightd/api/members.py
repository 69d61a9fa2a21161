"""How this API's interfaces declare a method with its permission, and read its dictionary of options."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from backlightd.api.authority import Access
from backlightd.dbus import interface
from backlightd.errors import InvalidRequestError, shown

F = TypeVar("F", bound=Callable[..., Any])
_INTEGERS = set("ynqiuxt")


def method(
    *arguments: str, returns: tuple[str, ...] = (), access: Access = Access.CHANGE
) -> Callable[[F], F]:
    """Declare a method. By default it needs the permission to change a light."""
    return interface.method(*arguments, returns=returns, action=access)


def read_options(given: Mapping[str, Any], **signatures: str) -> dict[str, Any]:
    """Return the plain values. Any integer will do for a number, since bindings differ in which type they choose."""
    values = {}
    for name, variant in given.items():
        if (wanted := signatures.get(name)) is None:
            raise InvalidRequestError(
                f"{shown(name)} is no option here; use {', '.join(signatures) or 'none'}"
            )
        value = values[name] = variant.value
        if variant.signature != wanted and not (wanted in ("u", "d") and variant.signature in _INTEGERS):
            raise InvalidRequestError(
                f"the option {name} has the type {wanted}, not {shown(variant.signature)}"
            )
        if (wanted == "u" and not 0 <= value < 1 << 32) or (wanted == "d" and not math.isfinite(value)):
            raise InvalidRequestError(f"the option {name} cannot be {value}")
    return values
