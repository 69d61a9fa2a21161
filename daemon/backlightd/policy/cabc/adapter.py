"""From a picture to a held gain, and the table that makes up for it."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from backlightd.errors import InvalidRequestError, shown
from backlightd.policy.cabc.backlight import Backlight
from backlightd.policy.cabc.picture import Histogram, compensation
from backlightd.policy.cabc.smoother import QUALITY_DB, Smoother
from backlightd.policy.link import Link

STEP_S = 0.1


class Adapter:
    """`gain` is the share of the current that the LEDs now get."""

    def __init__(self, link: Link, mode: str) -> None:
        self.gain = 1.0
        self._backlight = Backlight(link)
        self._smoother = Smoother(QUALITY_DB[mode])
        self._light_changed = asyncio.Event()
        link.on_change = self._light_changed.set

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
        self._light_changed.clear()
        wanted = self._smoother.update(time.monotonic() if time_s is None else time_s, counts)
        self.gain = await self._backlight.dim_to(wanted)
        return compensation(self.gain)

    async def due(self) -> None:
        """Return when an unchanged picture should be adapted again: dimming takes steps, and the light may change."""
        await asyncio.sleep(STEP_S)
        if self._smoother.is_settled:
            await self._light_changed.wait()

    async def savings(self) -> str:
        """The estimated saving so far, in words."""
        return await self._backlight.savings()


@contextlib.asynccontextmanager
async def adaptive_backlight(
    bus: str = "system", light: str | None = None, mode: str = "ui"
) -> AsyncIterator[Adapter]:
    """The gain `cabc` ends with this block. While the daemon is away, the table changes nothing."""
    if mode not in QUALITY_DB:
        raise InvalidRequestError(f"{shown(mode)} is no mode; use {', '.join(QUALITY_DB)}")
    async with Link(bus, light).kept() as link:
        yield Adapter(link, mode)
