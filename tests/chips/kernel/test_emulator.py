"""The emulated device alone, against what the kernel's source says that each write does."""

import errno

import pytest
from pytest import approx

from backlightd.chips.registry import MODELS
from tests.support.boards import one_light, parse


class Bare:
    def __init__(self, keys="", **faults):
        [config] = parse(one_light(f"model: kernel, {keys}")).chips.values()
        self.chip = MODELS["kernel"].emulate(config)
        for fault, value in faults.items():
            self.chip.inject(0, fault, value)

    def light_after(self, **writes):
        for attribute, value in writes.items():
            self.chip.store(0, self.chip.nodes[0], attribute, str(value))
        return self.chip.currents_ma(0)

    def error_of(self, **writes):
        with pytest.raises(OSError, match="Errno") as caught:
            self.light_after(**writes)
        return caught.value.errno


@pytest.mark.parametrize(
    ("circuit", "at_0", "at_51", "at_255", "blanked"),
    [
        ({}, 0, 0.2, 1, 0),
        ({"enable": 1}, 0, 0.2, 1, 0),
        ({"polarity": 1}, 1, 0.8, 0, 1),
        ({"polarity": 1, "enable": 1}, 0, 0.8, 0, 0),
        ({"floor": 12}, 12 / 255, 60.6 / 255, 1, 1),
        ({"glow": 0.01}, 0.01, 0.2, 1, 0),
    ],
)
def test_each_circuit_gives_the_light_that_its_driver_would(circuit, at_0, at_51, at_255, blanked):
    panel = Bare(**circuit)
    seen = [panel.light_after(brightness=value)[0] for value in (0, 51, 255)]
    assert seen + panel.light_after(bl_power=4) == approx([at_0, at_51, at_255, blanked])


def test_a_failed_brightness_is_stored_but_a_failed_bl_power_is_not():
    panel = Bare(write=51, nack=2)
    assert (panel.error_of(brightness=255), panel.error_of(bl_power=4)) == (errno.EIO, errno.EIO)
    assert (panel.chip.brightness, panel.chip.bl_power, panel.light_after(bl_power=0)) == (255, 0, [0.2])


def test_bl_power_cannot_undo_dpms_and_amdgpu_does_not_show_dpms_in_it():
    assert Bare(write=51, dpms=1).light_after(bl_power=0) == [0]
    amdgpu = Bare(floor=12, dpms=1)
    assert (amdgpu.chip.bl_power, amdgpu.light_after(brightness=255)) == (0, [0])


def test_above_the_maximum_a_backlight_refuses_and_a_led_clamps():
    panel = Bare()
    assert (panel.error_of(brightness=256), len(panel.chip.violations)) == (errno.EINVAL, 1)
    assert Bare("class: leds, device: ACT").light_after(brightness=256) == [1]


def test_only_the_removal_of_a_real_trigger_darkens_a_led():
    led = Bare("class: leds, device: ACT", write=255)
    assert led.light_after(trigger="none") == [1]
    assert led.light_after(trigger="timer", brightness=51) == [0.2]
    assert led.light_after(trigger="none") == [0]


def test_a_multicolor_led_starts_black_and_multiplies_in_its_drivers_order():
    led = Bare("class: leds, device: rgb")
    assert led.light_after(brightness=51) == [0, 0, 0]
    assert led.light_after(multi_intensity="255 128 0") == approx([26 / 255, 0.2, 0])
    assert led.error_of(multi_intensity="1 2") == errno.EINVAL
