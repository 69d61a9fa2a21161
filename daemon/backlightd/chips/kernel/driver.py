"""Drives a device under /sys/class that other programs write too.

Whichever came last wins: a user's request to the daemon, or another program's write to the device. The undo note is a
saved list of writes, which are made when the daemon releases the device, or after a crash.
"""

import asyncio
import contextlib
import logging
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from backlightd.chips.abilities import Outputs
from backlightd.chips.driver import Drive, Driver
from backlightd.chips.kernel.devices import Backlight, Device, Values, open_led
from backlightd.chips.kernel.led_set import MAX_NAMES_SHOWN, LedSet, try_each
from backlightd.chips.kernel.scale import Scale, scale_of
from backlightd.chips.kernel.settings import KernelConfig, kind_of_led
from backlightd.chips.pump import UNKNOWN, Estimate, lossless_estimate
from backlightd.chips.sharing import Observer, OvertakenError, Seen
from backlightd.config.model import ChipConfig, LightConfig
from backlightd.errors import HardwareError
from backlightd.hw.clock import MS, SECOND, Clock
from backlightd.hw.ports import ClassDevice, ClassMember, Hardware
from backlightd.hw.undo import replay

log = logging.getLogger(__name__)

T = TypeVar("T")
Levels = tuple[int, ...]
# A light needs levels before its device has appeared, so the commonest max_brightness is assumed until then.
STAND_IN_MAX_VALUE = 255
SLOW_DEVICE_BLINK_MS = 500
MAX_WARNINGS = 4
# Every write to a backlight makes udev run its rules, and udev then tells systemd. A fade is paced as if those two took
# this many times the daemon's own time for the write. On the tests' slow ARM virtual machine, that keeps the three
# programs under half a core.
UDEV_COST = 6
# A fade goes on between a script's reading of the value and its own write. It may have saved any value of this time.
SAVE_TO_WRITE_NS = 250 * MS


def _scale_for(chip: KernelConfig, max_value: int, *, is_device_perceptual: bool) -> Scale:
    highest = min(max_value, chip.max_value or max_value)
    # A backlight's driver takes 0 for off, and drops its enable line and supply. So 0 is of no use as the brightest
    # value, unless the device has no other lit one.
    lowest = 1 if chip.inverted and not chip.is_led and highest > 1 else 0
    is_perceptual = is_device_perceptual if chip.scale == "auto" else chip.scale != "linear"
    return scale_of(max_value, range(lowest, highest + 1), is_perceptual, chip.inverted)


def _stand_in_scale(chip: KernelConfig) -> Scale:
    return _scale_for(chip, chip.max_value or STAND_IN_MAX_VALUE, is_device_perceptual=False)


def _outside_values(device: Device) -> Values | None:
    return device.outside_values()


def _give_back(member: ClassMember) -> None:
    """Make the writes in the undo note, and clear the note. A device that has disappeared needs none."""
    with contextlib.suppress(FileNotFoundError):
        replay(member.undo, member)
    member.save_undo({})


def _currents_ma(chip: KernelConfig, scale: Scale) -> tuple[float, ...]:
    """Return the current at each level.

    If the full current is unknown, return fractions of it, which is all that a curve needs.
    """
    full_ma = chip.full_current_ma
    return scale.shares if full_ma is None else tuple(full_ma * share for share in scale.shares)


