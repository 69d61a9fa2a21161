"""The boot after `apt install` and a config."""

import os

from tests.arm.guest import diagnostics
from tests.support.processes import run
from tests.vm.service import systemctl


def test_the_display_is_lit_before_the_bus_is_up_and_nothing_is_logged(service, pins):
    assert (pins.current_ma("panel"), pins.current_ma("keys")) == (5.9, 0)
    assert "panel" not in service.journal()
    bus_up_us = systemctl("show", "--value", "-p", "ActiveEnterTimestampMonotonic", "dbus.service").stdout
    assert pins.first_rise_ns["panel"] < int(bus_up_us) * 1000
    assert not {"basic.target", "sysinit.target", "dbus.socket"} & set(service.show("After").split())


def test_the_real_unit_runs_the_native_burst_on_a_stock_32_bit_kernel(service):
    assert (os.uname().machine, "deb13-armmp" in os.uname().release) == ("armv7l", True)
    assert "--emulate" not in service.show("ExecStart")
    assert diagnostics(service)["burst"] == "native"
    report = run("backlightctl", "doctor").stdout
    assert "ok   burst       native" in report
    assert "warn uleds" in report
