"""Dims the display from 22:00 to 07:00. The gain ends when this program does."""

import asyncio
import contextlib
import time

from backlightd.client import connect
from backlightd.errors import BacklightError


async def main() -> None:
    async with connect() as client:
        while True:
            gain = 1.0 if 7 <= time.localtime().tm_hour < 22 else 0.3
            with contextlib.suppress(BacklightError):  # The daemon may be restarting.
                await (await client.light()).set_gain("night", gain, fade_ms=2000)
            await asyncio.sleep(60)


with contextlib.suppress(KeyboardInterrupt):
    asyncio.run(main())
