"""The devices of /sys/class/backlight and /sys/class/leds: found, claimed, and watched for other programs' writes."""

import asyncio
import contextlib
import errno
import os
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from backlightd.config.model import BoardConfig, ClassSpec
from backlightd.errors import HardwareError
from backlightd.hw import inotify
from backlightd.hw.class_scan import choose, connector_of, read_attribute
from backlightd.hw.handover import Notes
from backlightd.hw.undo import Folder, Undo, UndoNote
from backlightd.hw.worker import Runner

T = TypeVar("T")
# The kernel announces a hotkey's change on these files, but only while their inodes exist. A watch ensures that.
_HOTKEY_ATTRIBUTES = ("actual_brightness", "brightness_hw_changed")
# Each of these has a watch of its own, which tells a write to it from any other event.
_NAMED_ATTRIBUTES = ("brightness", "bl_power")
_DEVICE_EVENTS = inotify.MODIFY | inotify.MOVED_TO | inotify.DELETE_SELF
# sysfs sends no event when a device is added or removed, so the udev rule touches the class's folder.
_CLASS_EVENTS = inotify.ATTRIB | inotify.CREATE | inotify.DELETE | inotify.MOVED_FROM | inotify.MOVED_TO
_RERUN_UDEV = "sudo udevadm trigger --action=add --subsystem-match=backlight --subsystem-match=leds"


class Claims:
    """Records which chip of the config drives which kernel device.

    Each claim also leaves a file that outlasts a reboot. While that file exists, the udev rule keeps
    systemd-backlight from restoring its own saved brightness over the daemon's. Nothing else depends on the device name
    that the file records.
    """

    def __init__(self, folder: Path | None) -> None:
        self.specs: list[ClassSpec] = []
        self.own_names: set[str] = set()
        self._folder = folder
        self._holders: dict[Path, str] = {}
        # Each chip calls from a thread of its own.
        self._lock = threading.Lock()

    def follow(self, board: BoardConfig) -> None:
        """Adopt a new config, and remove the claim files of the devices that it no longer asks for."""
        wiring = (spec for chip in board.chips.values() for spec in chip.wiring.values())
        self.specs = [spec for spec in wiring if isinstance(spec, ClassSpec)]
        self.own_names = {light.sysfs_name for light in board.lights.values()}
        wanted = {str(spec) for spec in self.specs}
        self._remove_files(lambda path, spec: spec not in wanted)
        if self._folder and not wanted:
            with contextlib.suppress(OSError):
                self._folder.rmdir()

    def take(self, devices: Sequence[Path], chip: str, spec: ClassSpec) -> None:
        """Claim all of these devices, or none."""
        with self._lock:
            for device in devices:
                if (holder := self._holders.get(device, chip)) != chip:
                    raise HardwareError(
                        f"the chip {holder} already drives {device}; give this one another device"
                    )
            self._holders |= dict.fromkeys(devices, chip)
        if self._folder is None:
            return
        files = {self._folder / f"{spec.device_class}:{device.name}" for device in devices}
        self._remove_files(lambda path, text: text == str(spec) and path not in files)
        for file in files:
            with contextlib.suppress(OSError):
                if read_attribute(file) != str(spec):
                    self._folder.mkdir(parents=True, exist_ok=True)
                    file.write_text(f"{spec}\n")

    def drop(self, devices: Sequence[Path]) -> None:
        with self._lock:
            for device in devices:
                self._holders.pop(device, None)

    def _remove_files(self, is_stale: Callable[[Path, str], bool]) -> None:
        if not self._folder:
            return
        for path in self._folder.glob("*"):
            if is_stale(path, read_attribute(path)):
                with contextlib.suppress(OSError):
                    path.unlink()


class _Member(Folder):
    def __init__(self, path: Path, note: UndoNote, runner: Runner, take_events: Callable[[], None]) -> None:
        super().__init__(path)
        self.name = path.name
        self.writes: set[str] = set()
        self._connector: Path | None = None
        self._note = note
        self._runner = runner
        self._take_events = take_events
        os.close(os.open(path / "brightness", os.O_WRONLY))
        self._inode = path.stat().st_ino

    def has(self, attribute: str) -> bool:
        return (self.path / attribute).exists()

    def read(self, attribute: str) -> str:
        self._runner.note_progress()
        return super().read(attribute)

    def write(self, attribute: str, text: str) -> None:
        self._runner.note_progress()
        super().write(attribute, text)

    def take_writes(self) -> set[str]:
        self._take_events()
        # A driver that is bound again makes a new device of the same name, which may have another range.
        if self.path.stat().st_ino != self._inode:
            raise _gone(self.path)
        writes, self.writes = self.writes, set()
        return writes

    def switched_off_connector(self) -> str:
        # The graphics driver may be loaded later than the backlight's, or be bound again.
        if not (self._connector and self._connector.exists()):
            self._connector = connector_of(self.path)
        if self._connector and read_attribute(self._connector / "dpms") == "Off":
            return self._connector.name.partition("-")[2]
        return ""

    @property
    def undo(self) -> Undo:
        return self._note.undo

    def save_undo(self, undo: Undo) -> None:
        self._note.save(undo)


