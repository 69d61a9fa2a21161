"""Tests an input pin as a button: its level must change when it is pressed, and change back when it is released."""

import asyncio
import contextlib
import time
from typing import Any

from backlightd import names
from backlightd.cli.selftest.lights import Settings
from backlightd.cli.selftest.readings import NoReadingError
from backlightd.cli.selftest.results import FAIL, PASS, UNVERIFIED
from backlightd.client import Client
from backlightd.errors import AccessDeniedError, BusError

POLL_INTERVAL_S = 0.02


class ButtonTest:
    def __init__(self, client: Client, pin: dict[str, Any], is_emulated: bool, settings: Settings) -> None:
        self._client = client
        self._pin = pin
        self._is_emulated = is_emulated
        self._settings = settings

    async def run(self) -> tuple[str, str]:
        """Return the verdict, and the reason for it."""
        if not (self._settings.presser or self._is_emulated or self._settings.may_ask):
            return UNVERIFIED, "nobody was asked to press it; see --press"
        try:
            return await self._press_and_release()
        except AccessDeniedError as error:
            return UNVERIFIED, str(error)
        except (NoReadingError, BusError) as error:
            return FAIL, str(error)

    async def _press_and_release(self) -> tuple[str, str]:
        rests_high, where = await self._is_high(), f"output {self._pin['Channel']}"
        has_moved = False
        try:
            await self._move("press", "Press it, and hold it down.")
            has_moved = await self._becomes(not rests_high)
        finally:
            if not has_moved:
                with contextlib.suppress(NoReadingError):
                    await self._move("release", "")
        if not has_moved and rests_high:
            return (
                FAIL,
                f"the button is dead: {where} stays high; check the switch, its joints and its ground",
            )
        if not has_moved:
            return FAIL, f"the button is stuck: {where} stays low; check for a short, and its pull-up"
        await self._move("release", "Release it.")
        if not await self._becomes(rests_high):
            return FAIL, f"the button sticks: {where} did not change back; check the switch, and its pull-up"
        return PASS, "pressed and released"

    async def _move(self, move: str, request: str) -> None:
        if presser := self._settings.presser:
            await presser.run(pin=self._pin["Name"], step=move)
        elif self._is_emulated:
            channel = float(self._pin["Channel"])
            await self._client.call(self._pin["Chip"], f"{names.EMULATOR}.Inject", "sd", move, channel)
        elif request:
            print(f"  {request} You have {self._settings.timeout_s:g} s.", flush=True)

    async def _is_high(self) -> bool:
        chip = await self._client.properties(self._pin["Chip"], names.CHIP)
        if not chip["Available"]:
            raise NoReadingError(f"{chip['Name']}: {chip['LastError']}")
        return bool(
            (await self._client.properties(names.object_path("pin", self._pin["Name"]), names.PIN))["Value"]
        )

    async def _becomes(self, high: bool) -> bool:
        deadline = time.monotonic() + self._settings.timeout_s
        while await self._is_high() != high:
            if time.monotonic() > deadline:
                return False
            await asyncio.sleep(POLL_INTERVAL_S)
        return True
