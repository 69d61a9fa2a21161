"""Maps levels to the values of a device's `brightness` file, and to the light output that each is assumed to give."""

from collections.abc import Sequence
from functools import lru_cache

from backlightd.curve import nearest_lit
from backlightd.parsing.levels import MAX_KERNEL_LEVELS
from backlightd.support.lightness import to_luminance


class Scale:
    def __init__(self, max_value: int, used: range, is_perceptual: bool, is_inverted: bool) -> None:
        """`max_value` is the device's own maximum, and `used` are the values that may be written."""
        self.used = used
        self._is_inverted = is_inverted
        # Each level's distance from the value for dark.
        self._steps: Sequence[int] = range(len(used))
        if self._steps[-1] > MAX_KERNEL_LEVELS:
            self._steps = _perceptually_even_values(self._steps[-1], is_perceptual)
        lit_values = map(self.value, range(1, len(self._steps)))
        fractions = ((max_value - each if is_inverted else each) / max_value for each in lit_values)
        # The light output at each level, as a fraction of the device's full output.
        self.shares = (0.0, *(to_luminance(100 * each) if is_perceptual else each for each in fractions))

    def value(self, level: int) -> int:
        return self.used[-1] - self._steps[level] if self._is_inverted else self._steps[level]

    def level(self, value: int) -> int:
        """Return the level that is nearest to this device value. No lit value gives level 0."""
        step = self.used[-1] - value if self._is_inverted else value
        return nearest_lit(self._steps, step) if step > 0 else 0

    def component_level(self, level: int, part: int) -> int:
        """Return the level whose light output is `part` / `level` of the output at `level`.

        This gives one LED's level in an RGB light. Colours mix by light output, which need not be proportional to the
        level.
        """
        return nearest_lit(self.shares, self.shares[level] * part / level) if part else 0


def _perceptually_even_values(max_value: int, is_perceptual: bool) -> list[int]:
    """Choose 0 and MAX_KERNEL_LEVELS lit values of the device, so that the steps between them look equal.

    Where the device's own steps are coarser than that, every value is chosen.
    """
    values = [0]
    for level in range(1, MAX_KERNEL_LEVELS + 1):
        position = level / MAX_KERNEL_LEVELS
        ideal = round(max_value * (position if is_perceptual else to_luminance(100 * position)))
        values.append(max(ideal, values[-1] + 1))
    return values


scale_of = lru_cache(maxsize=16)(Scale)