class SysfsClassDevice:
    """All members share one thread and one inotify instance, since a user may have only 128 of those by default."""

    def __init__(
        self, chip: str, spec: ClassSpec, sys: Path, claims: Claims, notes: Path | None, runner: Runner
    ) -> None:
        self.members: list[_Member] = []
        self.missing: list[str] = []
        self._class_folder = sys / "class" / spec.device_class
        self._runner = runner
        self._chip = chip
        self._spec = spec
        self._claims = claims
        self._notes = notes
        self._claimed: list[Path] = []
        # Each watch's member and attribute. The class's own folder is watched too, and has None.
        self._members_by_watch: dict[int, tuple[_Member | None, str]] = {}
        try:
            self._inotify = inotify.Inotify()
        except OSError as error:
            raise _cannot_watch(error) from None

    async def run(self, job: Callable[[], T]) -> T:
        try:
            return await self._runner.run(job)
        except OSError as error:
            raise self._failure(error) from None

    def _choose(self) -> tuple[list[str], list[str]]:
        others = [spec for spec in self._claims.specs if spec != self._spec]
        return choose(self._spec, self._class_folder, others, self._claims.own_names)

    def open(self) -> None:
        self._release_devices()
        # This watch comes before the search, so that no member can appear unseen between the two.
        with contextlib.suppress(FileNotFoundError):
            self._watch(self._class_folder, _CLASS_EVENTS, None)
        names, missing = self._choose()
        members = [self._new_member(name) for name in names]
        paths = [member.path for member in members]
        self._claims.take(paths, self._chip, self._spec)
        self._claimed, self.members, self.missing = paths, members, missing
        if self._notes:
            with contextlib.suppress(OSError):
                self._notes.mkdir(parents=True, exist_ok=True)
        # The class's folder may itself have appeared only since the first try.
        self._watch(self._class_folder, _CLASS_EVENTS, None)
        for member in members:
            self._watch(member.path, _DEVICE_EVENTS, member)
            for attribute in filter(member.has, _HOTKEY_ATTRIBUTES):
                self._watch(member.path / attribute, inotify.MODIFY, member)
            for attribute in filter(member.has, _NAMED_ATTRIBUTES):
                self._watch(member.path / attribute, inotify.MODIFY, member, attribute)

    def read_displaced(self) -> list[Any]:
        return Notes(self._notes).read(f"displaced-{self._chip}", lambda note: list(note["values"])) or []

    def save_displaced(self, note: list[Any]) -> None:
        notes, name = Notes(self._notes), f"displaced-{self._chip}"
        if note:
            notes.replace(name, {"values": note})
        else:
            notes.remove(name)

    def _new_member(self, name: str) -> _Member:
        note = UndoNote(self._notes, self._spec.device_class, name)
        return _Member(self._class_folder / name, note, self._runner, self._take_events)

    def _watch(self, path: Path, mask: int, member: _Member | None, attribute: str = "") -> None:
        try:
            self._members_by_watch[self._inotify.watch(path, mask)] = member, attribute
        except OSError as error:
            raise error if error.errno == errno.ENOENT else _cannot_watch(error) from None

    def _take_events(self) -> None:
        """Hand the waiting events to their members. Fail if the members are no longer those that were opened."""
        has_class_changed = False
        for watch, mask in self._inotify.take_events():
            member, attribute = self._members_by_watch.get(watch, (None, ""))
            if member:
                member.writes.add(attribute)
                if mask & inotify.DELETE_SELF:
                    raise _gone(member.path)
            elif watch in self._members_by_watch:
                has_class_changed = True
        if (
            has_class_changed
            and self._spec.devices
            and self._choose()[0] != [each.name for each in self.members]
        ):
            raise HardwareError(f"a LED has joined or left {self._spec}, which is being opened again")

    def _failure(self, error: OSError) -> HardwareError:
        cause = os.strerror(error.errno or errno.EIO).lower()
        path = Path(error.filename or (self.members[0].path if self.members else self._class_folder))
        if error.errno in (errno.ENOENT, errno.ENODEV):
            device = path if self._class_folder in (path, path.parent) else path.parent
            return HardwareError(f"{device} has gone; it is taken again when its driver is back")
        if isinstance(error, PermissionError):
            remedy = f"for the installed service, run: {_RERUN_UDEV}; for a daemon that you start yourself, use sudo"
        elif error.errno == errno.EROFS:
            remedy = "let the service write there, with BindPaths=/sys/devices"
        elif error.errno == errno.EBUSY:
            remedy = "the kernel uses this LED for a backlight or a flash, so name that device instead"
        else:
            remedy = "its driver has failed, so see the kernel's log, and check the cable"
        return HardwareError(f"cannot use {path}: {cause}; {remedy}")

    def listen(self, callback: Callable[[], None] | None) -> None:
        if callback:
            asyncio.get_running_loop().add_reader(self._inotify.fd, callback)
        else:
            asyncio.get_running_loop().remove_reader(self._inotify.fd)

    def _release_devices(self) -> None:
        for watch in self._members_by_watch:
            self._inotify.unwatch(watch)
        self._claims.drop(self._claimed)
        self._members_by_watch, self._claimed = {}, []

    def close(self) -> None:
        self.listen(None)
        self._runner.finish(self._close)

    def _close(self) -> None:
        self._release_devices()
        self._inotify.close()


def _gone(device: Path) -> OSError:
    return OSError(errno.ENODEV, os.strerror(errno.ENODEV), str(device))


def _cannot_watch(error: OSError) -> HardwareError:
    remedy = "raise fs.inotify.max_user_instances and max_user_watches"
    return HardwareError(f"cannot watch for other programs' writes: {error.strerror}; {remedy}")
