"""Queues the MQTT commands that arrive, and makes the D-Bus calls for each.

At most one command is queued for each entity, and a newer one replaces it. So a flood of commands needs no more
memory than one command does, and the entity ends in the state that the last command asked for.
"""

import asyncio
import contextlib
import logging
import math
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, NamedTuple

from backlightd import controls, names
from backlightd.client import Client, Light
from backlightd.controls import Control
from backlightd.errors import BacklightError, HardwareError, InvalidRequestError, shown
from backlightd.policy.loop import LightView, Policy
from backlightd.policy.loop.policy import now_s
from backlightd.policy.mqtt import payloads
from backlightd.policy.mqtt.entities import (
    AUTOMATION_GAIN,
    LOWEST_DISPLAY_PERCENT,
    OFF_GAIN,
    SCALE,
    color_of,
    controls_of,
    factor_of,
    scaled,
)
from backlightd.policy.mqtt.payloads import LightCommand
from backlightd.policy.mqtt.topics import Topics

log = logging.getLogger(__name__)

REASON = "Home Assistant"
GAIN_FADE_MS = 500
FLASH_PHASE_MS = 250  # A flashing light is on for this long, and then off for as long.
WHITE = (1.0, 1.0, 1.0)
# Whoever can publish must not be able to fill the log.
MAX_WARNINGS, WARNING_PERIOD_S = 5, 3600.0


class _Handler(NamedTuple):
    parse: Callable[[str], Any]
    run: Callable[[Client, Any], Awaitable[None]]


async def _ignoring_chip_fault(call: Awaitable[None]) -> None:
    """Awaits a call and ignores a HardwareError, so that the command's other calls are still made.

    The daemon logs the fault itself, and applies the request once the chip works again.
    """
    with contextlib.suppress(HardwareError):
        await call


