"""What the emulated board needs of a device under /sys/class, and the port through which a driver reaches it."""

import asyncio
import errno
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from backlightd.emulator.chip import EmulatedChip
from backlightd.errors import HardwareError
from backlightd.hw.clock import Clock

T = TypeVar("T")


class ClassNode(ABC):
    """One emulated device, with its sysfs attributes."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.is_present = True
        # Changes whenever the device is unplugged or plugged in, so that a port that was opened earlier stops working.
        self.generation = 0
        # Called for what inotify would report, with the attribute that was written, or "".
        self.on_event: Callable[[str], None] = lambda attribute: None
        # The file dpms of a backlight's display connector.
        self.dpms = "On"
        # The writes to make when the daemon releases the device. Like the file that hw/undo.py keeps for a real
        # device, they outlast the daemon's driver for this device.
        self.undo: dict[str, str] = {}

    @abstractmethod
    def attributes(self) -> dict[str, str]: ...


class HasClassNodes(EmulatedChip):
    """An emulated chip that is one device under /sys/class, or several."""

    nodes: Sequence[ClassNode]
    # Like a node's `undo`, this stands for a file that outlasts the daemon's driver.
    displaced_note: Sequence[Any] = ()

    @abstractmethod
    def store(self, now_ns: int, node: ClassNode, attribute: str, text: str) -> None:
        """Write an attribute. A failure is an OSError, as in sysfs."""


class _Member:
    def __init__(self, chip: HasClassNodes, node: ClassNode, clock: Clock) -> None:
        self.name = node.name
        self.writes: set[str] = set()
        self._chip = chip
        self._node = node
        self._clock = clock
        self._generation = node.generation

    def _present(self) -> ClassNode:
        if not self._node.is_present or self._generation != self._node.generation:
            raise OSError(errno.ENOENT, os.strerror(errno.ENOENT))
        return self._node

    def has(self, attribute: str) -> bool:
        return attribute in self._present().attributes()

    def read(self, attribute: str) -> str:
        return self._present().attributes()[attribute]

    def write(self, attribute: str, text: str) -> None:
        self._chip.store(self._clock.now_ns(), self._present(), attribute, text)

    def take_writes(self) -> set[str]:
        self._present()
        writes, self.writes = self.writes, set()
        return writes

    def switched_off_connector(self) -> str:
        return "DSI-1" if self._present().dpms == "Off" else ""

    @property
    def undo(self) -> dict[str, str]:
        return self._node.undo

    def save_undo(self, undo: dict[str, str]) -> None:
        self._node.undo = undo


class EmulatedClassDevice:
    def __init__(self, chip: HasClassNodes, clock: Clock) -> None:
        self.members: list[_Member] = []
        self.missing: list[str] = []
        self._chip = chip
        self._clock = clock
        self._callback: Callable[[], None] | None = None

    async def run(self, job: Callable[[], T]) -> T:
        await asyncio.sleep(0)
        try:
            return job()
        except OSError as error:
            names = ", ".join(node.name for node in self._chip.nodes)
            raise HardwareError(f"cannot use the emulated {names}: {error.strerror}") from None

    def open(self) -> None:
        if not (present := [node for node in self._chip.nodes if node.is_present]):
            raise OSError(errno.ENOENT, os.strerror(errno.ENOENT))
        self.members = [_Member(self._chip, node, self._clock) for node in present]
        self.missing = [node.name for node in self._chip.nodes if not node.is_present]
        for node, member in zip(present, self.members, strict=True):
            node.on_event = partial(self._on_event, member)

    def read_displaced(self) -> list[Any]:
        return list(self._chip.displaced_note)

    def save_displaced(self, note: list[Any]) -> None:
        self._chip.displaced_note = note

    def _on_event(self, member: _Member, attribute: str) -> None:
        member.writes.add(attribute)
        self.listen(self._callback)

    def listen(self, callback: Callable[[], None] | None) -> None:
        self._callback = callback
        if callback and any(member.writes for member in self.members):
            asyncio.get_running_loop().call_soon(lambda: self._callback and self._callback())

    def close(self) -> None:
        self._callback = None
