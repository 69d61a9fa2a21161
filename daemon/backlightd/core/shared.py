"""A chip whose device belongs to the kernel, and is shared with other programs.

How many levels the device has is known only once it exists, and until then `device_name` is empty. Another program's
write becomes the light's Brightness, unless it puts back a displaced value. When the daemon stops driving the device,
it releases the device, which undoes temporary changes such as dimming.
"""

import asyncio
from collections.abc import Callable, Sequence
from typing import Any

from backlightd.chips.driver import Driver
from backlightd.chips.sharing import OvertakenError, Seen, SharesDevice
from backlightd.config.model import BoardConfig, ClassSpec, LightConfig
from backlightd.core.cause import BY_SYSFS, Cause
from backlightd.core.chip import Chip
from backlightd.core.color import Triple, linear_to_srgb
from backlightd.core.displaced import Displaced, Meaning
from backlightd.core.events import Events
from backlightd.core.light import Light
from backlightd.core.ticker import FADE_CPU_SHARE, FADE_TICK_NS, Ticker
from backlightd.errors import HardwareError
from backlightd.hw.clock import Clock
from backlightd.names import DARK_DPMS, RESTORE_ORIGIN

AS_FOUND = Cause("backlightd", "the level that the device had at the first start", RESTORE_ORIGIN)
BY_RESTORE = BY_SYSFS._replace(reason="a program has put back the value that it had written over")
BY_BL_POWER = BY_SYSFS._replace(reason="the device's bl_power")
BY_DPMS = BY_SYSFS._replace(reason="the display's DPMS, which may have changed earlier")


