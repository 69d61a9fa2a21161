"""Calls the daemon until its published state is what the policy wants, and again whenever either changes."""

import asyncio
import contextlib
import logging
import math
from collections.abc import AsyncIterator, Callable
from typing import NamedTuple, Self

from backlightd import names
from backlightd.client import Client, NotRunningError
from backlightd.errors import (
    AlreadyDrivenError,
    BacklightError,
    HardwareError,
    InvalidRequestError,
    LimitError,
)
from backlightd.policy.loop.calls import NOTE_INPUT, REPORT, SET, Call, light_calls
from backlightd.policy.loop.mirror import ViewMirror
from backlightd.policy.loop.policy import Policy, now_s
from backlightd.policy.loop.wishes import Report, Wishes
from backlightd.policy.trouble import Trouble

log = logging.getLogger(__name__)

RECONNECT_PAUSE_S = 1.0
FIRST_RETRY_S, LONGEST_RETRY_S = 0.25, 30.0
# Working out the calls takes long if there are many lights, so this many holds are set before it is done again.
HOLDS_PER_TURN = 32
RESTART_NOTICE_TIMEOUT_S = 5.0


class _Retry(NamedTuple):
    due_at_s: float
    pause_s: float


class Reconciler:
    def __init__(self, bus: str, policy: Policy) -> None:
        self._policy = policy
        self._changed = asyncio.Event()
        self._settled = asyncio.Event()
        self._mirror = ViewMirror(bus, policy, self._changed.set)
        # The calls that were made and are still needed. Each waits before its retry, so that a call that fails, or
        # has no effect, cannot cause a busy loop.
        self._retries: dict[Call, _Retry] = {}
        # The daemon's state does not show a report or an input, so these are remembered, by their path.
        self._sent: dict[str, Call] = {}
        self._sent_to: tuple[Client, str] | None = (
            None  # The client that has sent them, and the daemon's unique name.
        )
        self._started_patterns: set[str] = set()
        self._daemon_trouble = Trouble(consequence="waiting for it")
        self._unknown_light_trouble = Trouble(
            consequence="going on without it until a reload of the config brings it back"
        )
        self._call_trouble = Trouble(consequence="trying again")
        self._wish_trouble = Trouble(consequence="its other wishes are met")
        self._refused_report: tuple[Report, str] | None = None  # With the daemon's error.
        self._file_trouble = Trouble(consequence="keeping the old settings")
        policy.reconsider = self._changed.set

    @property
    def client(self) -> Client:
        """The client, for calls that wishes cannot express. It is replaced when the bus connection is lost."""
        return self._mirror.client

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[Self]:
        """Runs the loop during the block.

        An unreachable bus, an unknown light or a second copy of the policy raises an error at the start. Later failures
        are logged and retried.
        """
        await self._mirror.connect()
        try:
            await self._first_load()
            caller = asyncio.current_task()
            assert caller
            self._task = task = asyncio.create_task(self._run())
            # A bug in the loop must end the program, so that its holds end and systemd restarts it.
            task.add_done_callback(lambda _: task.cancelled() or caller.cancel())
            try:
                yield self
            finally:
                if task.done() and not task.cancelled():
                    task.result()
                task.cancel()
        finally:
            self._mirror.close()

    async def settle(self) -> None:
        """Returns once the present wishes have been met, or cannot be for now."""
        if self._policy.view.daemon and (self._mirror.is_stale or self._needed_calls()[0]):
            self._settled.clear()
            self._changed.set()
            await self._settled.wait()

    def reload(self, read_file: Callable[[], None]) -> None:
        self._file_trouble.end()
        try:
            read_file()
        except BacklightError as error:
            self._file_trouble.report(error)
            self._changed.set()
        else:
            log.info("reloaded; %s", self._policy.describe())
            self._policy.observe()
            self._mirror.mark_stale()

    async def announce_restart(self) -> None:
        """Has this policy's holds wait for its next run."""
        with contextlib.suppress(BacklightError):
            message = names.ROOT_PATH, f"{names.MANAGER}.AnnounceRestart", "a{sv}"
            await self.client.call(*message, {}, timeout_s=RESTART_NOTICE_TIMEOUT_S)

    async def _first_load(self) -> None:
        try:
            # Only this call is allowed to start the daemon, through D-Bus activation. So a daemon that is stopped on
            # purpose later stays stopped.
            await self.client.call(names.ROOT_PATH, f"{names.MANAGER}.ListLights")
            await self._mirror.load()
        except BacklightError as error:
            self._daemon_trouble.report(error)
        if problem := self._unknown_light_message():
            raise InvalidRequestError(problem)
        for call in self._needed_calls()[0]:
            await self._make(call)

    def _unknown_light_message(self) -> str | None:
        return self._policy.view.unknown_light_message(self._policy.configured_names)

    async def _run(self) -> None:
        while True:
            self._changed.clear()
            due_at_s = await self._refresh_view() if self._mirror.is_stale else await self._make_next_call()
            if not self._changed.is_set():
                self._settled.set()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout_at(due_at_s):
                        await self._changed.wait()

    async def _refresh_view(self) -> float | None:
        """Reads the daemon's state again, reconnecting if need be. After a failure, returns when to retry."""
        try:
            if not self._mirror.is_connected:
                await self._mirror.connect()
            await self._mirror.load()
        except BacklightError as error:
            self._daemon_trouble.report(error)
            return now_s() + RECONNECT_PAUSE_S if self._mirror.is_stale else None
        if not self._mirror.is_stale:
            self._daemon_trouble.end()
            self._unknown_light_trouble.update(self._unknown_light_message())
        self._changed.set()
        return None

    def _needed_calls(self) -> tuple[list[Call], float | None]:
        """Returns the calls that the wishes need, and the time at which the wishes will change without any event."""
        policy, view = self._policy, self._policy.view
        if not view.daemon:
            return [], None
        if self._sent_to != (self.client, view.daemon):
            self._sent_to, self._sent = (self.client, view.daemon), {}
        wishes = policy.wishes()
        if policy.is_paused:
            wishes.gains, wishes.limits, wishes.kept_gains, wishes.brightnesses = {}, {}, set(), {}
            wishes.patterns = {}
        running = {name for name, pattern in view.patterns.items() if pattern["On"]}
        self._started_patterns = (self._started_patterns | running) & wishes.patterns.keys()
        calls, problem = light_calls(policy.NAME, wishes, view, self._started_patterns)
        self._wish_trouble.update(problem)
        report = self._report_call(wishes)
        if names.ROOT_PATH not in self._sent:
            # The first report says whose the holds are, and hands over those of the policy's last run.
            return [report], wishes.due_at_s
        notes = [report]
        if wishes.last_input_s is not None:
            heeded = view.lights_with(names.HEEDS_INPUT)
            lights = (light for light in policy.lights if light.awake_for_s or light.name in heeded)
            notes += [Call(light.path, NOTE_INPUT, (wishes.last_input_s,)) for light in lights]
        return calls + [call for call in notes if self._sent.get(call.path) != call], wishes.due_at_s

    def _report_call(self, wishes: Wishes) -> Call:
        policy = self._policy
        report = wishes.report or policy.report("running")
        report = report._replace(figures=tuple(each for each in report.figures if math.isfinite(each[1])))
        if self._refused_report and report._replace(problems=()) == self._refused_report[0]:
            # The holds need a report, and `doctor` needs the error.
            report = Report("error", report.lights, problems=(self._refused_report[1],))
        troubles = self._file_trouble, self._unknown_light_trouble, self._wish_trouble, self._call_trouble
        problems = tuple(dict.fromkeys([*report.problems, *(each.text for each in troubles if each.text)]))
        return Call(
            names.ROOT_PATH, REPORT, (policy.NAME, report._replace(problems=problems), policy.is_exclusive)
        )

    async def _make_next_call(self) -> float | None:
        """Makes only one call, since a call can change which others are needed. Holds of LEDs are set in batches.

        If no call is due, returns the time at which to check again.
        """
        calls, due_at_s = self._needed_calls()
        self._retries = {call: self._retries[call] for call in calls if call in self._retries}
        due = [call for call in calls if call not in self._retries or self._retries[call].due_at_s <= now_s()]
        for call in due[: HOLDS_PER_TURN if len(due) > HOLDS_PER_TURN and self._is_plain(due) else 1]:
            await self._make(call)
            retry = self._retries.get(call)
            pause_s = min(LONGEST_RETRY_S, 2 * retry.pause_s) if retry else FIRST_RETRY_S
            self._retries[call] = _Retry(now_s() + pause_s, pause_s)
        if due:
            self._changed.set()
            return None
        if not calls and self._call_trouble.text:
            self._call_trouble.end()
            self._changed.set()
        times_s = [retry.due_at_s for retry in self._retries.values()]
        return min(times_s if due_at_s is None else [due_at_s, *times_s], default=None)

    def _is_plain(self, calls: list[Call]) -> bool:
        lights = self._policy.view.by_path
        return all(call.member == SET and not lights[call.path].is_display for call in calls[:HOLDS_PER_TURN])

    async def _make(self, call: Call) -> None:
        view, sent = self._policy.view, self._sent
        try:
            await self.client.call(*call.message())
        except HardwareError:
            # The daemon has logged this, and applies the request once the chip works again.
            return
        except AlreadyDrivenError:
            raise
        except BacklightError as error:
            if self._mirror.is_stale or self._policy.is_paused or isinstance(error, NotRunningError):
                return
            self._call_trouble.report(error)
            if call.member == REPORT and isinstance(error, InvalidRequestError | LimitError):
                self._refused_report = call.wish[1]._replace(problems=()), f"its report is refused: {error}"
            # A light must not stay dark because a call fails. So disconnect, which makes the daemon end all
            # holds of this program. The loop then connects again.
            if call.may_light and view.by_path[call.path].own_holds:
                self._mirror.close()
        else:
            if call.member in (REPORT, NOTE_INPUT):
                sent[call.path] = call
