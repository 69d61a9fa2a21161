"""Awake, then dim, then dark; and awake again at the first sign of life."""

import asyncio
import contextlib
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from backlightd.client import Light
from backlightd.errors import BacklightError
from backlightd.policy.idle.inhibitors import Inhibitors
from backlightd.policy.idle.inputs import Inputs
from backlightd.policy.link import Link
from backlightd.policy.program import Trouble

GAIN_NAME = "idle"
FADE_MS = 1000


class Stage(NamedTuple):
    after_s: float  # From the last activity.
    gain: float


class Idle:
    def __init__(self, links: Sequence[Link], stages: Sequence[Stage], paths: Sequence[Path]) -> None:
        self._links = links
        self._stages = stages
        self._active_s = time.monotonic()
        self._stirred = asyncio.Event()
        self._is_counting = False  # Then activity only moves the deadline, and wakes nothing here.
        self._lights: list[Light] = []
        self._inhibitors = Inhibitors(self._stir)
        self._inputs = Inputs(paths, self._stir)
        self._input_trouble = Trouble("the lights stay on, as nothing could wake them")
        self._light_trouble = Trouble("trying again after the next input")
        links[0].on_connect = self._inhibitors.watch
        for link in links:
            link.on_change = self._on_link_change

    def _stir(self) -> None:
        self._active_s = time.monotonic()
        if not self._is_counting:
            self._stirred.set()

    def _on_link_change(self) -> None:
        """A daemon that restarts has dropped the gain, so its display is lit, and input must not be swallowed."""
        if (lights := [link.light for link in self._links if link.light]) != self._lights:
            self._lights = lights
            self._stir()

    async def run(self) -> None:
        with contextlib.closing(self._inputs):
            while True:
                await self._until_idle()
                if not self._inputs.can_wake:
                    self._input_trouble.report(self._inputs.problem)
                elif not await self._inhibitors.ask():
                    self._input_trouble.end()
                    await self._rest()
                await self._stirred.wait()

    async def _until_idle(self) -> None:
        self._is_counting = True
        while (left_s := self._active_s + self._stages[0].after_s - time.monotonic()) > 0:
            await asyncio.sleep(left_s)
        self._is_counting = False
        self._stirred.clear()

    async def _rest(self) -> None:
        for stage in self._stages:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self._active_s + stage.after_s - time.monotonic()):
                    await self._stirred.wait()
            if self._stirred.is_set():
                break
            dimmed = await self._hold(stage.gain)
            self._inputs.swallow(not stage.gain and any(light.state.kind == "display" for light in dimmed))
        await self._stirred.wait()
        await self._hold(None)
        self._inputs.swallow(False)

    async def _hold(self, gain: float | None) -> list[Light]:
        """None ends the gain. Returns the lights that took it."""
        done = []
        for light in self._lights:
            try:
                await (
                    light.clear_gain(GAIN_NAME) if gain is None else light.set_gain(GAIN_NAME, gain, FADE_MS)
                )
            except BacklightError as error:
                self._light_trouble.report(error)
                if (
                    gain is None
                ):  # The gain ends with the connection, whatever went wrong. The link makes another.
                    light.client.connection.close()
            else:
                self._light_trouble.end()
                done.append(light)
        return done