class Commands:
    def __init__(self, policy: Policy, topics: Topics) -> None:
        self._policy = policy
        self.topics = topics
        self._lights: dict[str, LightView] = {}
        self._last_lit: dict[str, float] = {}  # Each light's latest Brightness above 0.
        # The queued commands, oldest first, by the entity's path, such as light/display.
        self._waiting: dict[str, Any] = {}
        self._arrived = asyncio.Event()
        self._warning_count, self._period_end_s = 0, -math.inf

    def observe(self) -> None:
        self._lights = {light.name: light for light in self._policy.lights}
        self._last_lit = {
            name: light.brightness or self._last_lit.get(name, 0) for name, light in self._lights.items()
        }

    def receive(self, topic: str, payload: bytes, *, is_retained: bool = False) -> None:
        path = self.topics.path_in(topic)
        try:
            if is_retained:
                raise InvalidRequestError(
                    "the broker had retained it, so it may be old; send it without retain"
                )
            command = self._handler(path).parse(payloads.decode(payload))
        except InvalidRequestError as error:
            # An empty message is how a retained one is deleted.
            if payload:
                self._warn(path, error)
            return
        earlier = self._waiting.pop(path, None)
        self._waiting[path] = earlier.followed_by(command) if isinstance(earlier, LightCommand) else command
        self._arrived.set()

    async def run(self) -> None:
        while True:
            await self._arrived.wait()
            self._arrived.clear()
            while self._waiting:
                command = self._waiting.pop(path := next(iter(self._waiting)))
                try:
                    await self._handler(path).run(self._policy.client, command)
                except BacklightError as error:
                    self._warn(path, error)

    def _warn(self, path: str, error: BacklightError) -> None:
        if now_s() >= self._period_end_s:
            self._warning_count, self._period_end_s = 0, now_s() + WARNING_PERIOD_S
        self._warning_count += 1
        if self._warning_count <= MAX_WARNINGS:
            is_last = self._warning_count == MAX_WARNINGS
            more = "; no more of these are logged for up to an hour" if is_last else ""
            log.warning("dropped a command for %s: %s%s", shown(path), error, more)

    def _handler(self, path: str) -> _Handler:
        """Returns the handler for an entity's commands. All that can be done over MQTT is listed here."""
        view, (kind, _, name) = self._policy.view, path.partition("/")
        if not view.daemon:
            raise InvalidRequestError("backlightd is not running")
        if self._policy.is_paused:
            raise InvalidRequestError(f"this program is paused; run: backlightctl resume {self._policy.NAME}")
        if light := self._lights.get(name):
            if kind == "light":
                parse = partial(
                    payloads.parse_light,
                    has_color=bool(color_of(light)),
                    effects=light.properties["Patterns"],
                )
                return _Handler(parse, partial(self._set_light, light))
            if kind == "gain":
                return _Handler(partial(payloads.parse_number, highest=100), partial(self._set_gain, light))
            if kind == "automatic" and name in view.lights_with(names.ADJUSTS):
                return _Handler(
                    payloads.parse_switch, lambda via, on: Light(via, light.path).set_automatic(on)
                )
        for report in view.reports:
            control = controls_of(report).get(name) if report["Name"] == kind else None
            if control and control.kind == controls.NUMBER:
                parse_number = partial(payloads.parse_number, highest=control.highest * factor_of(control))
                return _Handler(parse_number, partial(_set_number, kind, control))
            if control and control.kind in (controls.PAUSE_SWITCH, controls.RUN_SWITCH):
                return _Handler(payloads.parse_switch, partial(_set_switch, kind, control))
        if path == "board/wake":
            return _Handler(payloads.parse_press, lambda via, _: self._wake_all(via))
        raise InvalidRequestError("this board offers no such entity now")

    async def _set_light(self, light: LightView, client: Client, command: LightCommand) -> None:
        remote = Light(client, light.path)
        if light.properties["Patterns"] and (
            command.effect or command.ends_effects or command.is_on is False
        ):
            await self._set_effect(light, client, command.effect)
        if command.is_on is not None:
            await self._set_color_and_brightness(light, remote, command)
            if command.is_on:
                await _ignoring_chip_fault(remote.wake(command.fade_ms, f"{REASON}: on"))
            else:
                await _ignoring_chip_fault(_turn_off(light, remote, command.fade_ms))
        if flash := command.flash:
            count = math.ceil(flash.duration_s * 1000 / (2 * FLASH_PHASE_MS))
            await _ignoring_chip_fault(
                remote.flash(count, flash.brightness or 1.0, FLASH_PHASE_MS, FLASH_PHASE_MS, flash.color)
            )

    async def _set_effect(self, light: LightView, client: Client, effect: str | None) -> None:
        """A light has one effect, so those that Home Assistant chose before end. NO_EFFECT also ends a script's."""
        reason = f"{REASON}: effect"
        if effect in light.properties["Patterns"]:
            await _ignoring_chip_fault(client.set_pattern(str(effect), True, reason=reason))
        for pattern in await _running_patterns(light, client):
            is_ours = pattern["Policy"] == self._policy.NAME
            may_end = is_ours or (effect == names.NO_EFFECT and not pattern["Owner"])
            if pattern["Name"] != effect and may_end:
                await _ignoring_chip_fault(client.set_pattern(pattern["Name"], False, reason=reason))

    async def _set_color_and_brightness(self, light: LightView, remote: Light, command: LightCommand) -> None:
        """Sets the colour and the Brightness. For ON, a Brightness of 0 or the colour black becomes a visible one."""
        brightness, color = command.brightness, command.color
        if command.is_on and not (brightness or light.brightness):
            # A dark LED is to be dark again once its effect, or a pattern that OFF has hidden, has ended.
            if not color and (command.effect or await _running_patterns(light, remote.client)):
                return
            brightness = self._last_lit.get(light.name) or (1.0 if light.kind == "indicator" else 0.5)
        elif brightness and light.brightness and brightness == scaled(light.brightness) / SCALE:
            # A Home Assistant scene sends back the rounded value that was reported. That is not a change by the
            # user, so the ambient policy must not learn from it.
            brightness = light.brightness
        if command.is_on and not color and not any(color_of(light) or WHITE):
            color = WHITE
        # If a blank or a gain of 0 hides the light, its new values are set at once, and it fades in as it wakes.
        fade_ms = 0 if light.is_held_dark and light.is_dark else command.fade_ms
        if color:
            await _ignoring_chip_fault(remote.set_color(color, fade_ms))
        if brightness:
            await _ignoring_chip_fault(
                remote.change_brightness(brightness, fade_ms, REASON, bool(command.brightness))
            )
        elif light.properties["Flashing"]:
            # Neither a wake nor a gain would end the flash, but setting Power does.
            await _ignoring_chip_fault(remote.set_power(not light.is_blanked, command.fade_ms))

    async def _set_gain(self, light: LightView, client: Client, percent: float) -> None:
        remote, reason = Light(client, light.path), f"{REASON}: gain {percent:g}%"
        gain = (max(LOWEST_DISPLAY_PERCENT, percent) if light.is_display else percent) / 100
        if gain < 1:
            call = remote.set_hold(names.GAIN, AUTOMATION_GAIN, gain, fade_ms=GAIN_FADE_MS, reason=reason)
        else:
            call = remote.clear_hold(names.GAIN, AUTOMATION_GAIN, GAIN_FADE_MS, reason)
        await _ignoring_chip_fault(call)

    async def _wake_all(self, client: Client) -> None:
        """Wakes the displays, and also the other lights that input would wake, unless their Power is off."""
        woken_by_input = self._policy.view.lights_with(names.WAKES)
        for light in self._policy.lights:
            if light.is_display or (light.name in woken_by_input and not light.is_blanked):
                await _ignoring_chip_fault(Light(client, light.path).wake(0, f"{REASON}: wake"))


async def _running_patterns(light: LightView, client: Client) -> list[dict[str, Any]]:
    """Asks the daemon, since the view may not show yet what the last command has started or ended."""
    patterns = await client.patterns() if light.properties["Patterns"] else []
    return [pattern for pattern in patterns if pattern["On"] and light.name in pattern["Lights"]]


async def _turn_off(light: LightView, remote: Light, fade_ms: int) -> None:
    """Turns a display off with a gain, which a touch or this program's end undoes, and any other light by its Power."""
    if light.is_display:
        options = {"fade_ms": fade_ms, "reason": f"{REASON}: off", "ends_at_wake": True}
        await remote.set_hold(names.GAIN, OFF_GAIN, 0, **options)
    else:
        await remote.set_power(False, fade_ms)


async def _set_number(policy: str, control: Control, client: Client, value: float) -> None:
    await client.set_policy_settings(policy, {control.setting: value / factor_of(control)})


async def _set_switch(policy: str, control: Control, client: Client, is_on: bool) -> None:
    await (
        client.pause(policy) if is_on == (control.kind == controls.PAUSE_SWITCH) else client.resume(policy)
    )
