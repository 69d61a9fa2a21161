"""Serial ports that cannot always hold their line low.

A chip on a UART is kept dark by a break, which is a steady low on TX. If the port ends the break by itself, the
line rises and the chip lights.
"""

import contextlib
import os
from pathlib import Path

_USB_MAJORS = (166, 188)  # ttyACM and ttyUSB.
# Some adapters with these drivers send one slow zero byte in place of a break, and say so only in the kernel's log.
_MAY_FAKE_A_BREAK = ("ch341-uart",)
_RISK = "a chip that is turned on by a high line then goes to full current"


def is_usb(device_number: int) -> bool:
    return os.major(device_number) in _USB_MAJORS


def keep_break_in_suspend(device_number: int, name: str, sys: Path, *, has_enable: bool = False) -> list[str]:
    """Have the port keep its break through a suspend. Return a warning for each risk that remains."""
    warnings = []
    folder = sys / f"dev/char/{os.major(device_number)}:{os.minor(device_number)}"
    if (folder / "device/driver").resolve().name in _MAY_FAKE_A_BREAK:
        warnings.append(
            f'{name} is a CH340 or CH341, and some cannot hold the line low for "off": {_RISK}; '
            'if the kernel\'s log says "using simulated break", use another adapter'
        )
    wakeup = folder / "power/wakeup"
    loses_break = is_usb(device_number) or (wakeup.exists() and not _enable_wakeup(wakeup))
    if has_enable or not loses_break:
        return warnings
    if is_usb(device_number):
        warnings.append(
            f"{name} is on USB, and may let the line rise in suspend: {_RISK}; "
            "use a UART of the SoC, or a gate and the key enable"
        )
    else:
        warnings.append(
            f"{name} is shut down in suspend, and the line rises: {_RISK}; "
            f"let this user write {wakeup.resolve()}, as backlightd's udev rules do"
        )
    return warnings


def _enable_wakeup(wakeup: Path) -> bool:
    """Allow the port to wake the system, and return whether that worked.

    The kernel's serial core keeps a port running through a suspend only if the port may wake the system.
    """
    with contextlib.suppress(OSError):
        if wakeup.read_text().strip() != "enabled":
            wakeup.write_text("enabled")
        return True
    return False
