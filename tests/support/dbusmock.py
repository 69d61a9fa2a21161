"""python-dbusmock's stand-ins for system services, on a private bus. It runs in the distribution's Python."""

from tests.support.processes import Busctl, wait_for


def start_mock(template, name, bus, spawn, folder):
    command = ["env", f"DBUS_SYSTEM_BUS_ADDRESS={bus}", "/usr/bin/python3", "-m", "dbusmock", "--system"]
    process = spawn([*command, "--template", template], folder / f"{template}.log")
    wait_for(lambda: Busctl(bus).has_owner(name), f"the mock {template}")
    return process
