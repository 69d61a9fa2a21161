"""The D-Bus interface of the daemon as a whole. The XML file in this folder describes each member."""

import asyncio
import math
from pathlib import Path
from typing import Any, ClassVar, Protocol

from backlightd import __version__, names
from backlightd.api.authority import Access
from backlightd.api.light import Context
from backlightd.api.members import method, read_options
from backlightd.api.policies import PolicyReport
from backlightd.config.model import PatternConfig
from backlightd.controls import CONTROLS_SIGNATURE, Control
from backlightd.core.board import Board, pending_writes
from backlightd.core.hold import Hold
from backlightd.core.patterns import hold_of, turn_on
from backlightd.dbus.interface import Interface, Reply, changing, constant, query
from backlightd.dbus.library import Variant


class Host(Protocol):
    """What the manager needs from the process around the board."""

    state_dir: Path | None

    @property
    def is_restarting(self) -> bool:
        """Whether the daemon is ending only to be started again."""

    async def reload(self) -> None: ...

    def diagnostics(self) -> dict[str, str]: ...

    def extra_interfaces(self) -> list[Interface]: ...


class ManagerInterface(Interface):
    NAME = names.MANAGER
    SIGNALS: ClassVar = {"Stopping": ()}

    def __init__(self, board: Board, host: Host, context: Context) -> None:
        self._context = context
        self._policies = context.policies
        self._host = host
        self._board = board
        super().__init__(names.ROOT_PATH, board)

    @constant("s")
    def version(self) -> str:
        return __version__

    @changing("o")
    def default_light(self) -> str:
        name = self._board.config.default_light
        return names.object_path("light", name) if name else "/"

    @changing("a{sas}")
    def groups(self) -> dict[str, list[str]]:
        return {name: list(members) for name, members in self._board.config.groups.items()}

    @changing("aa{sv}")
    def policies(self) -> list[dict[str, Any]]:
        is_paused = self._policies.store.is_paused
        return [report.as_properties(is_paused(report.name)) for report in self._policies.reports.values()]

    @changing("a{sd}")
    def pauses(self) -> dict[str, float]:
        return self._policies.store.pauses

    @changing("a{sa{sd}}")
    def policy_settings(self) -> dict[str, dict[str, float]]:
        return self._policies.store.settings

    @method("s name", "s state", "as lights", "a{sd} figures")
    def report_policy(
        self, caller: str, name: str, state: str, lights: list[str], figures: dict[str, float]
    ) -> Reply:
        self._policies.put(caller, PolicyReport(name, state, lights, figures))
        return Reply()

    @method("s name", "s state", "as lights", "a{sv} options")
    def update_policy(
        self, caller: str, name: str, state: str, lights: list[str], given: dict[str, Any]
    ) -> Reply:
        options = read_options(
            given,
            figures="a{sd}",
            problems="as",
            remarks="as",
            abilities="as",
            controls=CONTROLS_SIGNATURE,
            exclusive="b",
        )
        is_exclusive = options.pop("exclusive", True)
        controls = [Control(*fields) for fields in options.pop("controls", ())]
        report = PolicyReport(name, state, lights, options.pop("figures", {}), controls=controls, **options)
        if is_exclusive:
            self._policies.refuse_a_second(caller, report)
        self._policies.put(caller, report)
        return Reply()

    @method("a{sv} options")
    def announce_restart(self, caller: str, given: dict[str, Any]) -> Reply:
        read_options(given)
        self._context.owners.expect_back(caller)
        return Reply()

    @method("s name", "a{sv} options")
    def pause_policy(self, caller: str, name: str, given: dict[str, Any]) -> Reply:
        options = read_options(given, for_s="u", reason="s")
        cause = self._context.callers.cause(caller, options.get("reason", ""))
        return self._policies.pause(name, options.get("for_s", 0), cause)

    @method("s name", "a{sv} options")
    def resume_policy(self, caller: str, name: str, given: dict[str, Any]) -> Reply:
        read_options(given)
        return self._policies.resume(name)

    @method("s name", "a{sd} settings", "a{sv} options")
    def set_policy_settings(
        self, caller: str, name: str, settings: dict[str, float], given: dict[str, Any]
    ) -> Reply:
        kept = {} if read_options(given, reset="b").get("reset") else self._policies.store.settings_of(name)
        for key, value in settings.items():
            self._policies.check_setting(name, key, value)
        return self._policies.set_settings(name, kept | settings)

    @method("a{sv} options", returns=("a(ddussss) entries",))
    def history(self, caller: str, given: dict[str, Any]) -> Reply:
        since_s = read_options(given, since_s="d").get("since_s", -math.inf)
        return Reply([list(entry) for entry in self._board.history.entries() if entry.time_s >= since_s])

    @changing("aa{sv}")
    def patterns(self) -> list[dict[str, Any]]:
        return [self._as_properties(pattern) for pattern in self._board.config.patterns.values()]

    def _as_properties(self, pattern: PatternConfig) -> dict[str, Any]:
        lights = self._board.lights_of(pattern.name)
        hold = hold_of(pattern.name, lights)
        shown_on = [light.name for light in lights if hold and light.pattern_name == pattern.name]
        return {
            "Name": Variant("s", pattern.name),
            "Lights": Variant("as", list(pattern.lights)),
            "Priority": Variant("u", pattern.priority),
            "Urgent": Variant("b", pattern.urgent),
            "Repeat": Variant("u", pattern.repeat or 0),
            "On": Variant("b", bool(hold)),
            "ShownOn": Variant("as", shown_on),
            "By": Variant("s", hold.cause.by if hold else ""),
            "Owner": Variant("s", hold.owner if hold else ""),
            "Policy": Variant("s", hold.policy if hold else ""),
        }

    @method("s name", "b on", "a{sv} options")
    def set_pattern(self, caller: str, name: str, is_on: bool, given: dict[str, Any]) -> Reply:
        options = read_options(given, reason="s", lease_s="u", owned="b", linger="b")
        lights, context, reason = self._board.lights_of(name), self._context, options.get("reason", "")
        hold = Hold(names.PATTERN, name, lingers=options.get("linger", False))
        if is_on:
            hold = context.held_by(caller, hold, options.get("lease_s", 0), reason)
            if options.get("owned") and hold.lease_end_ns is None:
                context.owners.watch(caller)
            else:
                hold = hold._replace(owner="")
            turn_on(hold, lights, context.clock.now_ns())
        else:
            for light in lights:
                light.holds.end(hold.key, 0, context.callers.cause(caller, reason))
        return Reply(after=pending_writes({light.chip for light in lights}))

    @query(returns=("a(so) lights",))
    def list_lights(self, caller: str) -> Reply:
        return Reply([[name, names.object_path("light", name)] for name in self._board.lights])

    @method("a{sd} brightness", "u fade_ms")
    def set_many(self, caller: str, brightnesses: dict[str, float], fade_ms: int) -> Reply:
        chips = self._board.set_many(brightnesses, fade_ms, self._context.callers.cause(caller))
        return Reply(after=[] if fade_ms else pending_writes(chips))

    @method(access=Access.MANAGE)
    def reload(self, caller: str) -> Reply:
        return Reply(after=[asyncio.create_task(self._host.reload())])

    @query(returns=("a{ss} facts",))
    def diagnostics(self, caller: str) -> Reply:
        return Reply(self._host.diagnostics())
