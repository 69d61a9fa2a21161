"""A program that draws its own picture, and lets the backlight follow it. Printing stands for drawing."""

import asyncio
import contextlib

from backlightd.cabc import adaptive_backlight


async def main() -> None:
    frame = bytes([100, 60, 20]) * (320 * 240)  # RGB24.
    async with adaptive_backlight(mode="ui") as cabc:
        while True:
            shown = frame.translate(await cabc.adapt(frame))
            print(f"backlight at {cabc.gain:.0%}, first pixel {tuple(shown[:3])}", flush=True)
            await cabc.due()  # Or until your picture changes, whichever comes first.


with contextlib.suppress(KeyboardInterrupt):
    asyncio.run(main())
