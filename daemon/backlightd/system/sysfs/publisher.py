"""Creates and removes the lights' sysfs devices as the config changes, through a kernel module.

That module is this project's own, called the bridge, or else the kernel's uleds.
"""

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
from backlightd.system.sysfs.link import DeviceLink, value_of
from backlightd.system.sysfs.provider import FD_PREFIX, Provider
from backlightd.system.sysfs.uleds import Uleds

log = logging.getLogger(__name__)

# Some failures are transient, so they are retried before anything is logged. At boot, udev and the display's
# driver may be late. After a change, the old device keeps its name until systemd has closed its copy of the fd.
RETRY_PAUSE_S = 0.2
RETRIES_AT_BOOT, RETRIES_AFTER_A_CHANGE = 75, 25
# A device is removed with its parent, a DRM connector. The service's sandbox hides uevents, so the daemon polls.
CONNECTOR_POLL_INTERVAL_S = 5
_REMEDIES = {
    errno.EMFILE: "raise LimitNOFILE=",
    errno.EPROTO: "the loaded module is of another version, so install backlightd-dkms again and reboot",
    errno.ENOSPC: "give some lights sysfs_name: off",
}
_NO_PROVIDER = "install backlightd-dkms, or load the module uleds (CONFIG_LEDS_USER)"


class SysfsPublisher:
    def __init__(self, board: Board, fds: FdStore, notes: Notes, *, is_booting: bool = False) -> None:
        self.error = ""
        self.provider_name = "none"
        self._board = board
        self._fds = fds
        self._notes = notes
        self._is_booting = is_booting
        self._retries_left = RETRIES_AT_BOOT if is_booting else 0
        self._should_retry = False
        self._timer: asyncio.TimerHandle | None = None
        self._settled = asyncio.Event()
        self._links_by_fd_name: dict[str, DeviceLink] = {}
        self._links_by_light: dict[object, DeviceLink] = {}
        board.events.reconfigured.connect(self._update_devices)
        board.events.updated.connect(self._on_update)
        if board.is_configured:
            self._update_devices()

    async def wait_until_settled(self) -> None:
        """Returns when every device exists, or the retries have run out. Desktops look for devices only once."""
        await self._settled.wait()

    def _on_update(self, subject: object) -> None:
        if link := self._links_by_light.get(subject):
            link.publish()

    def _update_devices(self) -> None:
        provider: Provider = Bridge() if Bridge.node.exists() else Uleds()
        self.provider_name = provider.name if provider.node.exists() else "none"
        lights = (light for light in self._board.lights.values() if light.config.sysfs_name)
        wanted = {provider.fd_store_name(light.config): light for light in lights}
        self._remove_all_but(
            {name for name, light in wanted.items() if provider.folder(light.config).exists()}
        )
        self._is_booting &= self._retries_left > 0
        self._should_retry = False
        errors = [error for name, light in wanted.items() if (error := self._link(provider, name, light))]
        self._links_by_light = {link.light: link for link in self._links_by_fd_name.values()}
        if self._timer:
            self._timer.cancel()
        if self._should_retry and self._retries_left:
            self._retries_left -= 1
            self._timer = asyncio.get_running_loop().call_later(RETRY_PAUSE_S, self._update_devices)
        else:
            self._report("; ".join(dict.fromkeys(errors)))
            self._poll_connectors(provider)

    def _remove_all_but(self, kept_fd_names: set[str]) -> None:
        """Remove every device that is not named, whether this process made it or the last daemon handed it over."""
        held = {
            name for name in (*self._links_by_fd_name, *self._fds.inherited) if name.startswith(FD_PREFIX)
        }
        if held - kept_fd_names:
            self._retries_left = max(self._retries_left, RETRIES_AFTER_A_CHANGE)
        self._fds.close_unwanted(FD_PREFIX, kept_fd_names)
        for name in self._links_by_fd_name.keys() - kept_fd_names:
            link = self._links_by_fd_name.pop(name)
            link.detach()
            self._fds.close(name, link.fd)

    def _poll_connectors(self, provider: Provider) -> None:
        """Make the devices again when a connector has appeared, disappeared or been replaced."""
        links = {name: link for name, link in self._links_by_fd_name.items() if link.light.config.connector}
        loop = asyncio.get_running_loop()

        def poll() -> None:
            if all(
                provider.fd_store_name(link.light.config) == name and link.folder.exists()
                for name, link in links.items()
            ):
                self._timer = loop.call_later(CONNECTOR_POLL_INTERVAL_S, poll)
            else:
                self._update_devices()

        if links:
            self._timer = loop.call_later(CONNECTOR_POLL_INTERVAL_S, poll)

    def _report(self, error: str) -> None:
        if error and error != self.error:
            log.warning("desktops cannot see every light: %s", error)
        self.error, self._retries_left, self._is_booting = error, 0, False
        self._settled.set()

    def _link(self, provider: Provider, fd_store_name: str, light: Light) -> str | None:
        """Give the light its device, if it has none yet. Returns what went wrong, or None."""
        if (warning := provider.missing_parent_message(light.config)) and self._is_booting:
            self._should_retry = True
            return warning
        if (link := self._links_by_fd_name.get(fd_store_name)) is None:
            try:
                fd = self._fds.open(fd_store_name, partial(self._create, provider, light))
            except HardwareError as error:
                return str(error)
            link = DeviceLink(light, provider.attach(light.config, fd), fd, provider.folder(light.config))
            self._links_by_fd_name[fd_store_name] = link
        link.light = light
        link.publish()
        return warning

    def _create(self, provider: Provider, light: Light) -> int:
        name = light.config.sysfs_name
        try:
            if provider.folder(light.config).exists():
                raise FileExistsError
            # This writes a file in the runtime folder, which the udev rules look for. It marks the device as ours, so
            # systemd-backlight leaves the device alone.
            self._notes.write(f"sysfs-{name}", {})
            return provider.create(light.config, value_of(light))
        except FileExistsError:
            self._should_retry |= not self._is_booting
            raise HardwareError(f"{name} is taken; give {light.name} another sysfs_name") from None
        except OSError as error:
            self._should_retry |= error.errno == errno.EACCES
            raise open_failure(provider.node, error, _REMEDIES.get(error.errno or 0, _NO_PROVIDER)) from None
