"""The D-Bus interface of a chip's spare pin, used as an input or an output. The XML file describes each member."""

from backlightd import names
from backlightd.api.authority import Access
from backlightd.api.members import method
from backlightd.core.pin import Pin
from backlightd.dbus.interface import Interface, Reply, changing, constant


class PinInterface(Interface):
    NAME = names.PIN

    def __init__(self, pin: Pin) -> None:
        self._pin = pin
        super().__init__(names.object_path("pin", pin.name), pin)

    @constant("s")
    def name(self) -> str:
        return self._pin.name

    @constant("s")
    def direction(self) -> str:
        return self._pin.config.direction

    @constant("o")
    def chip(self) -> str:
        return names.object_path("chip", self._pin.chip.name)

    @constant("u")
    def channel(self) -> int:
        return self._pin.config.channel

    @changing("b")
    def value(self) -> bool:
        return self._pin.value

    @method("b value", access=Access.MANAGE)
    def write_value(self, caller: str, value: bool) -> Reply:
        self._pin.set_value(value)
        return Reply(after=[self._pin.chip.when_written()])
