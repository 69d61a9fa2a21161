"""The baseline: an empty method that emits one signal, written as the library's documentation would."""

import asyncio
import importlib
import sys
from typing import Any

aio = importlib.import_module("dbus_next.aio")
service: Any = importlib.import_module("dbus_next.service")


def set_level(self: Any, level: int) -> None:
    self.changed()


def changed(self: Any) -> list[object]:
    return [0.5, ":1.0"]


async def main() -> None:
    set_level.__annotations__ = {"level": "u"}  # The library reads D-Bus types from here.
    changed.__annotations__ = {"return": "ds"}
    members = {
        "set_level": service.method("SetLevel")(set_level),
        "changed": service.signal("Changed")(changed),
    }
    bus = await aio.MessageBus(sys.argv[1]).connect()
    bus.export("/bare", type("Bare", (service.ServiceInterface,), members)("bench.Bare"))
    await bus.request_name("bench.Bare")
    await bus.wait_for_disconnect()


asyncio.run(main())
