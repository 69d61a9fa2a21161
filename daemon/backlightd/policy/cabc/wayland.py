"""A wlroots compositor's built-in output: read by wlr-screencopy, and compensated by wlr-gamma-control."""

import asyncio
import os
import time

import numpy as np

from backlightd.errors import BacklightError
from backlightd.policy.cabc.picture import Histogram, compensated
from backlightd.policy.cabc.sources import SCREEN_POLL_S, Due, histogram_of, sampled_rows
from backlightd.policy.cabc.wayland_wire import Compositor, Listener, text_at, words

RETRY_S = 2.0
_BUILT_IN = ("eDP", "DSI", "DPI", "LVDS")
# By wl_shm's format: its own two, and DRM's names for the rest.
_BITS = {0: 32, 1: 32} | {
    int.from_bytes(name, "little"): bits
    for name, bits in {b"XB24": 32, b"AB24": 32, b"RG24": 24, b"BG24": 24, b"RG16": 16}.items()
}
_COPY, _DESTROY_FRAME, _COPY_WITH_DAMAGE = range(3)
_BUFFER, _READY, _FAILED = 0, 2, 3
_OUTPUT_NAME = 4


class WaylandScreen:
    def __init__(self) -> None:
        self._compositor = Compositor()
        self._gamma = self._ramp_size = self._buffer = 0
        self._gain: float | None = None
        self._events: dict[int, bytes] = {}  # The frame's, by opcode.
        self._layout: tuple[int, ...] = ()  # The buffer's format, width, height and stride.
        self._memory = os.memfd_create("backlight-cabc")
        self._last: Histogram | None = None
        self._capturing: asyncio.Task[Histogram] | None = None

    async def _start(self) -> None:
        compositor = self._compositor
        await compositor.round_trip()
        names: list[str] = []

        def name_listener() -> Listener:
            index = len(names)
            names.append("")
            return lambda opcode, body: (
                names.__setitem__(index, text_at(body, 0)) if opcode == _OUTPUT_NAME else None
            )

        outputs = compositor.bind("wl_output", 1, 4, name_listener)
        shm, copier, gamma = (
            compositor.bind(*each)
            for each in (
                ("wl_shm", 1, 1),
                ("zwlr_screencopy_manager_v1", 2, 2),
                ("zwlr_gamma_control_manager_v1", 1, 1),
            )
        )
        if not (outputs and shm and copier and gamma):
            cause = "this compositor has no output with wlr-screencopy and wlr-gamma-control"
            raise BacklightError(f"{cause}; use sway or labwc, or let the application use backlightd.cabc")
        await compositor.round_trip()
        self._output = next(
            (each for each, name in zip(outputs, names, strict=True) if name.startswith(_BUILT_IN)),
            outputs[0],
        )
        self._shm, self._copier, self._gamma = shm[0], copier[0], compositor.create(self._on_gamma)
        compositor.request(gamma[0], 0, self._gamma, self._output)
        await compositor.until(lambda: bool(self._ramp_size))
        self.show(1.0)  # A driver that will refuse a ramp does so now, before anything is dimmed.
        await compositor.round_trip()

    def _on_gamma(self, opcode: int, body: bytes) -> None:
        if opcode or not words(body, 1)[0]:
            raise BacklightError(
                "the compositor grants no gamma ramp, so the backlight is not dimmed; "
                "either a night light holds it, or the output is off, or its driver has none"
            )
        [self._ramp_size] = words(body, 1)

    async def next(self, due: Due | None = None) -> tuple[float, Histogram]:
        if not self._gamma:
            await self._start()
        self._capturing = self._capturing or asyncio.create_task(self._capture())
        repeat = [asyncio.create_task(due())] if due and self._last else []
        try:
            await asyncio.wait([self._capturing, *repeat], return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in repeat:
                task.cancel()
        if self._capturing.done():
            self._last, self._capturing = self._capturing.result(), None
        assert self._last
        return time.monotonic(), self._last

    async def _capture(self) -> Histogram:
        """After the first, the compositor answers only when something has changed."""
        compositor, events = self._compositor, self._events
        await asyncio.sleep(SCREEN_POLL_S)
        opcode = _COPY_WITH_DAMAGE if self._last else _COPY
        while True:
            events.clear()
            frame = compositor.create(events.__setitem__)
            compositor.request(self._copier, 0, frame, 0, self._output)
            await compositor.until(lambda: _BUFFER in events or _FAILED in events)
            if _FAILED not in events:
                self._fit_buffer(words(events[_BUFFER], 4))
                compositor.request(frame, opcode, self._buffer)
                await compositor.until(lambda: _READY in events or _FAILED in events)
            compositor.request(frame, _DESTROY_FRAME)
            if _READY in events:
                break
            await asyncio.sleep(RETRY_S)  # The output is off, or changing its mode.
            opcode = _COPY
        kind, width, height, stride = self._layout
        rows = (
            os.pread(self._memory, width * _BITS[kind] // 8, row * stride) for row in sampled_rows(height)
        )
        return histogram_of(b"".join(rows), _BITS[kind])

    def _fit_buffer(self, layout: tuple[int, ...]) -> None:
        if layout == self._layout:
            return
        kind, width, height, stride = self._layout = layout
        if kind not in _BITS:
            raise BacklightError("the output has more than 8 bits a colour; set it to 8")
        compositor = self._compositor
        if self._buffer:
            compositor.request(self._buffer, 0)
        os.ftruncate(self._memory, height * stride)
        pool, self._buffer = compositor.create(), compositor.create()
        compositor.request(self._shm, 0, pool, height * stride, fd=self._memory)
        compositor.request(pool, 0, self._buffer, 0, width, height, stride, kind)
        compositor.request(pool, 1)

    def show(self, gain: float) -> None:
        if gain == self._gain:
            return
        ramp = np.rint(0xFFFF * compensated(np.linspace(0, 1, self._ramp_size), gain)).astype(np.uint16)
        with open(os.memfd_create("ramp"), "wb", buffering=0) as file:
            os.pwrite(file.fileno(), ramp.tobytes() * 3, 0)
            self._compositor.request(self._gamma, 0, fd=file.fileno())
        self._gain = gain

    def close(self) -> None:
        """The compositor puts its own ramp back."""
        if self._capturing:
            self._capturing.cancel()
        self._compositor.close()
        os.close(self._memory)