class SharedChip(Chip):
    def __init__(
        self,
        driver: Driver[Any],
        clock: Clock,
        events: Events,
        light_of: Callable[[Chip], Light | None],
        rebuild_light: Callable[[Light], tuple[Light, bool]],
    ) -> None:
        """`rebuild_light` returns a light that has the device's levels, and True if that light has no saved state."""
        assert isinstance(driver, SharesDevice)
        self._shared_driver: SharesDevice = driver
        self._shared_driver.observer = self
        self._light_of = light_of
        self._rebuild_light = rebuild_light
        self._displaced: Displaced | None = None  # None until the device has been found.
        self._displaced_note: list[Any] = []
        # This chip has its own ticker, so that its limits on rate and CPU slow no other chip's fades.
        share = FADE_CPU_SHARE / (1 + driver.other_processes_cpu_ratio)
        super().__init__(driver, clock, events, Ticker(clock, max(FADE_TICK_NS, driver.interval_ns), share))
        self.can_fade = driver.interval_ns > 0

    @property
    def device_name(self) -> str:
        return self._shared_driver.device_name

    @property
    def goes_dark(self) -> bool:
        return self._shared_driver.goes_dark

    def check(self) -> "asyncio.Future[None] | None":
        return self._shared_driver.check()

    def config_and_currents_for(self, light: LightConfig) -> tuple[LightConfig, tuple[float, ...]]:
        return self._shared_driver.config_and_currents_for(light)

    def note_request(self) -> None:
        """A user has asked for a value, which must overrule any earlier write by another program."""
        self._shared_driver.note_request()
        if self._displaced and self._displaced_note:
            self._displaced.on_request()
        self.wake()

    async def stop(self, next_config: BoardConfig | None = None) -> None:
        await super().stop()
        self._save_displaced()
        if next_config and self._has_successor_in(next_config):
            # Releasing a dark device would light it for a moment. Its undo note stays for the next driver.
            self.driver.close()
        else:
            await self._shared_driver.release()

    def _has_successor_in(self, board: BoardConfig) -> bool:
        own = self.driver.config
        by_name = [ClassSpec(spec.device_class, self.device_name) for spec in own.wiring.values()]
        chips = (board.chips[light.chip] for light in board.lights.values())
        return any(
            chip.hardware_identity == own.hardware_identity or list(chip.wiring.values()) == by_name
            for chip in chips
        )

    async def _prepare(self) -> None:
        if not self.outputs:
            await self._shared_driver.release()
        elif self.device_name or not self._is_stopping:
            await self._shared_driver.prepare()

    async def _write(self) -> int | None:
        while (light := self._light_of(self)) and self.device_name:
            # After the daemon's exit nothing would turn a display on again, so a display is left lit even if its Power
            # is off.
            is_lit = light.power or light.config.kind == "display"
            self._shared_driver.set_levels_at_exit(
                *light.output.levels_without_gains(light.curve.level(light.brightness * is_lit))
            )
            try:
                return await super()._write()
            except OvertakenError:
                # The light has adopted the other program's value, so it must be sampled again.
                continue
        return None

    def check_levels(self, currents_ma: tuple[float, ...]) -> None:
        if (light := self._light_of(self)) is None:
            return
        least_ma, most_ma = light.config.min_current_ma or 0, light.config.max_current_ma or currents_ma[-1]
        if not any(least_ma - 1e-9 <= each <= most_ma + 1e-9 for each in currents_ma[1:]):
            raise HardwareError(
                f"the device has no lit level from {least_ma:g} to {most_ma:g} mA; "
                f"change max_current_ma or min_current_ma of {light.name}"
            )

    def on_found(self, seen: Seen) -> None:
        if (light := self._light_of(self)) is None:
            return
        light, is_first_start = self._rebuild_light(light)
        self._events.updated.emit(light)
        self._displaced_note = self._shared_driver.read_displaced()
        self._displaced = self._displaced or Displaced(self._displaced_note)
        has_configured_default = "default" not in light.config.left_out
        if not is_first_start or has_configured_default:
            return
        # The level that was found is kept, as if it had been saved. But a display that was found dark is lit.
        if seen.level or light.config.kind != "display":
            light.follow_device(*_plain_meaning(light, seen), AS_FOUND)
        # Save at once, or a start after a crash would mistake a dimmed level for the user's own.
        self._events.saved_state_changed.emit(light.name)

    def on_outside_write(self, seen: Seen, displaced: Sequence[Seen]) -> None:
        if (light := self._light_of(self)) is None or self._displaced is None:
            return
        if displaced and seen == displaced[0]:
            hidden, plain = _hidden_meaning(light, seen), _plain_meaning(light, seen)
            new, restored = None, self._displaced.on_same_value(seen, hidden, plain)
        else:
            new = _plain_meaning(light, seen)
            # Only a gain's or a limit's fade counts. In any other, the earlier values were Brightnesses of their own.
            saved = displaced if light.holds.table and not light.holds.pattern else displaced[:1]
            meanings = {each: _hidden_meaning(light, each) for each in reversed(saved)}
            change = new.brightness - light.brightness
            restored = self._displaced.on_new_value(seen, meanings, change, self._clock.now_ns())
        if meaning := restored or new:
            light.follow_device(*meaning, BY_RESTORE if restored else BY_SYSFS)
        self._save_displaced()
        self.wake()

    def _save_displaced(self) -> None:
        if self._displaced and (note := self._displaced.as_note()) != self._displaced_note:
            self._displaced_note = note
            self._shared_driver.save_displaced(note)

    def on_switched(self, off_causes: list[list[str]]) -> None:
        is_dpms = any(word == DARK_DPMS for word, _ in off_causes or self.off_causes)
        self.off_causes = off_causes
        if light := self._light_of(self):
            light.chronicle.tell_if_lit_or_darkened(BY_DPMS if is_dpms else BY_BL_POWER)
            self._events.updated.emit(light)


def _plain_meaning(light: Light, seen: Seen) -> Meaning:
    """Return the Brightness and the colour that would give this value if the light had no hold."""
    level, color = seen.level, None
    if light.mixer and seen.shares:
        level, color = _without_white_balance(seen.level, seen.shares, light.config.white_balance)
    level = light.output.light_level_nearest(level)
    # If Brightness already maps to this level, as when a desktop restores what it saved, keep it unrounded.
    is_same = level == light.curve.level(light.brightness)
    return Meaning(light.brightness if is_same else light.curve.brightness(level), color)


def _hidden_meaning(light: Light, seen: Seen) -> Meaning | None:
    """Return what the device's value stands for now, or None if that is only its plain meaning."""
    # A write turns on a light that has been off since the start, so writing its 0 back must darken it again.
    if light.is_off_since_start or _plain_meaning(light, seen).brightness == light.brightness:
        return None
    return Meaning(light.brightness, light.mixer.color if light.mixer else None)


def _without_white_balance(
    level: int, shares: Triple, white_balance: tuple[float, ...]
) -> tuple[int, Triple]:
    """Undo the white balance: return the level and the sRGB colour that would give these outputs.

    `shares` are the linear fractions of `level` that red, green and blue have.
    """
    linear = [share / gain if gain else 0.0 for share, gain in zip(shares, white_balance, strict=True)]
    top = max(linear) or 1.0
    return round(level * top), linear_to_srgb([each / top for each in linear])
