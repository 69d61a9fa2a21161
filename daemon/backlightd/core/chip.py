"""A chip's writer: the one task that calls its driver, and tries again after an error.

A request only changes a target and wakes the writer, which moves the chip to whatever the targets are by then. So no
queue grows, and a slow or dead chip delays nothing but its own callers.
"""

import asyncio
from collections.abc import Sequence
from typing import Any, Protocol

from backlightd.chips.abilities import Blinks, HasIcon, HasRegisters
from backlightd.chips.driver import Drive, Driver
from backlightd.chips.pump import OFF, UNKNOWN, Estimate
from backlightd.config.model import BoardConfig, LightConfig
from backlightd.core.events import Events
from backlightd.core.health import Health
from backlightd.core.ticker import Ticker
from backlightd.core.waiters import Waiters
from backlightd.errors import DeviceLostError, HardwareError
from backlightd.hw.clock import Alarm, Clock


class Output(Protocol):
    """Something that a chip drives: a light or a pin."""

    @property
    def load_ma(self) -> float:
        """The mean current of all this output's LEDs together."""

    def next_drive(self, now_ns: int) -> Drive:
        """Return what the chip should hold for this output at this time."""

    def on_written(self, drive: Drive, sampled_ns: int) -> int | None:
        """The chip now holds the drive that was taken at `sampled_ns`. Return the time of the next change, if any."""

    def on_failure(self, error: HardwareError) -> None: ...


