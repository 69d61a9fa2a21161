"""How far a picture lets the backlight drop, and the pixel values that make up for it.

Compensation cannot go past white, so the brightest pixels clip. Quality is the PSNR, on 8-bit sRGB, between the
picture and what the dimmed panel shows.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Pixels = NDArray[np.uint8]

LOWEST_GAIN = 0.25
GAINS = np.linspace(LOWEST_GAIN, 1, 376)
MAX_SAMPLES = 400_000
# The squared error that is estimated from a sample is raised by this many standard errors, to be on the safe side.
SAMPLING_MARGIN = 3
_CODES = np.arange(256.0)


def decode(srgb: Floats) -> Floats:
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


def encode(linear: Floats) -> Floats:
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * linear ** (1 / 2.4) - 0.055)


def compensated(srgb: Floats, gain: float) -> Floats:
    """Returns the sRGB values, from 0 to 1, that look on a backlight dimmed to `gain` as `srgb` does undimmed."""
    return encode(np.minimum(1.0, decode(srgb) / gain))


@lru_cache(maxsize=8)
def compensation(gain: float) -> bytes:
    """Returns the compensated value for each of the 256 pixel values, as a table for bytes.translate."""
    return np.rint(255 * compensated(_CODES / 255, gain)).astype(np.uint8).tobytes()


@cache
def _squared_errors() -> Floats:
    """Returns the squared error that clipping and rounding cause, indexed by gain and by pixel value."""
    sent = np.array([np.frombuffer(compensation(gain), np.uint8) for gain in GAINS])
    return np.asarray((255 * encode(GAINS[:, None] * decode(sent / 255)) - _CODES) ** 2)


class Histogram(NamedTuple):
    shares: Floats  # The fraction of the samples that has each value, over all three colours.
    sample_count: float  # Infinite if every value was counted.

    @classmethod
    def of(cls, pixels: Pixels, *, is_sample: bool = False) -> "Histogram":
        values = pixels.reshape(-1)
        stride = -(-values.size // MAX_SAMPLES)
        # A stride that shares a factor with the length of a row would never sample some colours or columns.
        while math.gcd(stride, 3 * values.size // len(pixels)) > 1:
            stride += 1
        counts = np.bincount(values[::stride], minlength=256)
        return cls(counts / counts.sum(), float(counts.sum()) if is_sample or stride > 1 else math.inf)

    def lowest_gain(self, psnr_db: float) -> float:
        errors = _squared_errors()
        mean = np.einsum("gv,v->g", errors, self.shares)
        variance = np.maximum(0, np.einsum("gv,gv,v->g", errors, errors, self.shares) - mean**2)
        too_poor = mean + SAMPLING_MARGIN * np.sqrt(variance / self.sample_count) > 255**2 / 10 ** (
            psnr_db / 10
        )
        return float(GAINS[np.flatnonzero(too_poor).max(initial=-1) + 1])

    def distance(self, other: "Histogram") -> float:
        """Returns how far a pixel's value would have to move, on average, to turn one histogram into the other."""
        return float(np.abs(np.cumsum(self.shares - other.shares)).sum())
