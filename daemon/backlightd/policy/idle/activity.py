"""Tells a person's input from what devices send by themselves."""

import enum
from collections.abc import Collection, Mapping
from typing import NamedTuple

from backlightd.policy.idle import codes

# An axis that moves by less than this share of its range is only jittering.
JITTER_SHARE = 0.02
# An HDMI port reports these when its monitor falls asleep or wakes, with nobody there.
_MONITOR_SWITCHES = (codes.SW_LINEOUT_INSERT, codes.SW_VIDEOOUT_INSERT)


class Activity(enum.IntEnum):
    """All that the policy learns of an event. A higher value is a surer sign that somebody wants the light."""

    NONE = 0
    RELEASE = 1
    MOTION = 2
    PRESS = 3


class Axis(NamedTuple):
    """The first five fields of the kernel's `input_absinfo`."""

    value: int
    min: int
    max: int
    fuzz: int
    flat: int


def is_sensor(properties: Collection[int], has_keys: bool, axes: Collection[int]) -> bool:
    """Returns whether a device is a sensor, such as an accelerometer, whose events come from no person.

    Many accelerometers lack INPUT_PROP_ACCELEROMETER. Like udev, this recognises them by three axes and no keys.
    """
    if codes.INPUT_PROP_ACCELEROMETER in properties:
        return True
    linear, angular = {codes.ABS_X, codes.ABS_Y, codes.ABS_Z}, {codes.ABS_RX, codes.ABS_RY, codes.ABS_RZ}
    # Light and distance sensors use ABS_MISC.
    return not has_keys and (linear <= set(axes) or angular <= set(axes) or set(axes) == {codes.ABS_MISC})


def is_incidental(bus: int, keys: Collection[int], has_motion: bool) -> bool:
    """Returns whether a device comes with the board, and so is no sign that a person has a way to wake the display.

    An HDMI port offers a remote control's keys even with nothing plugged in. And nobody tries the power button on a
    dark panel, if its case lets them reach it at all.
    """
    # ACPI's power button also has KEY_WAKEUP. A device with only that key was wired for waking.
    is_power_button = not has_motion and set() < set(keys) - {codes.KEY_WAKEUP} <= codes.POWER_KEYS
    return bus == codes.BUS_CEC or is_power_button


class Classifier:
    """Classifies one device's events. It remembers where each axis last rested, and stores nothing about keys."""

    def __init__(self, axes: Mapping[int, Axis]) -> None:
        self._resting = {code: axis.value for code, axis in axes.items()}
        # A stick at rest may lie anywhere within `flat` to either side of its centre.
        self._jitter = {
            code: max(2 * axis.flat, axis.fuzz, (axis.max - axis.min) * JITTER_SHARE)
            for code, axis in axes.items()
        }

    def classify(self, kind: int, code: int, value: int) -> Activity:
        if kind == codes.EV_KEY:
            # A switch that is wired as a key can stay down and repeat for ever, so a repeat is no activity.
            return {codes.KEY_DOWN: Activity.PRESS, codes.KEY_UP: Activity.RELEASE}.get(value, Activity.NONE)
        if kind == codes.EV_REL:
            return Activity.MOTION
        if kind == codes.EV_ABS:
            return self._classify_axis(code, value)
        if kind == codes.EV_SW and (code, value) != (codes.SW_LID, 1) and code not in _MONITOR_SWITCHES:
            return Activity.PRESS
        return Activity.NONE

    def _classify_axis(self, code: int, value: int) -> Activity:
        if code == codes.ABS_MT_TRACKING_ID:
            return Activity.PRESS if value >= 0 else Activity.RELEASE
        if code == codes.ABS_MT_SLOT or abs(value - self._resting.get(code, value)) <= self._jitter.get(
            code, 0
        ):
            return Activity.NONE
        self._resting[code] = value
        return Activity.MOTION
