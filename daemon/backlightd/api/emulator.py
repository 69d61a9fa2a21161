"""With --emulate, the D-Bus interface that shows what an emulated chip does, and injects faults into it."""

import math

from backlightd import names
from backlightd.api.authority import Access
from backlightd.api.members import method
from backlightd.dbus.interface import Interface, Reply, query
from backlightd.emulator.chip import EmulatedChip
from backlightd.emulator.class_device import HasClassNodes
from backlightd.emulator.inputs import TakesI2c
from backlightd.emulator.one_wire import OneWireChip
from backlightd.errors import InvalidRequestError
from backlightd.hw.class_scan import color_in_name
from backlightd.hw.clock import Clock


class EmulatorInterface(Interface):
    """Reads only the emulated chip, so its answers show the chip's real state, not what the driver assumes."""

    NAME = names.EMULATOR

    def __init__(self, name: str, chip: EmulatedChip, clock: Clock) -> None:
        super().__init__(names.object_path("chip", name), chip)
        self._chip = chip
        self._clock = clock

    @query(returns=("ad milliamps",))
    def currents(self, caller: str) -> Reply:
        return Reply(self._chip.currents_ma(self._clock.now_ns()))

    @query(returns=("as colors",))
    def colors(self, caller: str) -> Reply:
        """The colour of each output of kernel devices, which is in a device's name unless the device has all three."""
        nodes = self._chip.nodes if isinstance(self._chip, HasClassNodes) else []
        colors = []
        for node in nodes:
            is_multicolor = "multi_index" in node.attributes()
            colors += ["red", "green", "blue"] if is_multicolor else [color_in_name(node.name)]
        return Reply(colors)

    @query(returns=("ay registers",))
    def registers(self, caller: str) -> Reply:
        return Reply(self._chip.registers if isinstance(self._chip, TakesI2c) else b"")

    @query(returns=("a(tb) edges",))
    def edges(self, caller: str) -> Reply:
        return Reply([list(edge) for edge in self._chip.edges] if isinstance(self._chip, OneWireChip) else [])

    @query(returns=("s condition",))
    def condition(self, caller: str) -> Reply:
        """The chip's state in one word: its charge pump's mode, or why its LEDs are off."""
        return Reply(self._chip.condition(self._clock.now_ns()))

    @query(returns=("as violations",))
    def violations(self, caller: str) -> Reply:
        """The rules of the datasheet that the driver has broken so far."""
        return Reply(list(self._chip.violations))

    @method("s fault", "d value", access=Access.MANAGE)
    def inject(self, caller: str, fault: str, value: float) -> Reply:
        """`value` is the fault's size, in a unit that depends on the fault. docs/emulator.md lists the faults."""
        if not math.isfinite(value):
            raise InvalidRequestError(f"the value must be a finite number, not {value}")
        self._chip.inject(self._clock.now_ns(), fault, value)
        return Reply()
