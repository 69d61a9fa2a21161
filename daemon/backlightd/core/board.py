"""All the chips, lights and pins of one config, and how a new config replaces them."""

import asyncio
import logging
from collections.abc import Iterable, Mapping

from backlightd.chips.model import Models
from backlightd.config.model import BoardConfig, ChipConfig, LightConfig, PinConfig
from backlightd.config.values import remedy_for_unknown
from backlightd.core import lifecycle
from backlightd.core.arguments import check_fraction
from backlightd.core.blink import Rhythms
from backlightd.core.cause import Cause, by_daemon
from backlightd.core.chip import Chip
from backlightd.core.events import Events
from backlightd.core.handover import HoldNotes
from backlightd.core.history import History
from backlightd.core.hold import Hold
from backlightd.core.levels import Levels
from backlightd.core.light import Light
from backlightd.core.patterns import fitted, pattern_named
from backlightd.core.pin import Pin
from backlightd.core.removal import TurnOff, channels_in_use, turn_off_unused
from backlightd.core.state import StateStore
from backlightd.core.ticker import Ticker
from backlightd.errors import HardwareError, InvalidRequestError, shown
from backlightd.hw.clock import Clock
from backlightd.hw.ports import Hardware
from backlightd.names import RESTORE_ORIGIN

log = logging.getLogger(__name__)


def levels_of(models: Models, chip: ChipConfig, light: LightConfig) -> Levels:
    return Levels.of(light, models[chip.model].currents_ma(chip, light))


def pending_writes(chips: Iterable[Chip]) -> list["asyncio.Future[None]"]:
    """Return a future for each of these chips that is not yet up to date. The future ends when the chip is."""
    return [future for chip in chips if (future := chip.when_written())]


