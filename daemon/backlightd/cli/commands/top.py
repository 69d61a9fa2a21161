"""Show a live picture of the running daemon. Arrow keys choose a light and dim it."""

import asyncio
import colorsys
import contextlib
import shutil
import signal
import sys
import time
from argparse import Namespace
from collections import deque
from typing import Any

from backlightd import names
from backlightd.chips.registry import MODELS
from backlightd.cli import picture
from backlightd.cli.printing import chip_summary, holds_in_short, percent, power_summary
from backlightd.cli.terminal import (
    BOLD,
    DIM,
    RED,
    YELLOW,
    draw,
    end_cleanly_on_signals,
    full_screen,
    styled,
    wrapped,
)
from backlightd.client import Client, Light, LightState, Objects, connect
from backlightd.errors import BacklightError, InvalidRequestError
from backlightd.parsing.colors import as_bytes, as_hex

KEYS_HELP = "↑↓ choose  ←→ dim  -+ level  0-9 fade  space blank  b blink  c colour  q quit"
KEY_STEP = 0.05  # What the left and right arrows take from or add to the brightness, which runs from 0 to 1.
KEY_FADE_MS = 600
FRAME_S = 1 / 30  # The least time between two redraws.
IDLE_REFRESH_S = 1.0  # The screen is redrawn this often even if nothing has changed.
BAR_WIDTH = 20
COLUMNS_BESIDE_BAR = 26  # This excludes the width of the lights' names.
BLINK_REFRESH_S = 0.1


