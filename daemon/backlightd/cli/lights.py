"""Connects to the daemon, chooses the lights that the command line names, and changes them together."""

from __future__ import annotations

from backlightd import names
from backlightd.cli.printing import device_class
from backlightd.client import Client, Light, LightState, Objects
from backlightd.dbus.direct import DirectConnection
from backlightd.errors import InvalidRequestError, shown
from backlightd.support.fast_typing import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import Namespace
    from collections.abc import Callable, Coroutine
    from typing import Any

    Change = Callable[[Light], Coroutine[Any, Any, object]]


class connected:  # noqa: N801 - It is used like a function, as the classes of contextlib are.
    """Gives a client, in `async with`."""

    def __init__(self, options: Namespace) -> None:
        self._options = options

    async def __aenter__(self) -> Client:
        if self._options.is_direct:
            # It has every method that the EVERYDAY commands use.
            self._connection: Any = DirectConnection(self._options.bus)
        else:
            from backlightd.dbus.connection import Connection

            self._connection = await Connection(self._options.bus).open()
        self._connection.is_interactive = self._options.is_interactive
        return Client(self._connection)

    async def __aexit__(self, *_: object) -> None:
        self._connection.close()


def kernel_devices_of(chip: dict[str, Any]) -> list[str]:
    """Return the names of the kernel's devices that a chip stands for, given the chip's properties."""
    return [name for name in chip.get("Device", "").split(", ") if name]


def _names_of(state: LightState, objects: Objects) -> list[str]:
    return [state.name, state.sysfs_name or state.name, *kernel_devices_of(objects[state.chip][names.CHIP])]


async def _search(client: Client, options: Namespace, *, every: bool) -> list[Light]:
    """Return the lights that match -c and -d. Without `every`, a pattern gives only its first match.

    Each word of -d is a light, a group or a pattern. A pattern may also match a light's name in sysfs, which is
    that of the kernel's device if the kernel drives the light.
    """
    from fnmatch import fnmatchcase

    from backlightd.parsing.light_lists import parse_light_list

    wanted_class = options.device_class or "*"
    objects = await client.objects()
    states = (LightState.of(each[names.LIGHT]) for each in objects.values() if names.LIGHT in each)
    lights = {state.name: Light(client, state) for state in states}
    fitting = [name for name, light in lights.items() if fnmatchcase(device_class(light.state), wanted_class)]
    groups = await client.groups() if options.device else {}
    chosen: list[str] = []
    for word in parse_light_list(options.device or "*"):
        if word in groups or word in lights:
            found = [name for name in groups.get(word, [word]) if name in fitting]
        else:
            found = [
                name
                for name in fitting
                if any(fnmatchcase(each, word) for each in _names_of(lights[name].state, objects))
            ]
            found = found if every else found[:1]
        if not found:
            of_class = f" of class {shown(options.device_class)}" if options.device_class else ""
            error = await client.no_such_light(f"no light{of_class} matches {shown(word)}")
            raise InvalidRequestError(f"{error}; the groups are: {', '.join(groups)}") if groups else error
        chosen += found
    return [lights[name] for name in dict.fromkeys(chosen)]


async def matching_lights(client: Client, options: Namespace) -> list[Light]:
    """Return every light that matches -c and -d."""
    return await _search(client, options, every=True)


async def choose_lights(client: Client, options: Namespace) -> list[Light]:
    """Return the lights that a command should act on. Without --all, a pattern gives only its first match."""
    # A single name is tried first, since listing all the lights would add a third to a key press.
    if not (options.all or options.device_class) and (
        options.device is None or names.is_name(options.device)
    ):
        try:
            return [await client.light(options.device)]
        except InvalidRequestError:
            if options.device is None:
                raise
    return await _search(client, options, every=options.all)


async def _prepared_lights(client: Client, options: Namespace) -> list[Light]:
    lights = await choose_lights(client, options)
    if options.save or options.restore:
        from backlightd.cli.saved import save_and_restore

        await save_and_restore(lights, options)
    return lights


class chosen_lights:  # noqa: N801
    """Connects, applies -s (save) and -r (restore), and gives the lights that the options choose, in `async with`."""

    def __init__(self, options: Namespace) -> None:
        self._options, self._connected = options, connected(options)

    async def __aenter__(self) -> list[Light]:
        client = await self._connected.__aenter__()
        try:
            return await _prepared_lights(client, self._options)
        except BaseException:
            await self.__aexit__()
            raise

    async def __aexit__(self, *_: object) -> None:
        await self._connected.__aexit__()


async def _together(lights: list[Light], *changes: Change) -> None:
    steps = (lambda change=change, light=light: change(light) for change in changes for light in lights)
    await lights[0].client.connection.together(*steps)


async def change_each(lights: list[Light], change: Change, options: Namespace) -> None:
    """Change the lights at the same moment.

    The daemon answers a call with a fade before it has written the chip, so a second call checks that the chip works.
    """
    await _together(lights, change)
    if options.fade_ms:
        await _together(lights, Light.confirm)


async def refreshed(lights: list[Light]) -> list[LightState]:
    await _together(lights, Light.refresh)
    return [light.state for light in lights]
