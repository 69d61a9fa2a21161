"""Keeps the daemon small and its pauses short, by steering Python's imports and its garbage collector."""

import gc
import sys


def block_unused_modules() -> None:
    """asyncio and dbus-next import these if they can. The daemon uses neither, and they would add megabytes."""
    modules: dict[str, object] = vars(sys)["modules"]
    for name in ("ssl", "gi"):
        modules.setdefault(name, None)


def exempt_present_objects() -> None:
    """Hide all present objects from the garbage collector, since they live until the exit.

    On a slow board, a full collection would otherwise take longer than a touch may wait for the light.
    """
    gc.freeze()


def free_replaced_objects() -> None:
    """Collect garbage now.

    Old connections and lights are in reference cycles, and a quiet daemon seldom gets a full collection by itself.
    """
    gc.collect()