class View:
    def __init__(self, client: Client, title: str, hint: str) -> None:
        self._client = client
        self._title = title
        self._hint = hint
        self._lights: list[Light] = []
        self._chosen = 0
        self._problem = ""
        self._keys: deque[str] = deque()
        self._stale = asyncio.Event()

    async def run(self) -> None:
        await self._client.on_properties(lambda *_: self._stale.set())
        # Without a daemon this fails now, while the message can still be printed on the ordinary screen.
        self._lights = await self._client.lights()
        asyncio.get_running_loop().add_signal_handler(signal.SIGWINCH, self._stale.set)
        with full_screen(self._on_key):
            while "q" not in self._keys and not self._client.connection.closed.is_set():
                self._stale.clear()
                try:
                    while self._keys and self._keys[0] != "q":
                        self._problem = ""
                        await self._handle_key(self._keys.popleft())
                except BacklightError as error:
                    self._problem = str(error)
                try:
                    draw(await self._frame())
                except BacklightError as error:
                    draw([styled(str(error), RED), "q quit"])
                await asyncio.sleep(FRAME_S)
                with contextlib.suppress(TimeoutError):
                    blinks = any(light.state.blinking[0] for light in self._lights)
                    await asyncio.wait_for(self._stale.wait(), BLINK_REFRESH_S if blinks else IDLE_REFRESH_S)

    def _on_key(self, key: str) -> None:
        self._keys.append(key)
        self._stale.set()

    async def _handle_key(self, key: str) -> None:
        if not self._lights:
            return
        light = self._lights[self._chosen]
        if key in ("up", "down"):
            self._chosen = (self._chosen + (1 if key == "down" else -1)) % len(self._lights)
        elif key in ("left", "right"):
            await light.step(KEY_STEP if key == "right" else -KEY_STEP)
        elif key in ("-", "+", "="):
            await light.step_levels(-1 if key == "-" else 1)
        elif key == " ":
            await light.set_power(not (await light.refresh()).power)
        elif key == "b":
            await light.blink(*((0, 0) if any((await light.refresh()).blinking) else (500, 500)))
        elif key == "c":
            hue = colorsys.rgb_to_hsv(*await light.color())[0]
            await light.set_color(colorsys.hsv_to_rgb((hue + 1 / 6) % 1, 1, 1), KEY_FADE_MS)
        elif key.isdecimal():
            await light.set_brightness((int(key) or 10) / 10, KEY_FADE_MS)

    async def _ask_emulator(self, objects: Objects, chip: str, member: str) -> Any:
        if names.EMULATOR not in objects[chip]:
            return None
        return (await self._client.call(chip, f"{names.EMULATOR}.{member}"))[0]

    async def _frame(self) -> list[str]:
        objects = await self._client.objects()
        states = [LightState.of(each[names.LIGHT]) for each in objects.values() if names.LIGHT in each]
        self._lights = [Light(self._client, state) for state in states]
        self._chosen = max(0, min(self._chosen, len(states) - 1))
        chips = (each[names.CHIP] for each in objects.values() if names.CHIP in each)
        powers_mw = [chip["PowerMilliwatts"] for chip in chips if chip["PumpMode"] != "unknown"]
        power = f"   estimated power: {sum(powers_mw):.0f} mW" if powers_mw else ""
        head = [styled(self._title, BOLD) + power, ""]
        foot = ["", *await self._chip_rows(objects, states[self._chosen].chip)] if states else []
        foot += [styled(self._problem, RED), styled(KEYS_HELP, DIM), styled(self._hint, DIM)]
        room = shutil.get_terminal_size().lines - len(wrapped(head + foot))
        return head + await self._list(objects, room) + foot

    async def _list(self, objects: Objects, room: int) -> list[str]:
        """Return at most `room` rows: the chosen light's, then as many earlier lights as fit, then later ones."""
        rows: list[str] = []
        if not self._lights:
            return rows
        for index in (*range(self._chosen, -1, -1), *range(self._chosen + 1, len(self._lights))):
            more = wrapped(await self._light_rows(objects, self._lights[index]))
            if rows and len(rows + more) > room:
                break
            rows = more + rows if index <= self._chosen else rows + more
        return rows

    async def _light_rows(self, objects: Objects, light: Light) -> list[str]:
        state = light.state
        width = max(len(each.state.name) for each in self._lights)
        is_chosen = light is self._lights[self._chosen]
        name = styled(f"▶ {state.name:{width}}", BOLD) if is_chosen else f"  {state.name:{width}}"
        style, notes, is_lit = YELLOW, "" if state.power else "  blanked", state.level > 0
        if color := objects[light.path].get(names.COLOR, {}).get("Color"):
            style, notes = "38;2;{};{};{}".format(*as_bytes(color)), f"{notes}  {as_hex(color)}"
        notes += "".join(f"  {each}" for each in holds_in_short(state))
        on_ms, off_ms = state.blinking
        if on_ms:
            # The bar blinks at the light's rate, but not in step with it, since a chip's phase cannot be read.
            is_lit = state.power and time.monotonic() * 1000 % (on_ms + off_ms) < on_ms
            notes += f"  {'◉' if is_lit else '○'} blinks {on_ms}/{off_ms} ms"
        bar_width = max(5, min(BAR_WIDTH, shutil.get_terminal_size().columns - width - COLUMNS_BESIDE_BAR))
        bar = styled(picture.bar(state.brightness, bar_width), style if is_lit else DIM)
        currents_ma = await self._ask_emulator(objects, state.chip, "Currents")
        if not state.current_known:
            leds = ""
        elif currents_ma is None:
            leds = f"{state.current_milliamps:.3g} mA in each LED (typical)"
        else:
            currents_ma = [currents_ma[channel] for channel in state.channels] or currents_ma
            leds = " ".join(f"{'●' if led else '○'} {led:<5.3g}" for led in currents_ma) + " mA"
        return [
            f"{name} {bar} {percent(state):3}%  level {state.level}/{state.max_level}{notes}",
            f"  {'':{width}} {leds}",
        ]

    async def _chip_rows(self, objects: Objects, path: str) -> list[str]:
        chip = objects[path][names.CHIP]
        rows = [chip_summary(chip), f"  {power_summary(chip)}"]
        if not chip["Available"]:
            return [*rows, styled(chip["LastError"], RED)]
        if registers := await self._ask_emulator(objects, path, "Registers"):
            groups = MODELS[chip["Model"]].register_groups
            return rows + [f"  {name:4}{registers[group].hex(' ')}" for name, group in groups.items()]
        if (edges := await self._ask_emulator(objects, path, "Edges")) is not None:
            return rows + [
                f"  {row}" for row in picture.waveform(edges, shutil.get_terminal_size().columns - 2)
            ]
        return rows


async def run_view(client: Client, title: str, hint: str = "") -> None:
    await View(client, title, hint).run()


async def run(options: Namespace) -> None:
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise InvalidRequestError("top needs a terminal; in a script, use watch")
    end_cleanly_on_signals()
    async with connect(options.bus) as client:
        await run_view(client, "backlightd")
