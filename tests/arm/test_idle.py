"""The installed unit, with input devices of the kernel's own."""

import select
from pathlib import Path

import pytest
from evdev import InputDevice
from evdev import ecodes as codes

from bench.idle import idle_unit, touch, touchscreen
from tests.arm.guest import wait_long
from tests.support.processes import run
from tests.vm.service import systemctl


@pytest.fixture
def idle(service):
    assert systemctl("is-enabled", "backlight-idle", check=False).stdout == "disabled\n"
    service.light("display", "SetLevel", "u", 32)
    with idle_unit("--dim-after 3s --off-after 6s"):
        yield
    journal = run("journalctl", "--unit=backlight-idle", "--output=cat").stdout
    print(journal)
    assert "Traceback" not in journal


def keys_seen(reader):
    seen = []
    while select.select([reader], [], [], 0)[0]:
        seen += [event.value for event in reader.read() if event.type == codes.EV_KEY]
    return seen


def is_grabbed(reader):
    try:
        reader.grab()
    except OSError:
        return True
    reader.ungrab()
    return False


@pytest.mark.usefixtures("idle")
def test_it_dims_goes_dark_and_wakes_and_nobody_else_sees_the_waking_touch(pins):
    with touchscreen() as screen:  # It comes after the service has started.
        reader = InputDevice(screen.device.path)
        wait_long(lambda: pins.current_ma("panel") == 7.5, "the dim")
        wait_long(lambda: pins.current_ma("panel") == 0, "the dark")
        touch(screen, is_down=True)
        wait_long(lambda: pins.current_ma("panel") == 25, "the light")
        touch(screen, is_down=False)
        wait_long(lambda: not is_grabbed(reader), "the device to be free")
        assert (keys_seen(reader), reader.active_keys()) == ([], [])

        touch(screen, is_down=True)  # A finger that rests there until it is dark must not get stuck.
        wait_long(lambda: pins.current_ma("panel") == 0, "the dark")
        touch(screen, is_down=False)
        wait_long(lambda: pins.current_ma("panel") == 25, "the light")
        assert keys_seen(reader) == [1, 0]

        wait_long(lambda: pins.current_ma("panel") == 0, "the dark")
        systemctl("kill", "--signal=KILL", "backlight-idle")
        wait_long(lambda: pins.current_ma("panel") == 25, "the light")
        # The kernel closes a dead process's files one by one, and the bus's socket may go first.
        wait_long(lambda: not is_grabbed(reader), "the device to be free")


@pytest.mark.usefixtures("idle")
def test_a_real_inhibitor_lights_it_and_keeps_it_lit(pins):
    with touchscreen():
        wait_long(lambda: pins.current_ma("panel") == 0, "the dark")
        run("systemd-run", "--unit=film", "systemd-inhibit", "--what=idle", "sleep", "12")
        wait_long(lambda: pins.current_ma("panel") == 25, "the light")
        pins.activity()
        wait_long(lambda: pins.current_ma("panel") < 25, "the dim")
        assert not Path("/run/systemd/transient/film.service").exists()
