"""A wall panel in one process: the daemon on emulated chips, the policies, logind, UPower, a touchscreen and a room.

They talk through a real bus, on the virtual clock of virtual_bus.py. Policies and commands run from their own
command lines.
"""

import asyncio
import contextlib
import functools
import importlib
import inspect
import os
import shlex
import shutil
import sys
import weakref
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from dbus_next import Message, MessageType, Variant
from dbus_next.aio import MessageBus

from backlightd import names
from backlightd.chips.registry import MODELS
from backlightd.cli import full_parser, grammar
from backlightd.client import connect
from backlightd.core import history
from backlightd.core.board import Board
from backlightd.core.state import StateStore
from backlightd.dbus.connection import Connection
from backlightd.emulator.board import EmulatedBoard
from backlightd.errors import NoBusError
from backlightd.hw.handover import Notes
from backlightd.parsing.times import parse_duration_ms
from backlightd.policy.loop.reconciler import RECONNECT_PAUSE_S
from backlightd.service.bus import BusService
from backlightd.system import logind
from tests.support.boards import THREE_CHIPS, parse
from tests.support.fake_input import BTN_TOUCH, FakeEvdev
from tests.support.virtual import InlineRunner, virtual_clock
from tests.support.virtual_bus import run_on_virtual_bus
from tests.support.wall_clock import VirtualWallClock, local_s

A_MOMENT_S = 0.05


class Logind:
    def __init__(self):
        self.properties = {"BlockInhibited": Variant("s", ""), "PreparingForSleep": Variant("b", False)}

    async def start(self, address):
        self.bus = await MessageBus(address).connect()
        self.bus.add_message_handler(self._answer)
        await self.bus.request_name(logind.NAME)

    def _answer(self, message):
        if message.message_type is MessageType.METHOD_CALL and message.member == "Get":
            return Message.new_method_return(message, "v", [self.properties[message.body[1]]])
        return None

    def inhibit(self, is_inhibited):
        changed = {"BlockInhibited": Variant("s", "sleep:idle" if is_inhibited else "sleep")}
        self.properties |= changed
        body = [logind.MANAGER, changed, []]
        self.bus.send(
            Message.new_signal(logind.PATH, names.PROPERTIES, "PropertiesChanged", "sa{sv}as", body)
        )

    def prepare_for_sleep(self, is_going):
        self.properties["PreparingForSleep"] = Variant("b", is_going)
        self.bus.send(Message.new_signal(logind.PATH, logind.MANAGER, "PrepareForSleep", "b", [is_going]))


class UPower:
    """It starts with a charger plugged in. tests/arm has the real one."""

    NAME, PATH = "org.freedesktop.UPower", "/org/freedesktop/UPower"
    CHARGING, DISCHARGING, FULL, PENDING_CHARGE = 1, 2, 4, 5

    def __init__(self):
        self.bus = None
        self.values = {"OnBattery": False, "IsPresent": True, "State": self.CHARGING, "Percentage": 80.0}

    async def start(self, address):
        self.bus = await MessageBus(address).connect()
        self.bus.add_message_handler(self._answer)
        await self.bus.request_name(self.NAME)

    def stop(self):
        if self.bus:
            self.bus.disconnect()
        self.bus = None

    def _place_of(self, name):
        if name == "OnBattery":
            return self.PATH, self.NAME
        return f"{self.PATH}/devices/DisplayDevice", f"{self.NAME}.Device"

    def _variant(self, name):
        return Variant({bool: "b", int: "u", float: "d"}[type(self.values[name])], self.values[name])

    def _answer(self, message):
        if message.message_type is MessageType.METHOD_CALL and message.member == "GetAll":
            asked = (name for name in self.values if self._place_of(name) == (message.path, message.body[0]))
            return Message.new_method_return(
                message, "a{sv}", [{name: self._variant(name) for name in asked}]
            )
        return None

    def set(self, **values):
        for name, value in values.items():
            self.values[name] = float(value) if name == "Percentage" else value
            path, interface = self._place_of(name)
            body = [interface, {name: self._variant(name)}, []]
            if self.bus:
                self.bus.send(
                    Message.new_signal(path, names.PROPERTIES, "PropertiesChanged", "sa{sv}as", body)
                )

    def plug(self, is_plugged):
        self.set(OnBattery=not is_plugged, State=self.CHARGING if is_plugged else self.DISCHARGING)


class Room:
    """Stands in for the light sensor. `lux` may also be None, or an error to raise."""

    name = "the sensor"

    def __init__(self):
        self.lux, self.readings = 100, 0

    async def read(self):
        self.readings += 1
        if isinstance(self.lux, Exception):
            raise self.lux
        return self.lux


