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

SETTLE_TRIES, SETTLE_PAUSE_S = 75, 0.2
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
        self._is_waiting = False
        self._links: dict[str, Link] = {}  # By the name of the fd.
        self._link_of: dict[object, Link] = {}
        board.events.reconfigured.connect(self._follow_config)
        board.events.updated.connect(self._on_update)

    async def settle(self) -> None:
        """At boot, wait a while for udev and the display's driver, since desktops look for devices only once."""
        for _ in range(SETTLE_TRIES):
            if not self._is_waiting:
                break
            await asyncio.sleep(SETTLE_PAUSE_S)
            self._follow_config()
        if self._is_booting:
            self._is_booting = False
            self._follow_config()

    def _on_update(self, subject: object) -> None:
        if link := self._link_of.get(subject):
            link.show()

    def _follow_config(self) -> None:
        provider: Provider = Bridge() if Bridge.node.exists() else Uleds()
        self.provider_name = provider.name if provider.node.exists() else "none"
        lights = (light for light in self._board.lights.values() if light.config.sysfs_name)
        wanted = {provider.fd_name(light.config): light for light in lights}
        self._fds.close_unwanted(FD_PREFIX, wanted)
        for name in self._links.keys() - wanted.keys():
            self._links[name].detach()
            self._fds.close(name, self._links.pop(name).fd)
        self._is_waiting = False
        problems = [
            problem for name, light in wanted.items() if (problem := self._link(provider, name, light))
        ]
        self._link_of = {link.light: link for link in self._links.values()}
        if not self._is_booting:
            if (problem := "; ".join(dict.fromkeys(problems))) != self.problem and problem:
                log.warning("desktops cannot see every light: %s", problem)
            self.problem = problem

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
        if provider.folder(light.config).exists():
            raise HardwareError(f"{name} is taken; give {light.name} another sysfs_name")
        # By this the udev rules know the device for ours, and keep systemd-backlight from restoring over it.
        self._notes.write(f"sysfs-{name}", {})
        try:
            return provider.create(light.config, value_of(light.brightness))
        except OSError as error:
            self._is_waiting |= self._is_booting and error.errno == errno.EACCES
            raise open_failure(provider.node, error, _REMEDIES.get(error.errno or 0, _NO_PROVIDER)) from None
