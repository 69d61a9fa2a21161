"""GPIO lines: found and requested through gpiod, and toggled by a prepacked ioctl."""

import ctypes
import os
import struct
from collections.abc import Callable
from functools import partial
from pathlib import Path

import gpiod
from gpiod.line import Direction, Value

from backlightd.config.model import GpioSpec
from backlightd.errors import DeviceLostError, HardwareError
from backlightd.hw.devices import open_failure

# _IOWR(0xB4, 0x0F, struct gpio_v2_line_values). Read and write together encode alike on every architecture.
_SET_VALUES_IOCTL = 0xC010B40F
_ENABLE_GPIO = "enable the GPIO controller in the device tree"

# Unlike fcntl.ioctl, a PyDLL call keeps the GIL, so no other Python thread can start inside a burst.
_ioctl = ctypes.PyDLL(None, use_errno=True).ioctl


class GpioLine:
    """One requested output. It keeps its level only while the fd is open somewhere."""

    def __init__(self, fd: int, spec: GpioSpec, close: Callable[[], None]) -> None:
        self.close = close
        self._fd = fd
        self._spec = spec
        self.drive_low = self._setter(0)
        self.drive_high = self._setter(1)

    def _setter(self, bits: int) -> Callable[[], object]:
        # from_param converts once what ctypes would otherwise convert at every edge.
        fd, request = ctypes.c_int.from_param(self._fd), ctypes.c_ulong.from_param(_SET_VALUES_IOCTL)
        return partial(_ioctl, fd, request, ctypes.c_char_p.from_param(struct.pack("=QQ", bits, 1)))

    def failure(self) -> HardwareError:
        cause = os.strerror(ctypes.get_errno()).lower()
        return DeviceLostError(
            f"cannot drive {self._spec}: {cause}; check that its controller is still there"
        )


def request_line(spec: GpioSpec, dev: Path, *, high: bool) -> int:
    """Return the fd of a request for this one line, as an output."""
    path, offset = find_line(spec, dev)
    value = Value.ACTIVE if high else Value.INACTIVE
    settings = gpiod.LineSettings(direction=Direction.OUTPUT, active_low=spec.active_low, output_value=value)
    try:
        with gpiod.Chip(str(path)) as chip:
            if (info := chip.get_line_info(offset)).used:
                holder = f'"{info.consumer}"' if info.consumer else "the kernel"
                raise HardwareError(f"{spec} on {path} is held by {holder}; free it, or choose another line")
            with chip.request_lines({offset: settings}, consumer="backlightd") as request:
                return os.dup(request.fd)
    except OSError as error:
        raise open_failure(path, error, _ENABLE_GPIO) from None


def find_line(spec: GpioSpec, dev: Path) -> tuple[Path, int]:
    """Look a line up afresh: chip numbers change between kernels, and names need not be unique."""
    by_path = spec.chip is not None and (spec.chip.startswith("/") or (dev / spec.chip).exists())
    paths = [dev / str(spec.chip)] if by_path else sorted({path.resolve() for path in dev.glob("gpiochip*")})
    found: list[tuple[Path, str, int]] = []
    labels: list[str] = []
    unreadable: HardwareError | None = None
    for path in paths:
        try:
            with gpiod.Chip(str(path)) as chip:
                info = chip.get_info()
                labels.append(info.label)
                if by_path or spec.chip in (None, info.label):
                    found += [(path, info.label, offset) for offset in _offsets(chip, spec.line)]
        except OSError as error:
            unreadable = unreadable or open_failure(path, error, _ENABLE_GPIO)
    if len(found) == 1:
        return found[0][0], found[0][2]
    if found:
        places = " and ".join(f"{{chip: {label}, line: {offset}}} on {path}" for path, label, offset in found)
        raise HardwareError(f"{spec} is ambiguous: it is {places}; give the chip and the offset")
    if unreadable:
        raise unreadable
    if not paths:
        raise HardwareError(f"cannot find {spec}: there is no {dev}/gpiochip*; {_ENABLE_GPIO}")
    raise HardwareError(
        f"cannot find {spec} in {dev}/gpiochip* ({', '.join(labels)}); see gpioinfo for the lines"
    )


def _offsets(chip: gpiod.Chip, line: str | int) -> list[int]:
    offsets = range(chip.get_info().num_lines)
    if isinstance(line, int):
        return [line] if line in offsets else []
    return [offset for offset in offsets if chip.get_line_info(offset).name == line]
