"""Dims the backlight for a picture, and returns the table of brighter pixel values that makes up for the dimming."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from backlightd.errors import InvalidRequestError, shown
from backlightd.parsing.light_lists import parse_light_list
from backlightd.policy.cabc.dimming import Dimming
from backlightd.policy.cabc.picture import Histogram, compensation
from backlightd.policy.cabc.smoother import QUALITY_DB, Smoother
from backlightd.policy.loop import Reconciler

STEP_S = 0.1  # The pause between two steps of a gradual dimming.


class Adapter:
    """`gain` is the fraction of their undimmed current that the LEDs now get."""

    def __init__(self, bus: str, light: str | None, mode: str) -> None:
        self.gain = 1.0
        self._quality_db = QUALITY_DB[mode]
        self._smoother = Smoother(self._quality_db)
        self._share_changed = asyncio.Event()
        self._visible = asyncio.Event()
        self._dimming = Dimming(parse_light_list(light) if light else [None], self._on_light_change)
        self._loop = Reconciler(bus, self._dimming)

    def _on_light_change(self) -> None:
        if self._dimming.delivered_share() != self.gain:
            self._share_changed.set()
        self._visible.clear() if self._dimming.is_hidden() else self._visible.set()

    async def adapt(self, frame: Any, time_s: float | None = None) -> bytes:
        """Dim for this frame, and return 256 bytes: the value to show for each value in it.

        The frame is 8-bit sRGB: RGB24 bytes, or an array of rows of pixels, of which a fourth channel is ignored.
        """
        pixels = np.asarray(memoryview(frame) if isinstance(frame, bytes) else frame)
        if pixels.dtype != np.uint8 or not pixels.size:
            raise InvalidRequestError("a frame must be bytes or an array of uint8, and not empty")
        if pixels.ndim == 1:
            pixels = pixels.reshape(-1, 1 if pixels.size % 3 else 3)
        return await self.adapt_histogram(
            Histogram.of(pixels[..., :3] if pixels.ndim == 3 else pixels), time_s
        )

    async def adapt_histogram(self, counts: ArrayLike | Histogram, time_s: float | None = None) -> bytes:
        """The same, from how often each of the 256 values occurs, over all three colours."""
        if not isinstance(counts, Histogram):
            shares = np.asarray(counts, np.float64)
            if shares.shape != (256,) or not (shares.min() >= 0 and 0 < shares.sum() < math.inf):
                raise InvalidRequestError("a histogram must be 256 counts, none negative and not all 0")
            counts = Histogram(shares / shares.sum(), math.inf)
        await self._dim_to(self._smoother.update(time.monotonic() if time_s is None else time_s, counts))
        self._dimming.count_frame()
        return compensation(self.gain)

    async def release(self) -> None:
        """End the gain, because the picture has gone. The next frame starts afresh."""
        self._smoother = Smoother(self._quality_db)
        await self._dim_to(None)

    async def _dim_to(self, share: float | None) -> None:
        self._dimming.wanted_share = share
        await self._loop.settle()
        self.gain = self._dimming.delivered_share()
        self._share_changed.clear()

    async def due(self) -> None:
        """Return when an unchanged picture should be adapted again: dimming takes steps, and the light may change."""
        await asyncio.sleep(STEP_S)
        if self._smoother.is_settled:
            await self._share_changed.wait()

    async def visible(self) -> None:
        """Return at once, unless the light is blanked or held dark by a gain: then there is no point in any frame."""
        if self._dimming.is_hidden():
            await self._visible.wait()

    async def savings(self) -> str:
        """The estimated saving so far, in words."""
        return await self._dimming.savings(self._loop.client)


@contextlib.asynccontextmanager
async def adaptive_backlight(
    bus: str = "system", light: str | None = None, mode: str = "ui"
) -> AsyncIterator[Adapter]:
    """The gain `cabc` ends with this block. While the daemon is away, the table changes nothing."""
    # An application goes on beside backlight-cabc, whose gain it leaves alone.
    async with adapting(bus, light, mode, is_exclusive=False) as adapter:
        yield adapter


@contextlib.asynccontextmanager
async def adapting(bus: str, light: str | None, mode: str, *, is_exclusive: bool) -> AsyncIterator[Adapter]:
    if mode not in QUALITY_DB:
        raise InvalidRequestError(f"{shown(mode)} is no mode; use {', '.join(QUALITY_DB)}")
    adapter = Adapter(bus, light, mode)
    adapter._dimming.is_exclusive = is_exclusive
    async with adapter._loop.running():
        yield adapter