class Board:
    def __init__(
        self, hardware: Hardware, clock: Clock, models: Models, store: StateStore | None = None
    ) -> None:
        self.config = BoardConfig({}, {}, {})
        self.chips: dict[str, Chip] = {}
        self.lights: dict[str, Light] = {}
        self.pins: dict[str, Pin] = {}
        self.events = Events()
        self._hardware = hardware
        self._clock = clock
        self._models = models
        self._store = store = store or StateStore(clock)
        self.notes = store.notes
        self.history = History(clock, store.notes.folder, store.folder)
        self._hold_notes = HoldNotes(clock, store.notes)
        self._ticker = Ticker(clock)
        self._rhythms: Rhythms = {}
        self._turn_offs_by_chip: dict[str, TurnOff] = {}
        self._is_booting = False
        self.is_suspended = False
        self.is_configured = False
        self.events.saved_state_changed.connect(self._remember)
        self.events.holds_changed.connect(self._hold_notes.on_change)
        self.events.changed.connect(self.history.add)

    async def configure(self, config: BoardConfig) -> None:
        """Switch to this config, without disturbing what is unchanged. Returns once every chip has been tried."""
        self._plan_turn_offs(config)
        await self._replace_chips(config)
        self._replace_lights(config)
        self.pins = {name: self._pin_for(each) for name, each in config.pins.items()}
        self._attach_outputs()
        self.is_configured = True
        self.events.reconfigured.emit()
        await self._wait_for_writes()

    def _plan_turn_offs(self, config: BoardConfig) -> None:
        in_use, earlier, self._turn_offs_by_chip = channels_in_use(config), self._turn_offs_by_chip, {}
        for name, chip in self.chips.items():
            if chip.driver.config.is_kernel_device:
                # A kernel device is left lit, because other programs can still control it without the daemon.
                continue
            old_lights = [light.config.outputs for light in self.lights.values() if light.chip is chip]
            if name in earlier and not earlier[name].is_done:
                old_lights.append(tuple(earlier[name].channels))
            if turn_off := turn_off_unused(chip.driver.config, old_lights, in_use):
                self._turn_offs_by_chip[name] = turn_off

    async def _replace_chips(self, config: BoardConfig) -> None:
        removed = [
            chip
            for name, chip in self.chips.items()
            if name not in config.chips or not chip.driver.can_reconfigure_to(config.chips[name])
        ]
        await asyncio.gather(*(self._stop_chip(chip, config) for chip in removed))
        for chip in removed:
            del self.chips[chip.name]
            chip.driver.close()
        for name, chip in self.chips.items():
            chip.driver.config = config.chips[name]
        self._hardware.populate(config)
        self.config = config
        self.chips = {
            name: self.chips.get(name) or self._make_chip(each) for name, each in config.chips.items()
        }

    def _replace_lights(self, config: BoardConfig) -> None:
        running = self._running_patterns()
        for name in self.lights.keys() - config.lights.keys():
            self.lights[name].output.on_failure(HardwareError(f"the light {name} has left the config"))
            self.lights[name].holds.close()
            self._hold_notes.forget(name)
        self.lights = {name: self._light_for(each) for name, each in config.lights.items()}
        # A light that has newly been added to a pattern joins it.
        for hold in (self._running_patterns() | running).values():
            for light in self.lights.values():
                if not light.holds.get(hold.key) and (joined := fitted(hold, light, self._clock.now_ns())):
                    light.holds.put(joined)

    def _running_patterns(self) -> dict[str, Hold]:
        holds = (hold for light in self.lights.values() for hold in light.holds if hold.is_from_config)
        return {hold.name: hold for hold in holds}

    def lights_of(self, pattern: str) -> list[Light]:
        return [self.lights[name] for name in pattern_named(self.config.patterns, pattern).lights]

    def _attach_outputs(self) -> None:
        for chip in self.chips.values():
            turn_off = self._turn_offs_by_chip.get(chip.name)
            # `outputs` must be a new list, since a write that is under way may be using the old one.
            chip.outputs = [turn_off] if turn_off else []
            chip.wake()
        for light in self.lights.values():
            light.chip.outputs.append(light.output)
        for pin in self.pins.values():
            pin.chip.outputs.append(pin)

    async def _stop_chip(self, chip: Chip, next_config: BoardConfig) -> None:
        if turn_off := self._turn_offs_by_chip.pop(chip.name, None):
            chip.outputs = [turn_off]
        await chip.stop(next_config)
        if turn_off and not turn_off.is_done:
            log.warning("%s has left the config, but could not be turned off: %s", chip.name, chip.last_error)

    async def _wait_for_writes(self) -> None:
        if futures := pending_writes(self.chips.values()):
            await asyncio.wait(futures)

    def _make_chip(self, config: ChipConfig) -> Chip:
        driver = self._models[config.model].driver(config, self._hardware, self._clock)
        driver.is_suspended = self.is_suspended
        if config.is_kernel_device:
            from backlightd.core.shared import SharedChip

            chip: Chip = SharedChip(
                driver, self._clock, self.events, self._light_of_chip, self._rebuild_light
            )
        else:
            chip = Chip(driver, self._clock, self.events, self._ticker)
        chip.health.is_expected_soon = self._is_booting
        return chip

    def _light_of_chip(self, chip: Chip) -> Light | None:
        return next((light for light in self.lights.values() if light.chip is chip), None)

    def _rebuild_light(self, old: Light) -> tuple[Light, bool]:
        """Give a light the levels of the kernel device that has just been found.

        Returns the light, which may be a new object, and True if the light has no saved state.
        """
        light = self.lights[old.name] = self._light_for(self.config.lights[old.name])
        if light is not old:
            light.chip.outputs = [light.output]
            self.events.reconfigured.emit()
        return light, self._store.lasting_state(light.name) is None

    def set_booting(self, is_booting: bool) -> None:
        """While the system boots, a chip that has not worked yet is tried often, and its errors are not logged."""
        self._is_booting = is_booting
        for chip in self.chips.values():
            chip.health.is_expected_soon &= is_booting

    @property
    def expects_a_chip(self) -> bool:
        """Whether the system is booting and some chip has not worked yet."""
        return any(chip.health.is_expected_soon for chip in self.chips.values())

    def _light_for(self, config: LightConfig) -> Light:
        """Return the existing light of this name if its config is unchanged, and else a new light.

        A new light starts from the state of the one that it replaces, or else from the saved state.
        """
        chip, old = self.chips[config.chip], self.lights.get(config.name)
        config, currents_ma = chip.config_and_currents_for(config)
        levels = Levels.of(config, currents_ma)
        light = Light(config, chip, levels, self._clock, self.events, self._rhythms)
        if old and lifecycle.is_unchanged(old, light):
            return old
        light.output.is_suspended = self.is_suspended
        if old:
            lifecycle.take_over(old, light, self._clock.now_ns())
        else:
            self._restore(light)
        return light

    def _pin_for(self, config: PinConfig) -> Pin:
        chip, old = self.chips[config.chip], self.pins.get(config.name)
        return old if old and old.config == config and old.chip is chip else Pin(config, chip, self.events)

    def _restore(self, light: Light) -> None:
        # A note is a small file in /run, so it outlasts a restart of the daemon but not a reboot. The other copy, in
        # state.json, outlasts both.
        noted = self._store.from_note(light.name)
        saved = noted or self._store.lasting_state(light.name)
        handed = self._hold_notes.read(light.name)
        lifecycle.restore(light, saved, handed, self._clock.now_ns(), is_restart=bool(noted))
        cause = lifecycle.BY_RELOAD if self.is_configured else by_daemon("the daemon has started")
        if light.config.kind == "display":
            light.chronicle.tell_if_lit_or_darkened(cause)
        light.chronicle.was_dark = bool(light.dark_causes)
        if light.brightness:
            self.events.brightness_changed.emit(light, cause._replace(origin=RESTORE_ORIGIN))
        if saved:
            self._store.remember(light.name, lifecycle.state_of(light))

    def _remember(self, name: str) -> None:
        if light := self.lights.get(name):
            self._store.remember(name, lifecycle.state_of(light))

    def set_many(self, brightnesses: Mapping[str, float], fade_ms: int, cause: Cause) -> set[Chip]:
        """Set lights and groups together, and return their chips. If a light is named twice, the later wins."""
        wanted: dict[Light, float] = {}
        for name, brightness in brightnesses.items():
            if name not in self.lights and name not in self.config.groups:
                remedy = remedy_for_unknown(name, [*self.lights, *self.config.groups])
                raise InvalidRequestError(f"no light is named {shown(name)}; {remedy}")
            check_fraction(f"the brightness of {name}", brightness)
            for each in self.config.groups.get(name, [name]):
                wanted[self.lights[each]] = brightness
        start_ns = self._clock.now_ns()
        for light, brightness in wanted.items():
            light.set_brightness(brightness, fade_ms, cause, start_ns)
        return {light.chip for light in wanted}

    async def set_suspended(self, is_suspended: bool) -> None:
        """Tell the board that the system is suspending or has resumed, and wait for the writes.

        In suspend, lights are dark unless they have `in_suspend: keep`. At the resume every chip is written again,
        since it may have lost power.
        """
        self.is_suspended = is_suspended
        for chip in self.chips.values():
            chip.driver.is_suspended = is_suspended
        for light in self.lights.values():
            lifecycle.set_suspended(light, is_suspended)
            self._hold_notes.on_change(light)
        if not is_suspended:
            for chip in self.chips.values():
                chip.rewrite()
        await self._wait_for_writes()

    async def stop(self, next_config: BoardConfig | None = None) -> None:
        """Finish the last writes, and save the lights' state. systemd keeps the GPIO lines open for the next daemon.

        At a restart, give the config that the next daemon will read. The lights then stay as they are.
        """
        for chip in self.chips.values():
            chip.driver.is_stopping = not next_config
        for light in self.lights.values():
            if next_config:
                light.holds.await_owners()
            else:
                lifecycle.end_holds(light)
            self._hold_notes.on_change(light)
        self._hold_notes.close()
        for light in self.lights.values():
            lifecycle.prepare_for_exit(light, self._clock.now_ns(), is_restart=bool(next_config))
        await asyncio.gather(*(chip.stop(next_config) for chip in self.chips.values()))
        for light in self.lights.values():
            light.holds.close()
        self.history.close()
        for name, chip in self.chips.items():
            if warning := chip.driver.warning_at_exit():
                log.warning("%s: %s", name, warning, extra={"CHIP": name})
        await self._store.close()