class KernelDriver(Driver[KernelConfig]):
    # The core sets the observer before it calls any method.
    observer: Observer = NotImplemented

    def __init__(self, config: KernelConfig, hardware: Hardware, clock: Clock) -> None:
        super().__init__(config, hardware, clock)
        self.device_name = ""
        self.goes_dark = True
        self.interval_ns = round(SECOND / config.max_rate_hz) if config.max_rate_hz else 0
        self.shortest_blink_ms = max(
            self.shortest_blink_ms, -(-self.interval_ns // MS) or SLOW_DEVICE_BLINK_MS
        )
        self.other_processes_cpu_ratio = 0 if config.is_led else UDEV_COST
        self._port: ClassDevice | None = None
        self._device: Device | None = None
        self._scale = _stand_in_scale(config)
        self._is_rgb = False
        # The levels that the device holds: one, or those of red, green and blue. None is unknown. An empty
        # tuple stands for values that the light has adopted, but that the device must not keep as they are.
        self._held_levels: Levels | None = None
        # The levels at which to leave the device when the daemon ends, and those that the undo note has for that.
        self._resting_levels: Levels = ()
        self._noted_resting_levels: Levels | None = None
        # The levels that the daemon's latest writes have replaced, each with the time of that write.
        self._replaced: deque[tuple[int, Levels]] = deque(maxlen=8)
        self._off_causes: list[list[str]] = []
        self._must_check = False
        self._check_task: asyncio.Task[None] | None = None
        self._next_write_at_ns = 0
        self._has_new_request = False
        self._must_take_over_power = False
        # Whether the running job should overwrite another program's value, rather than have the light adopt it.
        self._overrules = False
        self._lock = asyncio.Lock()
        self._read_task: asyncio.Task[None] | None = None
        self._loop = asyncio.get_running_loop()

    @classmethod
    def currents_ma(cls, chip: KernelConfig, light: LightConfig) -> tuple[float, ...]:
        return _currents_ma(chip, _stand_in_scale(chip))

    @classmethod
    def estimate(cls, chip: KernelConfig, load_ma: float) -> Estimate:
        return lossless_estimate(chip, load_ma) if chip.is_current_known else UNKNOWN

    def config_and_currents_for(self, light: LightConfig) -> tuple[LightConfig, tuple[float, ...]]:
        changes: dict[str, Any] = {"rgb": (0, 1, 2)} if self._is_rgb else {}
        if self.config.is_led and self.device_name and "kind" in light.left_out:
            changes["kind"] = kind_of_led(self.device_name)
        return replace(light, **changes), _currents_ma(self.config, self._scale)

    def can_reconfigure_to(self, config: ChipConfig) -> bool:
        return config == self.config

    def note_request(self) -> None:
        self._has_new_request = True

    def check(self) -> "asyncio.Future[None] | None":
        if self._device is None or self.config.is_led:
            return None
        # Callers share one read, so that a flood of them cannot keep a write waiting.
        if not self._check_task or self._check_task.done():
            self._must_check = True
            self._check_task = asyncio.create_task(self._read_outside_write())
        return self._check_task

    def read_displaced(self) -> list[Any]:
        return self._port.read_displaced() if self._port else []

    def save_displaced(self, note: list[Any]) -> None:
        if self._port:
            self._port.save_displaced(note)

    def set_levels_at_exit(self, level: int, outputs: Outputs) -> None:
        self._resting_levels = self._levels_of(level, outputs)

    async def prepare(self) -> None:
        if self._device is None:
            await self._open()
        if self._clock.now_ns() < self._next_write_at_ns:
            # Read now, to tell an outside write from before the newest request from one that comes during the wait.
            if self._has_new_request:
                await self._run_on_device(_outside_values)
            await self._clock.sleep_until(self._next_write_at_ns)

    async def _open(self) -> None:
        port = self._port = self._port or self._hardware.class_device(self.config, self.config.device)
        device = await self._run(partial(self._open_device, port))
        scale = _scale_for(self.config, device.max_value, is_device_perceptual=device.is_perceptual)
        self.observer.check_levels(_currents_ma(self.config, scale))
        # The kernel stores a value even if its driver fails, so only a reading from before the daemon's first
        # write is trusted.
        is_first_open = not self.device_name
        self._device, self._scale, self._is_rgb, self.device_name = device, scale, device.is_rgb, device.name
        self.goes_dark = device.goes_dark
        found = tuple(map(scale.level, device.values or (scale.value(0),)))
        is_trusted = (
            is_first_open and self._may_keep(device) and not device.needs_first_write(is_dark=not any(found))
        )
        self._held_levels, self._noted_resting_levels = found if is_trusted else None, None
        self.observer.on_found(self._seen(tuple(map(scale.level, device.values_in_undo_note or ())) or found))

    def _open_device(self, port: ClassDevice) -> Device:
        port.open()
        if not self.config.is_led:
            return Backlight(port.members[0], self._warn, is_inverted=self.config.inverted)
        warnings: list[str] = []
        leds = [open_led(member, warnings.append) for member in port.members]
        # The many LEDs of a keyboard would all say the same.
        for text in warnings[:MAX_WARNINGS]:
            self._warn(text)
        if not self.config.device.devices:
            return leds[0]
        return LedSet(leds, port.missing, is_inverted=self.config.inverted, was_rgb=self._is_rgb)

    def _may_keep(self, device: Device) -> bool:
        """Whether values that the daemon did not write may stay. If not, it writes those of the nearest level."""
        return device.is_even and all(value in self._scale.used for value in device.values or ())

    def _warn(self, text: str) -> None:
        self._loop.call_soon_threadsafe(self._hardware.warnings.add, self.config.name, text)

    async def apply(self, drives: Sequence[Drive]) -> None:
        [drive] = drives
        wanted = self._levels_of(drive.level_now, drive.outputs)
        resting = self._resting_levels or wanted
        # A read that is under way may find another program's value, so until it ends, what is held is in doubt.
        is_in_doubt = self._has_new_request or self._lock.locked()
        if (wanted, resting) == (self._held_levels, self._noted_resting_levels) and not is_in_doubt:
            return
        began_at_ns, has_written = self._clock.now_ns(), False

        def write(device: Device) -> Values | None:
            nonlocal has_written
            if (outside := device.outside_values()) and not self._overrules:
                return outside
            if self._must_take_over_power:
                device.take_over_power()
            device.plan_to_leave(tuple(map(self._scale.value, resting)))
            if outside or wanted != self._held_levels:
                values = tuple(map(self._scale.value, wanted))
                device.write(values, is_dark=not any(wanted), is_in_doubt=self._held_levels is None)
                has_written, self._overrules = True, False
                # This read also consumes the inotify event of our own write, which would else start another job.
                return device.outside_values()
            if any(wanted):
                device.keep_lit()
            return None

        try:
            is_overtaken = await self._run_on_device(write)
        finally:
            # A reset that has failed must not undo a compositor's blank at some later time.
            self._must_take_over_power = False
        if has_written:
            self.statistics.writes += 1
            self._next_write_at_ns = began_at_ns + self.interval_ns
        self._check_for_missing_members()
        if is_overtaken:
            raise OvertakenError
        if has_written and self._held_levels:
            self._replaced.appendleft((began_at_ns, self._held_levels))
        self._held_levels, self._noted_resting_levels = wanted, resting

    def _check_for_missing_members(self) -> None:
        """Fail if a set is not whole. The members that are there have been written, so `off` has darkened them."""
        if self._port and self._port.missing:
            self._port.listen(None)
            self._device = self._held_levels = None
            names = " or ".join(f'"{name}"' for name in self._port.missing[:MAX_NAMES_SHOWN])
            raise HardwareError(f"no LED matches {names}; enable its driver, or take it out of devices")

    async def _run_on_device(self, job: Callable[[Device], Values | None]) -> bool:
        """Run a job in the device's thread. Return whether the job found a write by another program.

        The job returns that program's values, or None. The light adopts those values, unless a newer request overrules
        them.
        """
        async with self._lock:
            if (device := self._device) is None:
                raise HardwareError(f"{self.device_name} has failed, and is being opened again")
            # The time of another program's write is unknown. A write that the first job after a request finds
            # counts as older than that request.
            self._overrules, self._has_new_request = self._has_new_request or self._held_levels is None, False
            is_asked, self._must_check = self._must_check, False
            # The job comes first, so that no write waits for that read.
            outside, off_causes = await self._run(lambda: (job(device), device.off_causes(is_asked=is_asked)))
            assert self._port
            self._port.listen(self._on_event)
            self._report(off_causes)
            if outside is None:
                return False
            if self._overrules or self._has_new_request:
                self._held_levels = None
                self.observer.wake()
            else:
                levels, displaced = tuple(map(self._scale.level, outside)), self._take_displaced()
                self._held_levels, self._noted_resting_levels = levels if self._may_keep(device) else (), None
                self.observer.on_outside_write(self._seen(levels), displaced)
            return True

    def _take_displaced(self) -> list[Seen]:
        since_ns = self._clock.now_ns() - SAVE_TO_WRITE_NS
        recent = [levels for time_ns, levels in self._replaced if time_ns >= since_ns]
        self._replaced.clear()
        return list(map(self._seen, [self._held_levels, *recent])) if self._held_levels else []

    def _report(self, off_causes: list[list[str]]) -> None:
        if off_causes != self._off_causes:
            self._off_causes = off_causes
            self.observer.on_switched(off_causes)

    async def _run(self, job: Callable[[], T]) -> T:
        port = self._port
        assert port
        port.listen(None)
        try:
            return await port.run(job)
        except HardwareError:
            # A different device may have taken this one's place by the next try, so the device is looked up anew.
            self._device = self._held_levels = None
            self._report([])
            raise

    def _on_event(self) -> None:
        assert self._port
        self._port.listen(None)
        self._read_task = asyncio.create_task(self._read_outside_write())

    async def _read_outside_write(self) -> None:
        try:
            await self._run_on_device(_outside_values)
        except HardwareError:
            # The chip's writer task will meet the same failure in `apply`, and report it.
            self._held_levels = None
            self.observer.wake()

    def _levels_of(self, level: int, outputs: Outputs) -> Levels:
        if not self._is_rgb:
            return (level,)
        return tuple(self._scale.component_level(level, part) if level else 0 for _, part in outputs)

    def _seen(self, levels: Levels) -> Seen:
        if not self._is_rgb or not (top := max(levels)):
            return Seen(max(levels))
        red, green, blue = (self._scale.shares[each] / self._scale.shares[top] for each in levels)
        return Seen(top, (red, green, blue))

    async def release(self) -> None:
        if (port := self._port) is None:
            return
        async with self._lock:
            try:
                if self.device_name:
                    await self._run(partial(try_each, _give_back, port.members))
            except HardwareError as error:
                log.warning("%s: cannot give the device back: %s", self.config.name, error)
            port.save_displaced([])
            self.close()

    async def reset(self) -> None:
        """Also clear a bl_power that the daemon has no note of, as after a crash in which the note was lost."""
        self._must_take_over_power = True
        self.forget()

    def forget(self) -> None:
        self._held_levels = None

    def close(self) -> None:
        for task in filter(None, (self._read_task, self._check_task)):
            task.cancel()
        if self._port:
            self._port.close()
        self._port = self._device = self._held_levels = None
