import pytest

from tests.support.processes import wait_for
from tests.vm.service import systemctl


def test_before_the_reboot_the_lights_are_set(service, kernel):
    service.light("display", "SetBrightness", "du", 0.81, 0)
    service.light("keyboard", "SetLevel", "u", 7)
    assert kernel.current_ma("panel") == 16.2
    service.put("display", "Power", "b", "false")


@pytest.mark.after_reboot
def test_after_it_they_are_as_they_were_set(service, kernel):
    assert service.get("display", "Brightness") == 0.81
    assert (kernel.current_ma("panel"), kernel.current_ma("keys")) == (16.2, 8)


@pytest.mark.after_reboot
def test_the_light_holds_while_the_system_bus_restarts(service, kernel):
    pid = service.pid
    kernel.activity()
    systemctl("restart", "dbus")
    wait_for(service.has_owner, interval_s=0.5)
    assert service.get("display", "Brightness") == 0.81
    assert (service.pid, kernel.activity()) == (pid, [])
