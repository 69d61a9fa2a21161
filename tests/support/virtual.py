"""The drivers and the core on emulated chips, on a clock that moves only when something waits for it."""

import asyncio
import functools
import selectors
from collections import defaultdict

from backlightd.api.callers import Callers
from backlightd.api.light import Context, LightInterface
from backlightd.chips.registry import MODELS
from backlightd.core.board import Board
from backlightd.core.cause import Cause
from backlightd.core.hold import Hold
from backlightd.emulator.board import EmulatedBoard
from backlightd.hw.clock import MS, SECOND, Clock
from tests.support.boards import parse

BY_TEST = Cause("test", origin="test")


def set_gain(light, name, value, fade_ms=0, **terms):
    light.holds.put(Hold("gain", name, value, BY_TEST, "test", ends_at_wake=name == "idle", **terms), fade_ms)


def clear_gain(light, name, fade_ms=0):
    light.holds.end(("gain", name), fade_ms, BY_TEST)


def interface_of(light):
    """The light's D-Bus interface, for the members that need no more than the light."""
    return LightInterface(light, Context(None, None, Callers(), None, None))


class VirtualClock(Clock):
    def __init__(self):
        self.time_ns = SECOND
        # Quicker than any real host, so that the shortest phases are put to the test.
        self.read_cost_ns = 100
        self.now_ns = self._read
        self.idle_ns = 0
        self.cpu_ns = lambda: self.time_ns - self.idle_ns

    def _read(self):
        self.time_ns += self.read_cost_ns
        return self.time_ns

    def block_until(self, deadline_ns):
        self.time_ns = max(self.time_ns, deadline_ns)


class _Selector(selectors.SelectSelector):
    def __init__(self, clock):
        super().__init__()
        self._clock = clock

    def select(self, timeout=None):
        assert timeout is not None, "every task waits, and no timer is set"
        self._clock.time_ns += int(timeout * SECOND) + 1
        self._clock.idle_ns += int(timeout * SECOND) + 1
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self.clock = VirtualClock()
        super().__init__(_Selector(self.clock))

    def time(self):
        return self.clock.time_ns / SECOND


def on_virtual_clock(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        with asyncio.Runner(loop_factory=VirtualLoop) as runner:
            return runner.run(test(*args, **kwargs))

    return run


def virtual_clock():
    return asyncio.get_running_loop().clock


class InlineRunner:
    async def run(self, job):
        await asyncio.sleep(0)
        return job()

    def finish(self, cleanup):
        cleanup()


class Rig:
    """`chip` and `light` are the first emulated chip and the first light."""

    def __init__(self, text, **board_options):
        self.clock = virtual_clock()
        self.config = parse(text)
        self.emulated = EmulatedBoard(self.clock, MODELS, lambda *_: InlineRunner())
        # Real-time priority means nothing on a virtual clock, and switching to it for each burst is slow.
        self.emulated.priority.is_refused = True
        self.emulated.populate(self.config)
        self.board = Board(self.emulated, self.clock, MODELS, **board_options)
        self.chip = next(iter(self.emulated.chips.values()))
        self.signals = defaultdict(list)  # (chip, signal) to (time in ns, value)
        for name, chip in self.emulated.chips.items():
            chip.probe = functools.partial(self._record, name)

    def _record(self, chip, time_ns, signal, value):
        self.signals[chip, signal].append((time_ns, value))

    async def start(self):
        await self.board.configure(self.config)
        self.lights = self.board.lights
        self.light = next(iter(self.lights.values()), None)
        self.statistics = next(iter(self.board.chips.values())).driver.statistics
        return self

    def currents(self, chip=None):
        return (self.emulated.chips[chip] if chip else self.chip).currents_ma(self.clock.now_ns())

    def inject(self, fault, value=0.0, chip=None):
        (self.emulated.chips[chip] if chip else self.chip).inject(self.clock.now_ns(), fault, value)

    def seen(self, signal):
        """The values that a pin or an LED of the only chip took."""
        self.currents()
        return [value for _, value in self.signals["chip", signal]]

    async def written(self, light=None):
        if future := (self.lights[light] if light else self.light).chip.when_written():
            await future

    async def set_level(self, level, light=None):
        (self.lights[light] if light else self.light).set_level(level, BY_TEST)
        await self.written(light)

    async def set_brightness(self, brightness, fade_ms=0, light=None):
        (self.lights[light] if light else self.light).set_brightness(brightness, fade_ms, BY_TEST)
        await self.written(light)

    async def pass_ms(self, duration_ms):
        await self.clock.sleep(round(duration_ms * MS))


async def rig_of(text, **board_options):
    return await Rig(text, **board_options).start()
