"""The brightness and keyboard-light keys.

A key calls the daemon directly. A step is an event and not a state to wish for, and it must show at once.
"""

import asyncio

from backlightd import names
from backlightd.client import Light
from backlightd.errors import BacklightError
from backlightd.policy.idle import codes
from backlightd.policy.idle.device import Device
from backlightd.policy.loop import LightView, Policy
from backlightd.policy.trouble import Trouble

# Many gpio-keys do not repeat, so all keys are repeated here, and the kernel's repeats are ignored.
REPEAT_DELAY_S, REPEAT_INTERVAL_S = 0.4, 0.1
FADE_MS = 100


def _is_kept_dark(light: LightView) -> bool:
    """Returns whether no step could light it."""
    return bool(light.dark_causes - {names.DARK_ZERO, names.DARK_BLACK})


class Keys:
    def __init__(self, policy: Policy, step: float) -> None:
        self.step = step  # The change of Brightness for each press. With 0, the keys do nothing.
        self._trouble = Trouble(consequence="a light was not changed")
        self._policy = policy
        self._tasks: set[asyncio.Task[None]] = set()
        self._latest: asyncio.Task[None] | None = None  # Only the key that was pressed last repeats.
        self._before_toggle: dict[str, float] = {}

    def on_press(self, device: Device, code: int) -> None:
        if self.step:
            # The lights are chosen before this same press wakes any of them.
            self._latest = asyncio.create_task(self._repeat(device, code, self._lights_for(code)))
            self._tasks.add(self._latest)
            self._latest.add_done_callback(self._tasks.discard)

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()

    def _lights_of_kind(self, kind: str) -> list[LightView]:
        """Returns the policy's own lights of this kind. If it has none, the board's first."""
        own = [light for light in self._policy.lights if light.kind == kind]
        return own or [light for light in self._policy.view.lights.values() if light.kind == kind][:1]

    def _lights_for(self, code: int) -> list[LightView]:
        displays = self._lights_of_kind("display")
        lit = [light for light in displays if not _is_kept_dark(light)]
        if codes.LIGHT_KEYS[code][0] == "display":
            return lit
        if displays and not lit:
            return []
        return [
            each for each in self._lights_of_kind("keyboard") if each.is_blanked or not _is_kept_dark(each)
        ]

    async def _repeat(self, device: Device, code: int, lights: list[LightView]) -> None:
        direction, pause_s = codes.LIGHT_KEYS[code][1], REPEAT_DELAY_S
        while lights:
            try:
                # A key that sticks stops at the end of the range.
                moved = [
                    each.name for each in lights if await self._change(each, direction, device.description)
                ]
            except BacklightError as error:
                self._trouble.report(error)
                return
            self._trouble.end()
            await asyncio.sleep(pause_s)
            if not (self.step and self._latest is asyncio.current_task() and device.is_held(code)):
                return
            lights, pause_s = (
                [each for each in self._lights_for(code) if each.name in moved],
                REPEAT_INTERVAL_S,
            )

    async def _change(self, view: LightView, direction: int, reason: str) -> bool:
        """Returns whether a repeat could change the light further."""
        light, before = Light(self._policy.client, view.path), view.brightness
        if view.is_blanked:
            if direction >= 0:
                await light.wake(FADE_MS, reason)
            return False
        if direction:
            return await light.step(direction * self.step, FADE_MS, reason=reason) != before
        await light.change_brightness(0 if before else self._before_toggle.get(view.name, 1), FADE_MS, reason)
        self._before_toggle[view.name] = before or 1
        return False
