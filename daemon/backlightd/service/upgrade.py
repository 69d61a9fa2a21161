"""Keeps a dark display dark through an upgrade from 0.3.0 or earlier, whose daemon notes no holds.

The installers run this as root, just before they restart the services. It reads the gains from the old daemon, and
writes the notes that a newer one would have written. A gain with a lease is left out, since its end is unknown.
"""

import asyncio
import contextlib
import os
import signal
from pathlib import Path
from typing import Any

from backlightd import names
from backlightd.api.callers import program_of, unit_of
from backlightd.api.owners import BUS_NOTE
from backlightd.client import Client, connect
from backlightd.core.cause import Cause
from backlightd.core.handover import PREFIX, Handed, as_note
from backlightd.core.hold import FULL, Hold
from backlightd.core.mix import Setting
from backlightd.core.ramp import Ramp
from backlightd.errors import BacklightError
from backlightd.hw.handover import Notes
from backlightd.support.lightness import to_lightness

RUNTIME_DIR = Path("/run/backlightd")
POLICY_PREFIX = "backlight-"


def _handed(light: dict[str, Any], processes: dict[str, int]) -> Handed:
    holds = []
    for name, owner in light.get("GainOwners", {}).items():
        program, value = program_of(processes[owner]), light["Gains"][name]
        policy = program.removeprefix(POLICY_PREFIX) if program.startswith(POLICY_PREFIX) else ""
        hold = Hold(names.GAIN, name, value, Cause(policy or program), owner, policy, lingers=bool(policy))
        ramp = Ramp(to_lightness(value), to_lightness(value))
        holds.append(hold._replace(ends_at_wake=name == names.SLEEP_GAIN, ramp=ramp))
    setting = Setting(power=FULL if light["Power"] else Ramp(0.0, 0.0))
    return Handed(holds, setting, is_display=light["Kind"] == "display")


async def _hand_over(client: Client) -> None:
    if not await client.is_running() or "Pauses" in await client.properties(names.ROOT_PATH, names.MANAGER):
        return
    lights, ask_bus = await client.each(names.LIGHT), client.connection.ask_bus
    owners = {owner for light in lights.values() for owner in light.get("GainOwners", {}).values()}
    processes = {owner: await ask_bus("GetConnectionUnixProcessID", "s", owner) for owner in owners}
    notes = {PREFIX + name: as_note(_handed(light, processes)) for name, light in lights.items()}
    notes[BUS_NOTE] = {"id": await ask_bus("GetId")}
    # The old policies would take a new daemon for a reason to light the display. They are restarted next.
    for process in processes.values():
        if unit_of(process) == f"{program_of(process)}.service" and unit_of(process).startswith(
            POLICY_PREFIX
        ):
            os.kill(process, signal.SIGSTOP)
    # The folder belongs to the daemon's user, so root must not follow whatever lies in it.
    os.setuid(RUNTIME_DIR.stat().st_uid)
    for name, note in notes.items():
        Notes(RUNTIME_DIR).replace(name, note)


async def _main() -> None:
    # If this fails, the display lights for some seconds. That is no reason to fail the upgrade.
    with contextlib.suppress(BacklightError, OSError):
        async with connect() as client:
            await _hand_over(client)


if __name__ == "__main__":
    asyncio.run(_main())
