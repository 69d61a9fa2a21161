"""Runs in the ARM guest: the real UPower, on the kernel's made-up battery and chargers."""

import subprocess
from pathlib import Path

PARAMETERS = Path("/sys/module/test_power/parameters")


def start_upower() -> None:
    for command in ("modprobe test_power", "systemctl unmask upower", "systemctl restart upower"):
        subprocess.run(command.split(), check=True)


def set_battery(status: str, percent: int) -> None:
    """`status` is charging, discharging or full. At 2 %, UPower would power the guest off."""
    is_plugged = status != "discharging"
    values = {
        # UPower takes a negative current for a discharge, whatever the status says.
        "battery_current": 1600 if is_plugged else -1600,
        "battery_capacity": percent,
        "battery_status": status,
        "usb_online": "off",
        "ac_online": "on" if is_plugged else "off",
    }
    for name, value in values.items():
        (PARAMETERS / name).write_text(f"{value}\n")
