"""The D-Bus interface of a chip. The XML file in this folder describes each member."""

from typing import Any

from backlightd import names
from backlightd.api.authority import Access
from backlightd.api.members import method, read_options
from backlightd.core.chip import Chip
from backlightd.dbus.interface import Interface, Reply, changing, constant


class ChipInterface(Interface):
    NAME = names.CHIP

    def __init__(self, chip: Chip) -> None:
        self._chip = chip
        super().__init__(names.object_path("chip", chip.name), chip)

    @constant("s")
    def name(self) -> str:
        return self._chip.name

    @constant("s")
    def model(self) -> str:
        return str(self._chip.driver.config.model)

    @constant("s")
    def transport(self) -> str:
        return str(self._chip.driver.config.transport)

    @changing("s")
    def device(self) -> str:
        return self._chip.device_name

    @changing("b")
    def available(self) -> bool:
        return self._chip.available

    @changing("s")
    def last_error(self) -> str:
        return self._chip.last_error

    @changing("a{st}")
    def statistics(self) -> dict[str, int]:
        return dict(vars(self._chip.driver.statistics))

    @changing("s")
    def pump_mode(self) -> str:
        return self._chip.estimate.mode

    @changing("d")
    def power_milliwatts(self) -> float:
        return self._chip.estimate.input_mw

    @changing("d")
    def efficiency(self) -> float:
        return self._chip.estimate.efficiency

    @method("a{sv} options", returns=("au registers",))
    def read_registers(self, caller: str, options: dict[str, Any]) -> Reply:
        read_options(options)
        # The chip's writer fills in the list before the reply is sent.
        return Reply(self._chip.registers, after=[self._chip.read_registers()])

    @method(access=Access.MANAGE)
    def reset(self, caller: str) -> Reply:
        return Reply(after=[self._chip.reset()])