class Chip:
    can_fade = True
    # How somebody else has switched the chip off, as entries of the property DarkCauses.
    off_causes: Sequence[list[str]] = ()

    def __init__(self, driver: Driver[Any], clock: Clock, events: Events, ticker: Ticker) -> None:
        self.driver = driver
        # Each of these two is `driver` if the driver has that ability, and else None.
        self.icon_driver = driver if isinstance(driver, HasIcon) else None
        self.blink_driver = driver if isinstance(driver, Blinks) else None
        self.ticker = ticker
        self.name: str = driver.config.name
        self.outputs: list[Output] = []
        self.health = Health(self.name, events.availability_changed.emit)
        self._clock = clock
        self._events = events
        self._needs_write = False
        # The writer waits for this future while it has nothing to do.
        self._wake_up: asyncio.Future[None] | None = None
        self._next_write_waiters = Waiters()
        self._this_write_waiters: Waiters | None = None
        self._alarm = Alarm(clock, self._wake_writer)
        # These three requests reach the driver just before the next write, so that they never interrupt a write.
        self._must_reset = False
        self._must_forget = False
        self._expects_change = False
        self._register_reader: HasRegisters | None = (
            None  # The driver, while somebody waits for `read_registers`.
        )
        self.registers: list[int] = []
        self._next_check_at_ns: int | None = None
        self._icon = 0
        self._is_stopping = False
        self._announced: tuple[object, ...] | None = None
        self._task = asyncio.create_task(self._run(), name=f"chip {self.name}")

    @property
    def available(self) -> bool:
        return self.health.is_available

    @property
    def last_error(self) -> str:
        return self.health.last_error

    @property
    def estimate(self) -> Estimate:
        """The estimated electric power that the chip draws now."""
        load_ma = sum(output.load_ma for output in self.outputs)
        if not self.available:
            return OFF if self.driver.config.is_current_known else UNKNOWN
        if self.icon_driver and self._icon and not load_ma:
            return self.icon_driver.icon_estimate(self._icon)
        return self.driver.estimate(self.driver.config, load_ma)

    @property
    def icon_steps(self) -> int:
        return self.icon_driver.icon_steps if self.icon_driver else 0

    @property
    def device_name(self) -> str:
        """The name of the kernel device that this chip drives, or "" if there is none."""
        return ""

    @property
    def goes_dark(self) -> bool:
        """Whether level 0 gives no light."""
        return True

    def check(self) -> "asyncio.Future[None] | None":
        """Bring `off_causes` up to date. Returns a future that ends then, or None if there is nothing to read."""
        return None

    def config_and_currents_for(self, light: LightConfig) -> tuple[LightConfig, tuple[float, ...]]:
        """Return the light's config, with what only the chip knows filled in, and the current at each level."""
        return light, self.driver.currents_ma(self.driver.config, light)

    def note_request(self) -> None:
        """Note that a user has asked for a brightness or a colour. Only a shared kernel device needs to know."""

    def wake(self) -> None:
        """Have the writer bring the chip up to date."""
        self._announced = None
        self._wake_writer()

    def _wake_writer(self) -> None:
        self._needs_write = True
        if self._wake_up and not self._wake_up.done():
            self._wake_up.set_result(None)
        elif self._task.done():
            asyncio.get_running_loop().call_soon(self._refuse_waiters)

    def _refuse_waiters(self) -> None:
        """Fail the callers who wait for a write, since the writer has stopped and will never make one."""
        error = HardwareError(f"{self.name}: the chip is being reconfigured; ask again")
        self._fail_waiters(error, self._next_write_waiters)

    def rewrite(self) -> None:
        """Write everything again, even what the driver assumes that the chip already holds."""
        self._must_forget = True
        self.wake()

    def expect_change(self) -> None:
        """Have the driver read the chip, if it can, so that a fade on a missing chip fails at its start."""
        self._expects_change = True
        self.wake()

    def when_written(self) -> "asyncio.Future[None] | None":
        """Returns a future that ends when the chip holds the present targets, or None if it already does.

        A chip that is unavailable is tried again at once, so that the caller gets a fresh answer.
        """
        if self._needs_write or not self.available:
            self.wake()
            return self._next_write_waiters.wait()
        return self._this_write_waiters.wait() if self._this_write_waiters else None

    def reset(self) -> "asyncio.Future[None]":
        """Drive the chip to a known state, then restore it."""
        self._must_reset = True
        self.wake()
        return self._next_write_waiters.wait()

    def read_registers(self) -> "asyncio.Future[None] | None":
        """Return a future that ends when `registers` has been read from the chip, or None if the chip has none."""
        if not isinstance(self.driver, HasRegisters):
            return None
        self._register_reader = self.driver
        self.wake()
        return self._next_write_waiters.wait()

    async def stop(self, next_config: BoardConfig | None = None) -> None:
        """Stop the writer after a last write. No write is cut short, since that could leave the light dark.

        `next_config` is the config that takes over, at a reload or a restart. Only a shared kernel device needs it.
        """
        self._is_stopping = True
        self.wake()
        await asyncio.wait([self._task])
        self._alarm.set(None)
        self._refuse_waiters()

    async def _run(self) -> None:
        is_last_write = False
        while not is_last_write:
            if not self._needs_write:
                self._wake_up = self._task.get_loop().create_future()
                await self._wake_up
            self._needs_write, is_last_write = False, self._is_stopping
            waiters = self._this_write_waiters = self._next_write_waiters
            self._next_write_waiters = Waiters()
            try:
                await self._prepare()
                with self.ticker.budget:
                    due_ns = await self._write()
            except Exception as error:
                due_ns = self._on_failure(error, waiters)
            else:
                self.health.record_success()
                waiters.release()
            self._this_write_waiters = None
            self._alarm.set(due_ns)
            self._announce_if_changed()

    def _announce_if_changed(self) -> None:
        """A pattern's step changes only the count of writes, and a signal for that would wake every policy."""
        statistics, load_ma = self.driver.statistics, sum(output.load_ma for output in self.outputs)
        state = (
            self.available,
            self.last_error,
            load_ma,
            statistics.errors,
            statistics.retries,
            statistics.resets,
        )
        # A request that arrived during the write is announced after the next one too.
        announced, self._announced = self._announced, None if self._needs_write else state
        if state != announced:
            self._events.updated.emit(self)

    async def _prepare(self) -> None:
        """Wait until the chip may be written. This hook runs before the outputs are sampled."""

    async def _write(self) -> int | None:
        """Bring the chip up to date, and return the time at which the next write is due, if any is."""
        if reader := self._register_reader:
            # This comes first, since the write would repair what the caller may be looking for.
            self._register_reader = None
            self.registers[:] = await reader.read_registers()
        if self._must_forget:
            self._must_forget = False
            self.driver.forget()
        if self._expects_change:
            self._expects_change = False
            self.driver.expect_change()
        if self._must_reset:
            self._must_reset = False
            self.driver.statistics.resets += 1
            await self.driver.reset()
        outputs, now_ns = self.outputs, self._clock.now_ns()
        if not outputs:
            return None
        self._check_if_due(now_ns)
        drives = [output.next_drive(now_ns) for output in outputs]
        await self.driver.apply(drives)
        self._icon = drives[0].icon
        due_times_ns = [
            output.on_written(drive, now_ns) for output, drive in zip(outputs, drives, strict=True)
        ]
        return min(filter(None, (self._next_check_at_ns, *due_times_ns)), default=None)

    def _check_if_due(self, now_ns: int) -> None:
        if (interval_ns := self.driver.check_interval_ns) is None:
            self._next_check_at_ns = None
            return
        if self._next_check_at_ns and now_ns >= self._next_check_at_ns:
            self.driver.request_check()
            self._next_check_at_ns = None
        self._next_check_at_ns = min(filter(None, (self._next_check_at_ns, now_ns + interval_ns)))

    def _on_failure(self, cause: Exception, waiters: Waiters) -> int:
        """Record a failed write, pass the error to the waiting callers, and return the time of the next try."""
        pause_ns = self.health.record_failure(cause)
        if not self.health.is_expected_soon:
            self.driver.statistics.errors += 1
        self.driver.forget()
        if isinstance(cause, DeviceLostError):
            self.driver.close()
        self._fail_waiters(HardwareError(f"{self.name}: {self.last_error}"), waiters)
        return self._clock.now_ns() + pause_ns

    def _fail_waiters(self, error: HardwareError, waiters: Waiters) -> None:
        waiters.release(error)
        for output in self.outputs:
            output.on_failure(error)
