"""The two orders in which the daemon starts: D-Bus ("the bus") first, or the lights first.

Both `run_` functions go on until they are cancelled.
"""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from typing import TYPE_CHECKING

from backlightd import names
from backlightd.config.model import BoardConfig
from backlightd.dbus import direct
from backlightd.errors import AlreadyRunningError, BusError
from backlightd.service import footprint
from backlightd.service.daemon import Daemon

if TYPE_CHECKING:
    from backlightd.service.bus import BusService

log = logging.getLogger(__name__)

# At boot the bus's socket exists long before anything answers on it, so the first call must not wait long.
BUS_PROBE_TIMEOUT_S = 0.2
BUS_POLL_INTERVAL_S = 0.2
# After this time the daemon reports that it is ready even with no bus, so that systemd neither kills it nor holds
# other units back.
BUS_WAIT_S = 30


async def run_bus_first(daemon: Daemon, config: BoardConfig, on_exit: contextlib.AsyncExitStack) -> None:
    """Connect to the bus, and then light the lights. This order is for a daemon that is started by hand.

    A missing bus is a mistake then, so the daemon fails before it touches a chip.
    """
    from backlightd.service.bus import connections

    async with daemon.config_lock:
        server, link = await on_exit.enter_async_context(connections(daemon.settings.bus))
        await daemon.start(config, on_exit, is_booting=False)
    service = _load_bus_service(daemon)
    await service.serve(server, link)
    await service.serve_forever(daemon.settings.bus)


async def run_lights_first(daemon: Daemon, config: BoardConfig, on_exit: contextlib.AsyncExitStack) -> None:
    """Light the lights, and then connect to the bus.

    This order is for a daemon that systemd starts, since at boot the display must not wait for the bus.
    """
    bus = daemon.settings.bus
    bus_timeout = asyncio.get_running_loop().call_later(BUS_WAIT_S, _report_ready_without_bus, daemon)
    async with daemon.config_lock:
        is_bus_up, is_name_taken = _probe_bus(bus)
        if is_name_taken:
            raise AlreadyRunningError
        await daemon.start(config, on_exit, is_booting=not is_bus_up)
    daemon.status.report()
    # Importing the bus layer blocks a small board for seconds, and a chip whose device appeared meanwhile would
    # stay dark that long. So the import waits until every chip works, or until the bus is there.
    while daemon.board.expects_a_chip and not direct.is_listening(bus):
        await asyncio.sleep(BUS_POLL_INTERVAL_S)
    service = _load_bus_service(daemon, on_bus=bus_timeout.cancel)
    if daemon.publisher:
        await daemon.publisher.wait_until_settled()
    await service.serve_forever(bus)


def _probe_bus(bus: str) -> tuple[bool, bool]:
    """Whether the bus answers, and whether another backlightd is on it."""
    message = names.DBUS, names.DBUS_PATH, f"{names.DBUS}.NameHasOwner", "s", names.INSTANCE_NAME
    try:
        with contextlib.closing(direct.DirectConnection(bus)) as connection:
            [is_taken] = direct.run(connection.call(*message, timeout_s=BUS_PROBE_TIMEOUT_S))
    except BusError:
        return False, False
    return True, is_taken


def _report_ready_without_bus(daemon: Daemon) -> None:
    log.warning("the bus has not come; the lights hold until it does")
    daemon.board.set_booting(False)
    daemon.status.report_ready(is_on_bus=False)


def _load_bus_service(daemon: Daemon, on_bus: Callable[[], None] = lambda: None) -> "BusService":
    from backlightd.service.bus import BusService

    def on_connection_change(is_on_bus: bool) -> None:
        on_bus()
        daemon.board.set_booting(False)
        daemon.status.report_ready(is_on_bus=is_on_bus)
        footprint.free_replaced_objects()

    service = BusService(daemon.board, daemon.clock, daemon, on_connection_change)
    footprint.exempt_present_objects()
    return service
