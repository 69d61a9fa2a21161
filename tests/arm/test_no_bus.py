"""A boot in which the bus is masked."""

from tests.arm.guest import wait_long
from tests.support.processes import run
from tests.vm.service import systemctl


def test_the_display_is_lit_at_its_saved_level_and_stays_so_until_the_bus_comes(service, pins):
    assert systemctl("is-active", "dbus.socket", check=False).returncode != 0
    assert (service.show("SubState"), service.show("NRestarts")) == ("running", "0")
    assert "waiting for the bus" in service.show("StatusText")
    assert pins.current_ma("panel") == 15.3
    pins.activity()
    systemctl("unmask", "dbus.socket", "dbus.service")
    systemctl("start", "dbus.service")
    wait_long(service.has_owner, "the daemon on the bus")
    assert (run("backlightctl", "get").stdout, pins.activity()) == ("20\n", [])
