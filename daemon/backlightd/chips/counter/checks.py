"""What `backlightctl selftest` does for `model: counter`."""

from collections.abc import Iterator

from backlightd.chips.checks import Checks, Step, Subject, current_at


def _steps(subject: Subject) -> Iterator[Step]:
    yield Step(
        "wake",
        "From dark straight to level 1.",
        [0, 1],
        "raise wake_us; or this part counts the wake-up edge, and is no counter of this kind",
    )
    yield Step(
        "wraps",
        "Level 1 again, after 200 wraps of the counter.",
        [2, 1] * 200,
        "check that steps_ma has every step of the part, and check low_min_us and high_min_us",
    )
    yield Step(
        "shutdowns",
        "Off and on ten times, each time after the shortest safe shutdown, then level 2.",
        [0, 2] * 10,
        "raise shutdown_max_ms",
    )


CHECKS = Checks(
    _steps,
    if_scaled=lambda subject, factor: "check the resistor that sets the current, or correct steps_ma",
    after_lost_pulse_ma=lambda subject, level: current_at(subject, level + 1),
)
