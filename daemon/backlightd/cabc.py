"""Content-adaptive backlight, for a program that draws its own picture. It needs numpy.

async with adaptive_backlight() as cabc:
    table = await cabc.adapt(frame)
    show(frame.translate(table))
"""

from backlightd.policy.cabc.adapter import Adapter, adaptive_backlight

__all__ = ["Adapter", "adaptive_backlight"]