class Kiosk:
    """Use it in `async with`, and then call `start`. It is also the daemon's Host."""

    def __init__(self, bus, folder):
        self.bus, self.folder, self.state_dir = bus, folder, folder / "state"
        self.runtime_dir = folder / "run"
        self.is_restarting = self.is_bus_down = False
        self.options = {}  # The command line of each policy that was started, parsed.
        self._connections = weakref.WeakSet()
        self.room, self.logind, self.upower = Room(), Logind(), UPower()
        self.thermal_zone = folder / "heat/class/thermal/thermal_zone0"
        self.evdev = FakeEvdev(folder / "input")
        self.screen = self.evdev.plug([BTN_TOUCH])
        self.programs = {}  # The task of each that runs, by name.
        self.signals = defaultdict(list)  # For (chip, signal), each value that it took.
        self._exit = contextlib.AsyncExitStack()

    async def __aenter__(self):
        self.clock = virtual_clock()
        self.emulated = EmulatedBoard(self.clock, MODELS, lambda *_: InlineRunner())
        self.wall_clock = VirtualWallClock(local_s("2027-01-11 12:00"))
        is_fifo = Path.is_fifo
        for patch in (
            mock.patch.object(
                Path, "is_fifo", lambda path: path.parent != self.evdev.folder and is_fifo(path)
            ),
            mock.patch.object(os, "fsync", os.fstat),
            mock.patch.object(Connection, "open", self._opener(Connection.open)),
            mock.patch.object(history, "time", SimpleNamespace(time=lambda: self.history_time_s)),
            mock.patch.object(self._module("idle.inputs"), "DEVICES", self.evdev.folder),
            mock.patch.object(self._module("idle.settings"), "DEFAULT_FILE", self.folder / "idle.yaml"),
            mock.patch.object(self._module("ambient.settings"), "DEFAULT_FILE", self.folder / "ambient.yaml"),
            mock.patch.object(
                self._module("ambient.main"), "open_sensor", mock.AsyncMock(return_value=self.room)
            ),
            mock.patch.object(self._module("schedule.main"), "WallClock", return_value=self.wall_clock),
            mock.patch.object(self._module("power.sensor"), "sys_folder", return_value=self.folder / "heat"),
            mock.patch.object(
                self._module("power.sensor"),
                "BusThreads",
                return_value=SimpleNamespace(runner=lambda *_: InlineRunner()),
            ),
        ):
            self._exit.enter_context(patch)
        self._exit.callback(_restore_module, "evdev", sys.modules.get("evdev"))
        sys.modules["evdev"] = self.evdev
        await self.logind.start(self.bus)
        self._exit.callback(self.logind.bus.disconnect)
        self._exit.callback(self.upower.stop)
        self.client = await self._exit.enter_async_context(connect(self.bus))
        return self

    async def __aexit__(self, *_):
        async with self._exit:
            for name in reversed(list(self.programs)):
                await self.stop(name)

    def _module(self, name):
        return importlib.import_module(f"backlightd.policy.{name}")

    @property
    def history_time_s(self):
        """The history's times are those of the virtual clock."""
        return asyncio.get_running_loop().time()

    # The bus

    def _opener(self, open_connection):
        async def opened(connection, **options):
            if self.is_bus_down:
                raise NoBusError("the bus is down")
            self._connections.add(connection)
            return await open_connection(connection, **options)

        return opened

    async def restart_bus(self, down_s=1.0):
        """To the daemon and the policies, the bus is gone for this long. Only the kiosk's own client stays on it."""
        self.is_bus_down = True
        for connection in set(self._connections) - {self.client.connection}:
            connection.close()
        await self.wait(down_s)
        self.is_bus_down = False
        await self.wait(RECONNECT_PAUSE_S + A_MOMENT_S)

    # The daemon

    async def start(self, config=THREE_CHIPS):
        self.config = config
        await self.start_daemon()
        return self

    async def start_daemon(self):
        self.runtime_dir.mkdir(exist_ok=True)
        self.is_restarting = False
        store = StateStore(self.clock, self.state_dir, Notes(self.runtime_dir))
        self.board = Board(self.emulated, self.clock, MODELS, store)
        await self.reload()
        await self.run("daemon", self._serve())

    async def _serve(self):
        """As under systemd, the runtime folder outlasts only a restart."""
        try:
            await BusService(self.board, self.clock, self, lambda _: None).serve_forever(self.bus)
        finally:
            await self.board.stop(parse(self.config) if self.is_restarting else None)
            if not self.is_restarting:
                shutil.rmtree(self.runtime_dir)

    async def restart_daemon(self, away_s=5.0):
        self.is_restarting = True
        await self.stop("daemon")
        await self.wait(away_s)
        await self.start_daemon()

    async def reload(self, config=None):
        self.config = config or self.config
        await self.board.configure(parse(self.config))
        for name, chip in self.emulated.chips.items():
            chip.probe = functools.partial(self._record, name)

    def on_signal(self, chip, time_ns, signal, value):
        """A test may replace this, to see all that the emulated chips do."""

    def _record(self, chip, time_ns, signal, value):
        self.on_signal(chip, time_ns, signal, value)
        if signal == "led0_ma":
            self.signals[chip, signal].append(value)

    def diagnostics(self):
        return {}

    def extra_interfaces(self):
        return []

    def currents(self, chip="panel"):
        return self.emulated.chips[chip].currents_ma(self.clock.now_ns())

    def inject(self, chip, fault, value=0.0):
        self.emulated.chips[chip].inject(self.clock.now_ns(), fault, value)

    # Programs

    async def run(self, name, coroutine):
        assert name not in self.programs
        self.programs[name] = asyncio.create_task(coroutine)
        await self.wait(A_MOMENT_S)

    async def enter(self, context):
        """Enters an async context, which is left at the kiosk's end."""
        return await self._exit.enter_async_context(context)

    async def start_policy(self, name, options=""):
        main = self._module(f"{name}.main")
        arguments = ["--bus", self.bus, *shlex.split(options)]
        arguments += ["--state-dir", str(self.folder)] if name == "ambient" else []
        self.options[name] = main.make_parser().parse_args(arguments)
        await self.run(name, main.run(self.options[name]))

    async def restart_policy(self, name, away_s=4.0):
        """As `systemctl restart` does it."""
        signals = self.options[name].signals
        signals.is_restarting = True
        await self.stop(name)
        signals.is_restarting = False
        await self.wait(away_s)
        await self.run(name, self._module(f"{name}.main").run(self.options[name]))

    async def reload_policy(self, name):
        self.options[name].signals.on_reload()
        await self.wait(A_MOMENT_S)

    async def start_schedule(self, text):
        (path := self.folder / "schedule.yaml").write_text(text)
        await self.start_policy("schedule", f"--config {path}")

    async def start_power(self, text):
        (path := self.folder / "power.yaml").write_text(text)
        await self.start_policy("power", f"--config {path}")

    def heat(self, celsius):
        """Sets what the sensor cpu-thermal reads. With None, reading it fails."""
        self.thermal_zone.mkdir(parents=True, exist_ok=True)
        (self.thermal_zone / "type").write_text("cpu-thermal\n")
        (self.thermal_zone / "temp").write_text("" if celsius is None else f"{round(celsius * 1000)}\n")

    async def stop(self, name):
        """To the others this is the same as a kill: the program's connection and devices are closed."""
        (task := self.programs.pop(name)).cancel()
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()

    async def ctl(self, command):
        """Runs backlightctl, and returns its exit status."""
        options, name = full_parser.parse(["--bus", self.bus, "-q", *shlex.split(command)])
        options.is_interactive = options.is_direct = False
        options.fade_ms = parse_duration_ms(options.fade) if options.fade else 0
        status = await grammar.Command(name).run(options)
        await self.wait(A_MOMENT_S)
        return status or 0

    async def report_of(self, policy):
        return next((each for each in await self.client.policies() if each["Name"] == policy), None)

    # Time and the user

    async def wait(self, duration_s):
        """Raises the error of any program that has ended meanwhile."""
        await asyncio.sleep(duration_s)
        for name in [name for name, task in self.programs.items() if task.done()]:
            self.programs.pop(name).result()
            raise AssertionError(f"{name} has ended")

    async def tap(self, down_s=0.06):
        """Returns whether the application saw any of it."""
        self.screen.seen.clear()
        self.screen.press()
        await self.wait(down_s)
        self.screen.release()
        await self.wait(0.001)
        return bool(self.screen.seen)


def on_virtual_bus(test):
    """For an async test whose first argument is a Kiosk that has not started yet. Fixtures may follow."""

    async def with_kiosk(bus, folder, arguments):
        async with Kiosk(bus, folder) as kiosk:
            await test(kiosk, **arguments)

    @functools.wraps(test)
    def run(bus, folder, **arguments):
        run_on_virtual_bus(bus, with_kiosk(bus, folder, arguments))

    names = ["bus", "folder", *list(inspect.signature(test).parameters)[1:]]
    run.__signature__ = inspect.Signature(
        [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in names]
    )
    del run.__wrapped__
    return run


def _restore_module(name, module):
    if module:
        sys.modules[name] = module
    else:
        del sys.modules[name]
