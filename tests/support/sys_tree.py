"""A tree of plain files that stands for /sys, laid out as the kernel does it."""

import shutil

BRIDGE = "virtual/misc/backlightd-bridge"


class Device:
    def __init__(self, link):
        self.link = link

    def __getitem__(self, attribute):
        return (self.link / attribute).read_text().strip()

    def __setitem__(self, attribute, value):
        (self.link / attribute).write_text(f"{value}\n")

    def remove(self):
        folder = self.link.resolve()
        self.link.unlink()
        shutil.rmtree(folder)


class SysTree:
    def __init__(self, root):
        self.root = root
        root.mkdir()

    def _add(self, place, name, parent, attributes):
        """The device is whole before it is listed, as in sysfs."""
        folder = self.root / "devices" / parent / name
        for attribute, value in attributes.items():
            (folder / attribute).parent.mkdir(parents=True, exist_ok=True)
            (folder / attribute).write_text(f"{value}\n")
        (link := self.root / place / name).parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(folder)
        return Device(link)

    def backlight(self, name="10-0045", maximum=255, value=None, parent="platform/soc/backlight", **more):
        usual = {"max_brightness": maximum, "brightness": maximum if value is None else value}
        usual |= {"actual_brightness": 7, "bl_power": 0, "type": "raw", "scale": "unknown"}
        return self._add("class/backlight", name, parent, usual | more)

    def led(self, name="ACT", maximum=1, value=0, parent="platform/leds/leds", **more):
        usual = {"max_brightness": maximum, "brightness": value, "trigger": "[none] timer heartbeat"}
        return self._add("class/leds", name, parent, usual | more)

    def connector(self, name, status):
        """Returns a parent for a backlight."""
        self._add("class/drm", name, "pci/drm/card0", {"status": status})
        return f"pci/drm/card0/{name}"

    def sensor(self, node, name, channel):
        self._add("bus/iio/devices", node, "platform/i2c", {"name": name, channel: 12})

    def power_supply(self, name, **attributes):
        self._add("class/power_supply", name, "platform/power", attributes)

    def thermal_zone(self, node, name, millidegrees):
        return self._add("class/thermal", node, "virtual/thermal", {"type": name, "temp": millidegrees})

    def hwmon(self, node, name, **inputs):
        return self._add("class/hwmon", node, "platform/hwmon", {"name": name, **inputs})

    def input(self, node, name, properties="0", axes="0", keys="0"):
        files = {"name": name, "properties": properties, "capabilities/abs": axes, "capabilities/key": keys}
        self._add("class/input", node, "platform/input", files)
