from pathlib import Path

from pytest import approx
from smbus2 import SMBus

from tests.support.processes import run, wait_for
from tests.vm.service import systemctl

OPT3001, RESULT, CONFIGURATION, CONVERSION_READY = 0x44, 0, 1, 0x0080


def poke(register, value):
    with SMBus(0, force=True) as bus:
        bus.write_word_data(OPT3001, register, int.from_bytes(value.to_bytes(2, "big"), "little"))


def shine(lux):
    poke(RESULT, 5 << 12 | round(lux / 0.32))  # 0.01 lux, times the mantissa, times 2 to the exponent.


def test_the_ambient_unit_is_off_by_default_and_follows_the_kernels_iio_driver(service, kernel):
    assert systemctl("is-enabled", "backlight-ambient", check=False).stdout == "disabled\n"
    assert run("systemd-analyze", "verify", "--man=no", "backlight-ambient.service").stderr == ""
    poke(CONFIGURATION, CONVERSION_READY)
    shine(0)
    Path("/sys/bus/i2c/devices/i2c-0/new_device").write_text(f"opt3001 {OPT3001:#x}")
    systemctl("start", "backlight-ambient")
    try:
        wait_for(lambda: kernel.current_ma("panel") == 1.2, interval_s=0.5)
        shine(1000)
        wait_for(lambda: service.get("display", "Brightness") > 0.1, interval_s=0.5)
        service.light("display", "Wait")
        assert (service.get("display", "Brightness"), kernel.current_ma("panel")) == (approx(0.7), 11.5)
    finally:
        systemctl("stop", "backlight-ambient")
        print(run("journalctl", "-u", "backlight-ambient").stdout)
