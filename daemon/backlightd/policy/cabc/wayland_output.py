"""The Wayland output that the backlight belongs to, which may be unplugged and return, and that output's gamma ramp."""

import os
from functools import partial

import numpy as np

from backlightd.policy.cabc.picture import compensated
from backlightd.policy.cabc.wayland_wire import Compositor, shared_memory, text_at, words

_BUILT_IN = ("eDP", "DSI", "DPI", "LVDS")
_OUTPUT_VERSION = 4  # The first that tells an output's name.
_OUTPUT_NAME = 4
_MANAGER_GET_GAMMA_CONTROL = 0
_GAMMA_SET, _GAMMA_DESTROY = 0, 1
_GAMMA_SIZE = 0


class Output:
    def __init__(self, compositor: Compositor, gamma_manager: int) -> None:
        self.id = 0
        self._compositor = compositor
        self._gamma_manager = gamma_manager
        # The id and the name of each output that the compositor offers, by the number of its global.
        self._ids: dict[int, int] = {}
        self._names: dict[int, str] = {}
        self._number: int | None = None
        # The chosen output's name never changes, since another output's picture says nothing about this panel.
        self._name: str | None = None
        self._gamma = self._ramp_size = 0
        self._is_refused = False
        self._gain: float | None = None

    @property
    def is_present(self) -> bool:
        return self._number in self._compositor.globals

    @property
    def is_usable(self) -> bool:
        return self.is_present and bool(self._gamma) and not self._is_refused

    async def find(self) -> None:
        """Waits until the chosen output is present. The first call chooses the built-in output, or else the first."""
        compositor = self._compositor
        while not self.is_present:
            await compositor.until(lambda: bool(compositor.offered("wl_output") - self._ids.keys()))
            for number in sorted(compositor.offered("wl_output") - self._ids.keys()):
                self._ids[number] = compositor.bind(number, _OUTPUT_VERSION, partial(self._on_output, number))
            await compositor.round_trip()
            names = {each: self._names.get(each, "") for each in self._ids if each in compositor.globals}
            if self._name is None and names:
                self._name = max(names.values(), key=lambda name: name.startswith(_BUILT_IN))
            self._number = next((number for number, name in names.items() if name == self._name), None)
        assert self._number is not None
        self.id = self._ids[self._number]

    async def take_ramp(self) -> None:
        """Requests control of the gamma ramp. Afterwards `is_usable` tells whether the compositor granted it."""
        compositor = self._compositor
        self._ramp_size, self._is_refused, self._gain = 0, False, None
        self._gamma = compositor.create(self._on_gamma)
        compositor.request(self._gamma_manager, _MANAGER_GET_GAMMA_CONTROL, self._gamma, self.id)
        await compositor.until(lambda: bool(self._ramp_size) or not self.is_usable)
        # A driver that will refuse a ramp does so now, before anything is dimmed.
        self.compensate(1.0)
        await compositor.round_trip()

    async def give_up_ramp(self) -> None:
        """Gives up control of the gamma ramp, which makes the compositor restore its own."""
        if gamma := self._gamma:
            self._gamma = 0
            self._compositor.request(gamma, _GAMMA_DESTROY)
            # Events of the old ramp must not be taken for those of the next.
            await self._compositor.round_trip()

    def compensate(self, gain: float) -> None:
        if gain == self._gain or not self.is_usable:
            return
        ramp = np.rint(0xFFFF * compensated(np.linspace(0, 1, self._ramp_size), gain)).astype(np.uint16)
        with open(shared_memory("ramp"), "wb", buffering=0) as file:
            os.pwrite(file.fileno(), ramp.tobytes() * 3, 0)
            self._compositor.request(self._gamma, _GAMMA_SET, fd=file.fileno())
        self._gain = gain

    def _on_output(self, number: int, opcode: int, body: bytes) -> None:
        if opcode == _OUTPUT_NAME:
            self._names[number] = text_at(body, 0)

    def _on_gamma(self, opcode: int, body: bytes) -> None:
        """Handles the gamma control's two events: one gives the ramp's size, and the other reports a failure."""
        self._ramp_size = words(body, 1)[0] if opcode == _GAMMA_SIZE else 0
        self._is_refused = not self._ramp_size
