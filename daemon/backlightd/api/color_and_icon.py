"""The interfaces that only some lights have: Color for an RGB light, and Icon for a light on an NCP5612.

ICON is that chip's name for a faint glow that it can keep while the light is dark.
"""

from backlightd import names
from backlightd.api.light import InterfaceOnLight
from backlightd.api.members import method
from backlightd.dbus.interface import Reply, changing


class ColorInterface(InterfaceOnLight):
    NAME = names.COLOR

    @changing("(ddd)")
    def color(self) -> list[float]:
        assert self.light.mixer
        return list(self.light.mixer.color)

    @method("(ddd) value")
    def write_color(self, caller: str, color: list[float]) -> Reply:
        return self.set_color(caller, color, 0)

    @method("(ddd) color", "u fade_ms")
    def set_color(self, caller: str, color: list[float], fade_ms: int) -> Reply:
        self.light.set_color(color, fade_ms, self._cause(caller))
        return self._reply_when_written(fade_ms=fade_ms)

    @method("(ddd) color", "d brightness", "u on_ms", "u off_ms", "u count")
    def flash_color(
        self, caller: str, color: list[float], brightness: float, on_ms: int, off_ms: int, count: int
    ) -> Reply:
        self.light.flash(brightness, on_ms, off_ms, count, color, self._cause(caller))
        return self._reply_when_written()


class IconInterface(InterfaceOnLight):
    NAME = names.ICON

    @changing("u")
    def icon(self) -> int:
        return self.light.icon

    @method("u value")
    def write_icon(self, caller: str, icon: int) -> Reply:
        self.light.set_icon(icon)
        return self._reply_when_written()
