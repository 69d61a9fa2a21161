"""Print each light's state, then a line for each change. It goes on through a restart of the daemon.

Unless you choose lights, or ask for -m or --waybar, it also prints each input pin, such as a button.
"""

import asyncio
import contextlib
import html
from argparse import ArgumentParser, Namespace
from typing import Any

from backlightd import names
from backlightd.cli.lights import choose_lights, matching_lights
from backlightd.cli.printing import as_json, one_line, percent, print_json, print_state
from backlightd.client import Client, LightState, connect
from backlightd.curve import Curve
from backlightd.errors import BusError

# A light's or a pin's path and its changed fields. None asks for everything to be read again.
Change = tuple[str, dict[str, Any]] | None
FIELDS = {
    "Power": "power",
    "Gains": "gains",
    "Limits": "limits",
    "DarkCauses": "dark_causes",
    "Value": "value",
}
WATCHED = ("brightness", "power", "gains", "limits")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--waybar", action="store_true", help="print one light, for a Waybar custom module")


def _print(state: LightState, options: Namespace) -> None:
    line = one_line(state)
    if options.waybar:
        style = "off" if not state.power else "dimmed" if state.gains else "on"
        print_json(
            {
                "text": f"{percent(state)}%",
                "percentage": percent(state),
                "class": style,
                "tooltip": html.escape(line),
            }
        )
    elif options.json:
        # The signals do not say what the chip holds at this instant, so that is left out.
        print_json(
            {key: value for key, value in as_json(state).items() if key not in ("level", "current_milliamps")}
        )
    elif options.machine_readable:
        print_state(state, options)
    else:
        print(line)
    print(end="", flush=True)


class _Watcher:
    def __init__(self, client: Client, options: Namespace) -> None:
        self._client = client
        self._options = options
        self._states: dict[str, LightState] = {}
        self._curves: dict[str, Curve] = {}
        self._pins: dict[str, tuple[str, bool]] = {}  # Each input's name and level, by its path.

    async def read_all(self) -> None:
        client, options = self._client, self._options
        if options.waybar:
            lights = (await choose_lights(client, options))[:1]
        else:
            lights = await matching_lights(client, options)
        for light in lights:
            self._curves[light.path] = await light.curve()
            self._show(light.path, light.state)
        if not (options.waybar or options.machine_readable or options.device or options.device_class):
            for name, pin in (await client.each(names.PIN)).items():
                if pin["Direction"] == "input":
                    self._show_pin(names.object_path("pin", name), name, pin["Value"])

    def _show_pin(self, path: str, name: str, is_high: bool) -> None:
        if self._pins.get(path) == (name, is_high):
            return
        self._pins[path] = name, is_high
        if self._options.json:
            print_json({"pin": name, "value": is_high})
        else:
            print(f"{name}: input, {'high' if is_high else 'low'}", flush=True)

    def change(self, path: str, values: dict[str, Any]) -> None:
        if path in self._pins and "value" in values:
            self._show_pin(path, self._pins[path][0], values["value"])
        elif path in self._states:
            state = self._states[path]._replace(**values)
            self._show(path, state._replace(target_level=self._curves[path].level(state.brightness)))

    def _show(self, path: str, state: LightState) -> None:
        old, self._states[path] = self._states.get(path), state
        if old is None or any(getattr(old, field) != getattr(state, field) for field in WATCHED):
            _print(state, self._options)


async def run(options: Namespace) -> None:
    changes: asyncio.Queue[Change] = asyncio.Queue()

    def on_properties(path: str, interface: str, values: dict[str, Any]) -> None:
        # Brightness is taken from the signal Changed instead, since PropertiesChanged may skip values.
        changes.put_nowait((path, {field: values[name] for name, field in FIELDS.items() if name in values}))

    async with connect(options.bus) as client:
        await client.on_brightness(
            lambda path, brightness, _: changes.put_nowait((path, {"brightness": brightness}))
        )
        await client.on_properties(on_properties)
        await client.on_restructure(lambda: changes.put_nowait(None))
        watcher, bus_lost = _Watcher(client, options), asyncio.create_task(client.connection.closed.wait())
        bus_lost.add_done_callback(lambda _: changes.put_nowait(None))
        await watcher.read_all()
        while not bus_lost.done():
            if change := await changes.get():
                watcher.change(*change)
            else:
                with contextlib.suppress(BusError):
                    if await client.is_running():
                        await watcher.read_all()
        raise BusError("the bus has gone away; run this again once it is back")
