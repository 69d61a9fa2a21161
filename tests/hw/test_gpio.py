"""Finding lines. Requests and edges need a real kernel, and are tested in tests/vm."""

import contextlib
import os
from pathlib import Path
from types import SimpleNamespace

import gpiod
import pytest

from backlightd.config.model import GpioSpec
from backlightd.errors import HardwareError
from backlightd.hw.gpio import find_line
from backlightd.hw.gpio_line import GpioLine


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """Boots with these (label, line names), numbered in order."""

    def boot(*chips):
        def open_chip(path):
            label, lines = chips[int(Path(path).name.removeprefix("gpiochip"))]
            return contextlib.nullcontext(
                SimpleNamespace(
                    get_info=lambda: SimpleNamespace(label=label, num_lines=len(lines)),
                    get_line_info=lambda offset: SimpleNamespace(name=lines[offset]),
                )
            )

        for number in range(len(chips)):
            (tmp_path / f"gpiochip{number}").touch()
        monkeypatch.setattr(gpiod, "Chip", open_chip)
        return tmp_path

    return boot


SOC, EXPANDER = ("soc", ["ID", "GPIO17", "LED"]), ("expander", ["LED", "FAN"])


@pytest.mark.parametrize("spec", [GpioSpec("GPIO17"), GpioSpec(1, "soc"), GpioSpec("GPIO17", "soc")])
def test_a_line_is_found_after_the_chips_are_renumbered(kernel, spec):
    dev = kernel(SOC, EXPANDER)
    assert find_line(spec, dev) == (dev / "gpiochip0", 1)
    assert find_line(spec, kernel(EXPANDER, SOC)) == (dev / "gpiochip1", 1)


def test_a_compatibility_link_is_not_a_second_chip(kernel):
    dev = kernel(SOC)
    (dev / "gpiochip4").symlink_to("gpiochip0")
    assert find_line(GpioSpec("GPIO17"), dev) == (dev / "gpiochip0", 1)


def test_an_ambiguous_name_is_refused_with_the_choices(kernel):
    with pytest.raises(HardwareError, match=r"ambiguous.*chip: soc, line: 2.*chip: expander, line: 0"):
        find_line(GpioSpec("LED"), kernel(SOC, EXPANDER))


@pytest.mark.parametrize("spec", [GpioSpec("NONE"), GpioSpec(3, "soc"), GpioSpec(0, "other")])
def test_a_missing_line_gets_the_chips_that_exist(kernel, spec):
    with pytest.raises(HardwareError, match=r"\(soc, expander\); see gpioinfo"):
        find_line(spec, kernel(SOC, EXPANDER))


def test_a_failed_edge_is_noticed_and_explained():
    with open(os.devnull) as file:
        line = GpioLine(file.fileno(), GpioSpec("A"), file.close)
        assert line.drive_high()
        assert "GPIO line A: inappropriate ioctl" in str(line.failure())


def test_a_bank_is_found_by_its_devices_name_when_the_labels_have_moved(kernel, tmp_path):
    (devices := tmp_path / "sys/bus/gpio/devices").mkdir(parents=True)
    (dev := tmp_path / "dev").mkdir()
    kernel(("gpio-0-31", ["A"]), ("gpio-32-63", ["B"]))
    for node, device in (("gpiochip0", "4804c000.gpio"), ("gpiochip1", "44e07000.gpio")):
        (dev / node).touch()
        (tmp_path / device / node).mkdir(parents=True)
        (devices / node).symlink_to(tmp_path / device / node)
    assert find_line(GpioSpec(0, "44e07000.gpio"), dev) == (dev / "gpiochip1", 0)
    with pytest.raises(HardwareError, match=r"gpio-0-31 or 4804c000\.gpio"):
        find_line(GpioSpec(0, "other"), dev)
