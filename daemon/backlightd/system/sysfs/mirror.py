"""Makes and removes the devices as the config changes, through the best provider that this kernel has."""

import asyncio
import errno
import logging
from functools import partial

from backlightd.core.board import Board
from backlightd.core.light import Light
from backlightd.errors import HardwareError
from backlightd.hw.devices import open_failure
from backlightd.hw.handover import FdStore, Notes
from backlightd.system.sysfs.bridge import Bridge
from backlightd.system.sysfs.link import Link, value_of
from backlightd.system.sysfs.provider import FD_PREFIX, Provider
from backlightd.system.sysfs.uleds import Uleds

log = logging.getLogger(__name__)

# What is only late is waited for without a word: at boot, udev and the display's driver; and after a change,
# systemd, which lets go of the old device in its own time.
PAUSE_S = 0.2
TRIES_AT_BOOT, TRIES_AFTER_A_CHANGE = 75, 25
_REMEDIES = {
    errno.EMFILE: "raise LimitNOFILE=",
    errno.EPROTO: "the loaded module is of another version, so install backlightd-dkms again and reboot",
    errno.ENOSPC: "give some lights sysfs_name: off",
}
_NO_PROVIDER = "install backlightd-dkms, or load the module uleds (CONFIG_LEDS_USER)"


class Mirror:
    def __init__(self, board: Board, fds: FdStore, notes: Notes, *, is_booting: bool = False) -> None:
        self.problem = ""
        self.provider_name = "none"
        self._board = board
        self._fds = fds
        self._notes = notes
        self._is_booting = is_booting
        self._tries_left = TRIES_AT_BOOT if is_booting else 0
        self._is_waiting = False
        self._retry: asyncio.TimerHandle | None = None
        self._settled = asyncio.Event()
        self._links: dict[str, Link] = {}  # By the name of the fd.
        self._link_of: dict[object, Link] = {}
        board.events.reconfigured.connect(self._follow_config)
        board.events.updated.connect(self._on_update)

    async def settle(self) -> None:
        """Desktops look for devices only once, so they must not start before this returns."""
        await self._settled.wait()

    def _on_update(self, subject: object) -> None:
        if link := self._link_of.get(subject):
            link.show()

    def _follow_config(self) -> None:
        provider: Provider = Bridge() if Bridge.node.exists() else Uleds()
        self.provider_name = provider.name if provider.node.exists() else "none"
        lights = (light for light in self._board.lights.values() if light.config.sysfs_name)
        wanted = {provider.fd_name(light.config): light for light in lights}
        if any(
            name.startswith(FD_PREFIX) and name not in wanted for name in (*self._links, *self._fds.inherited)
        ):
            self._tries_left = max(self._tries_left, TRIES_AFTER_A_CHANGE)
        self._fds.close_unwanted(FD_PREFIX, wanted)
        for name in self._links.keys() - wanted.keys():
            self._links[name].detach()
            self._fds.close(name, self._links.pop(name).fd)
        self._is_booting &= self._tries_left > 0
        self._is_waiting = False
        problems = [
            problem for name, light in wanted.items() if (problem := self._link(provider, name, light))
        ]
        self._link_of = {link.light: link for link in self._links.values()}
        if self._retry:
            self._retry.cancel()
        if self._is_waiting and self._tries_left:
            self._tries_left -= 1
            self._retry = asyncio.get_running_loop().call_later(PAUSE_S, self._follow_config)
        else:
            self._conclude("; ".join(dict.fromkeys(problems)))

    def _conclude(self, problem: str) -> None:
        if problem and problem != self.problem:
            log.warning("desktops cannot see every light: %s", problem)
        self.problem, self._tries_left, self._is_booting = problem, 0, False
        self._settled.set()

    def _link(self, provider: Provider, name: str, light: Light) -> str | None:
        """Returns the problem, if there is one."""
        if (missing := provider.is_waiting(light.config)) and self._is_booting:
            self._is_waiting = True
            return missing
        if name not in self._links:
            try:
                fd = self._fds.open(name, partial(self._create, provider, light))
            except HardwareError as error:
                return str(error)
            self._links[name] = Link(light, provider.attach(light.config, fd), fd)
        self._links[name].light = light
        self._links[name].show()
        return missing

    def _create(self, provider: Provider, light: Light) -> int:
        name = light.config.sysfs_name
        try:
            if provider.folder(light.config).exists():
                raise FileExistsError
            # By this the udev rules know the device for ours, and keep systemd-backlight from restoring over it.
            self._notes.write(f"sysfs-{name}", {})
            return provider.create(light.config, value_of(light.brightness))
        except FileExistsError:
            self._is_waiting |= not self._is_booting
            raise HardwareError(f"{name} is taken; give {light.name} another sysfs_name") from None
        except OSError as error:
            self._is_waiting |= error.errno == errno.EACCES
            raise open_failure(provider.node, error, _REMEDIES.get(error.errno or 0, _NO_PROVIDER)) from None
