"""Holds the real daemon to the table in docs/policies.md, over random requests from clients that come and die."""

import asyncio
import math
import random
from dataclasses import dataclass, field

import pytest

from backlightd import names
from backlightd.client import Client
from backlightd.dbus.connection import Connection
from tests.support.boards import I2C, one_light
from tests.support.processes import chip_path, eventually

TOP = 256
RHYTHM_MS = (5, 5)  # Too quick for the chip's own timer, so that each phase shows in its currents.


@dataclass
class Model:
    level: int = 0
    power: bool = True
    gains: dict = field(default_factory=dict)  # By name: the gain and its owner.
    is_blinking: bool = False
    flash_level: int | None = None

    def shows(self):
        """The levels that the LED takes."""
        if self.flash_level is not None:
            return {self.flash_level, 0}
        steady = self.level * self.power * math.prod(gain for gain, _ in self.gains.values())
        return {steady, 0} if self.is_blinking else {steady}


async def request(choose, model, light, owner):
    fade_ms = choose.choice([0, 0, 40])
    action = choose.choice(["level", "power", "gain", "clear", "blink", "flash", "flashes"])
    if action in ("level", "power", "blink"):
        model.flash_level = None
    match action:
        case "level":
            model.level = choose.choice([0, 64, 128, 256])
            await light.set_brightness(model.level / TOP, fade_ms)
        case "power":
            model.power = choose.random() < 0.7
            await light.set_power(model.power, fade_ms)
        case "gain":
            name, gain = choose.choice("ab"), choose.choice([0, 0.25, 0.5, 0.5])
            model.gains[name] = gain, owner
            await light.set_gain(name, gain, fade_ms)
        case "clear":
            model.gains.pop(name := choose.choice("ab"), None)
            await light.clear_gain(name, fade_ms)
        case "blink":
            model.is_blinking = choose.random() < 0.5
            await light.blink(*RHYTHM_MS if model.is_blinking else (0, 0))
        case "flash":
            model.flash_level = choose.choice([96, 192])
            await light.flash(0, model.flash_level / TOP, *RHYTHM_MS)
        case "flashes":
            await light.flash(2, 0.75, *RHYTHM_MS)
    return action


@pytest.mark.parametrize("seed", range(4))
async def test_the_led_shows_what_the_table_says(start_daemon, client, bus, seed):
    start_daemon(one_light(I2C, "curve: linear"))
    choose, model, history = random.Random(seed), Model(), []
    watched = await client.light("light")
    callers = [Client(await Connection(bus).open()) for _ in range(3)]

    async def has_the_gains():
        return (await watched.refresh()).gains == {name: gain for name, (gain, _) in model.gains.items()}

    async def level():
        [currents_ma] = await client.call(chip_path("chip"), f"{names.EMULATOR}.Currents")
        return currents_ma[0] * TOP / 20

    for _ in range(30):
        for _ in range(choose.randint(1, 4)):
            caller = choose.choice(callers)
            history.append(await request(choose, model, await caller.light("light"), caller))
            if choose.random() < 0.2:  # To the daemon, this is all that a killed process does.
                caller.connection.close()
                callers[callers.index(caller)] = Client(await Connection(bus).open())
                model.gains = {name: each for name, each in model.gains.items() if each[1] is not caller}
                history.append("death")
                await eventually(has_the_gains, f"the gains after {history}")
        await watched.wait()
        seen = []
        async with asyncio.timeout(30):
            while len(seen) < 30 or set(seen) != model.shows():
                seen.append(await level())
                assert seen[-1] in model.shows(), (history, model)
    for caller in callers:
        caller.connection.close()
