"""A wlroots compositor's screen: read by wlr-screencopy, and compensated by wlr-gamma-control."""

import asyncio
import contextlib
import os
import time

from backlightd.errors import BacklightError
from backlightd.policy.cabc.picture import Histogram
from backlightd.policy.cabc.sources import (
    RETRY_S,
    SCREEN_POLL_S,
    Due,
    NoPictureError,
    histogram_of,
    sampled_rows,
)
from backlightd.policy.cabc.wayland_output import Output
from backlightd.policy.cabc.wayland_wire import Compositor, CompositorGoneError, shared_memory, words

# The bits per pixel, by wl_shm's format code. 0 and 1 are ARGB8888 and XRGB8888, and the rest are DRM's fourcc codes.
_BITS = {0: 32, 1: 32} | {
    int.from_bytes(name, "little"): bits
    for name, bits in {b"XB24": 32, b"AB24": 32, b"RG24": 24, b"BG24": 24, b"RG16": 16}.items()
}
# The protocols that the compositor must offer, each with its lowest usable version.
_PROTOCOLS = {"wl_shm": 1, "zwlr_screencopy_manager_v1": 2, "zwlr_gamma_control_manager_v1": 1}
# The requests and events of those protocols, each named after its object.
_SHM_CREATE_POOL = 0
_POOL_CREATE_BUFFER, _POOL_DESTROY = 0, 1
_BUFFER_DESTROY = 0
_COPIER_CAPTURE_OUTPUT = 0
_FRAME_COPY, _FRAME_DESTROY, _FRAME_COPY_WITH_DAMAGE = 0, 1, 2
_FRAME_BUFFER, _FRAME_READY, _FRAME_FAILED = 0, 2, 3
_WITHOUT_CURSOR = 0
_NO_RAMP = "the compositor grants no gamma ramp: a night light holds it, or the output is off, or its driver has none"


class WaylandScreen:
    def __init__(self) -> None:
        self._compositor = Compositor()
        self._output: Output | None = None
        self._buffer = 0
        self._layout: tuple[int, ...] = ()  # The buffer's format, width, height and stride.
        self._memory = shared_memory("backlight-cabc")
        self._last: Histogram | None = None
        self._capturing: asyncio.Task[Histogram] | None = None

    async def next(self, due: Due | None = None) -> tuple[float, Histogram] | None:
        try:
            self._output = self._output or await self._start()
            self._capturing = self._capturing or asyncio.create_task(self._capture(self._output))
            await self._wait(self._capturing, due)
            if self._capturing.done():
                capture, self._capturing, self._last = self._capturing, None, None
                self._last = capture.result()
        except CompositorGoneError:
            # A logout is no failure. The next session starts this program again.
            return None
        assert self._last
        return time.monotonic(), self._last

    def show(self, gain: float) -> None:
        assert self._output
        # If the compositor has gone, `next` will notice.
        with contextlib.suppress(CompositorGoneError):
            self._output.compensate(gain)

    def close(self) -> None:
        """Disconnects, which makes the compositor restore its own gamma ramp."""
        if self._capturing:
            self._capturing.cancel()
        self._compositor.close()
        os.close(self._memory)

    async def _start(self) -> Output:
        compositor = self._compositor
        await compositor.round_trip()
        offers = [
            (sorted(compositor.offered(name, version)), version) for name, version in _PROTOCOLS.items()
        ]
        if not all(numbers for numbers, _ in offers):
            cause = "this compositor has no wlr-screencopy and wlr-gamma-control"
            raise BacklightError(f"{cause}; use sway or labwc, or let the application use backlightd.cabc")
        self._shm, self._copier, gamma_manager = (
            compositor.bind(numbers[0], version) for numbers, version in offers
        )
        output = Output(compositor, gamma_manager)
        await output.find()
        await output.take_ramp()
        if output.is_present and not output.is_usable:
            raise BacklightError(f"{_NO_RAMP}; the backlight is not dimmed")
        return output

    async def _wait(self, capturing: "asyncio.Task[Histogram]", due: Due | None) -> None:
        repeat = [asyncio.create_task(due())] if due and self._last else []
        try:
            await asyncio.wait([capturing, *repeat], return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in repeat:
                task.cancel()

    async def _capture(self, output: Output) -> Histogram:
        if output.is_usable or self._last:
            await asyncio.sleep(SCREEN_POLL_S)
        else:
            # The compositor announces an output that returns, but not a ramp that is free again.
            await asyncio.sleep(RETRY_S * output.is_present)
            await output.find()
            await output.take_ramp()
        if not (output.is_usable and await self._copy_frame(output)):
            cause = "the screen cannot be copied" if output.is_usable else _NO_RAMP
            await output.give_up_ramp()
            raise NoPictureError(cause if output.is_present else "the output has gone")
        kind, width, height, stride = self._layout
        rows = (
            os.pread(self._memory, width * _BITS[kind] // 8, row * stride) for row in sampled_rows(height)
        )
        return histogram_of(b"".join(rows), _BITS[kind])

    async def _copy_frame(self, output: Output) -> bool:
        """Asks the compositor to copy a frame into the buffer, and returns whether the copy succeeded.

        After the first frame, the compositor answers only when the picture changes.
        """
        compositor = self._compositor
        events: dict[int, bytes] = {}

        async def has_sent(event: int) -> bool:
            await compositor.until(lambda: event in events or _FRAME_FAILED in events or not output.is_usable)
            return event in events and output.is_usable

        frame = compositor.create(events.__setitem__)
        compositor.request(self._copier, _COPIER_CAPTURE_OUTPUT, frame, _WITHOUT_CURSOR, output.id)
        if is_copied := await has_sent(_FRAME_BUFFER):
            self._ensure_buffer(words(events[_FRAME_BUFFER], 4))
            compositor.request(frame, _FRAME_COPY_WITH_DAMAGE if self._last else _FRAME_COPY, self._buffer)
            is_copied = await has_sent(_FRAME_READY)
        compositor.request(frame, _FRAME_DESTROY)
        return is_copied

    def _ensure_buffer(self, layout: tuple[int, ...]) -> None:
        if layout == self._layout:
            return
        kind, width, height, stride = self._layout = layout
        if kind not in _BITS:
            raise BacklightError("the output has more than 8 bits a colour; set it to 8")
        compositor = self._compositor
        if self._buffer:
            compositor.request(self._buffer, _BUFFER_DESTROY)
        os.ftruncate(self._memory, height * stride)
        pool, self._buffer, offset = compositor.create(), compositor.create(), 0
        compositor.request(self._shm, _SHM_CREATE_POOL, pool, height * stride, fd=self._memory)
        compositor.request(pool, _POOL_CREATE_BUFFER, self._buffer, offset, width, height, stride, kind)
        compositor.request(pool, _POOL_DESTROY)
