"""One of the campaign's clients. For each line on standard input it makes random requests for that many seconds.

Then it prints, for each of its own lights that it touched, the brightnesses that the light may now rightly have.
"""

import asyncio
import contextlib
import json
import random
import sys
import time

from backlightd.client import Client, Light, connect
from backlightd.errors import BacklightError, BusError, HardwareError


class Requester:
    def __init__(self, seed: int, own_lights: list[str]) -> None:
        self._random = random.Random(seed)
        self._own_lights = own_lights
        self._possible: dict[str, list[float | None]] = {}  # None: whatever it was before.
        self._count = 0

    async def storm(self, address: str, duration_s: float) -> dict[str, object]:
        self._possible, self._count, end_s = {}, 0, time.monotonic() + duration_s
        while time.monotonic() < end_s:
            with contextlib.suppress(BacklightError):
                async with connect(address) as client:
                    lights = await client.lights()
                    while time.monotonic() < end_s:
                        with contextlib.suppress(HardwareError):
                            await self._request(client, lights)
                        await asyncio.sleep(self._random.uniform(0, 0.02))
            await asyncio.sleep(0.02)
        return {"requests": self._count, "possible": self._possible}

    async def _request(self, client: Client, lights: list[Light]) -> None:
        choose, fade_ms = self._random, self._random.choice([0, 0, 30, 400])
        own = choose.choice([light for light in lights if light.state.name in self._own_lights])
        anyones = choose.choice(lights)
        self._count += 1
        match choose.choice(
            ["set"] * 6 + ["gain", "gain", "clear", "blink", "flash", "group", "power", "reload"]
        ):
            case "set":
                await self._set([own], fade_ms)
            case "group":
                await self._set([each for each in lights if each.state.name in self._own_lights], fade_ms)
            case "flash":
                await anyones.flash(choose.randrange(4), choose.random(), 50, 50)
            case "gain":
                await anyones.set_gain(
                    choose.choice("abc"), choose.uniform(0.3, 1), fade_ms, choose.choice([0, 0, 1, 600])
                )
            case "clear":
                await anyones.clear_gain(choose.choice("abc"), fade_ms)
            case "blink":
                await anyones.blink(*choose.choice([(0, 0), (0, 0), (50, 50), (250, 250)]))
            case "power":
                await anyones.set_power(choose.random() < 0.8, fade_ms)
            case "reload":
                await client.reload()

    async def _set(self, lights: list[Light], fade_ms: int) -> None:
        """One light, or all of this client's, which are a group."""
        # A display that is set to 0 may be lit by a new start, on purpose, so none is asked to be.
        edges = [1.0, 0.01, 0.01 if any(light.state.kind == "display" for light in lights) else 0.0]
        brightness = self._random.choice([*edges, *(self._random.random() for _ in range(5))])
        try:
            if len(lights) == 1:
                await lights[0].set_brightness(brightness, fade_ms)
            else:
                await lights[0].client.set_many({"_".join(self._own_lights): brightness}, fade_ms)
        except HardwareError:  # The request is kept all the same.
            pass
        except BusError:  # It may or may not have arrived.
            for light in lights:
                self._possible.setdefault(light.state.name, [None]).append(brightness)
            raise
        self._possible |= {light.state.name: [brightness] for light in lights}


def main() -> None:
    address, seed, *own_lights = sys.argv[1:]
    requester = Requester(int(seed), own_lights)
    for line in sys.stdin:
        print(json.dumps(asyncio.run(requester.storm(address, float(line)))), flush=True)


main()
