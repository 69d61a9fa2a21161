"""Print or set an RGB light's colour. A light that is dark or blanked is turned on."""

from argparse import ArgumentParser, Namespace

from backlightd.cli.lights import change_each, chosen_lights
from backlightd.cli.printing import print_json, warn_if_held_dark
from backlightd.client import Light
from backlightd.errors import InvalidRequestError
from backlightd.parsing.colors import as_hex, parse_color


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "color", nargs="?", help="give '#ff8000' (quoted, or without the #), or a name such as orange"
    )


async def color_of(light: Light) -> tuple[float, float, float]:
    """Return a light's colour. For a light that has none, the error says how a light on its chip could get one."""
    try:
        return await light.color()
    except InvalidRequestError:
        if not (device := (await light.client.properties(light.state.chip, "")).get("Device")):
            raise
    raise InvalidRequestError(
        f"{light.state.name} has no color, since the kernel does not give {device} a red, a green and a blue; "
        "choose a multicolor LED whose multi_index names those, or join three LEDs with devices: in the config"
    )


async def _show(light: Light, color: list[float], fade_ms: int) -> None:
    state = light.state
    await light.set_color(color, fade_ms if state.brightness and state.power else 0)
    # Unlike set_brightness and set_power, adjust_brightness and wake let a flash go on.
    if not state.brightness and not (state.flashing and await light.adjust_brightness(0, 1, fade_ms)):
        await light.set_brightness(1, fade_ms)
    if not state.power:
        await (light.wake(fade_ms) if state.flashing else light.set_power(True, fade_ms))
    warn_if_held_dark(await light.refresh())


async def run(options: Namespace) -> None:
    wanted = None if options.color is None else parse_color(options.color)
    async with chosen_lights(options) as lights:
        # This fails for a light that has no colour, before any light has changed.
        colors = [await color_of(light) for light in lights]
        if wanted:
            await change_each(lights, lambda light: _show(light, wanted, options.fade_ms), options)
            return
    for color in colors:
        print_json(color) if options.json else print(as_hex(color))
