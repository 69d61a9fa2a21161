"""The daemon's event loop and its signals."""

import asyncio
import contextlib
import signal

from backlightd.config.model import BoardConfig
from backlightd.errors import ConfigError
from backlightd.service.daemon import Daemon, Settings
from backlightd.service.startup import run_bus_first, run_lights_first
from backlightd.support.supervision import cancel_on_termination
from backlightd.system.systemd import Supervisor


def run(settings: Settings) -> bool:
    """Run the daemon until a signal ends it. Returns whether it has left the lights to the next daemon."""
    supervisor = Supervisor()
    supervisor.log_to_journal()
    return asyncio.run(_run(settings, supervisor, settings.read_config()))


async def _run(settings: Settings, supervisor: Supervisor, config: BoardConfig) -> bool:
    daemon = Daemon(settings, supervisor)
    cancel_on_termination(daemon.expect_restart)
    _reload_on_hangup(daemon)
    start = run_lights_first if supervisor.is_present else run_bus_first
    with contextlib.suppress(asyncio.CancelledError):
        async with contextlib.AsyncExitStack() as on_exit:
            await start(daemon, config, on_exit)
    return daemon.is_restarting


def _reload_on_hangup(daemon: Daemon) -> None:
    # The event loop holds only weak references to its tasks.
    reloads: set[asyncio.Task[None]] = set()

    async def reload() -> None:
        # The error has been logged, and a signal has no caller to tell.
        with contextlib.suppress(ConfigError):
            await daemon.reload()

    def on_hangup() -> None:
        task = asyncio.create_task(reload())
        reloads.add(task)
        task.add_done_callback(reloads.discard)

    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, on_hangup)
