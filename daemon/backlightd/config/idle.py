"""The timeouts of backlight-idle. That program acts on them and the daemon shows them, so both compute them here."""

from collections.abc import Mapping
from typing import NamedTuple

DIM_AFTER_S = 60.0
DIM_FOR_S = 60.0
DIM_GAIN = 0.3
# The limits of a timeout that is not 0 (never).
SHORTEST_S = 0.1
LONGEST_S = 49 * 24 * 3600


def highest_value(key: str) -> float:
    """`key` is a field of IdleTimes."""
    return 1.0 if key == "dim" else LONGEST_S


class IdleTimes(NamedTuple):
    """Both times count from the last input, and 0 means never. `dim` is the factor on the current while dimmed."""

    dim_after_s: float
    dim: float
    off_after_s: float

    @classmethod
    def of(cls, given: Mapping[str, float]) -> "IdleTimes":
        """Fill in the missing settings.

        By default the light goes off DIM_FOR_S after it dims. It dims after DIM_AFTER_S, or halfway to a given
        `off_after_s` if that is sooner.
        """
        off_s = given.get("off_after_s")
        dim_s = given.get("dim_after_s", min(DIM_AFTER_S, off_s / 2) if off_s else DIM_AFTER_S)
        if off_s is None:
            off_s = (dim_s or DIM_AFTER_S) + DIM_FOR_S
        return cls(
            dim_s and max(SHORTEST_S, dim_s), given.get("dim", DIM_GAIN), off_s and max(SHORTEST_S, off_s)
        )
