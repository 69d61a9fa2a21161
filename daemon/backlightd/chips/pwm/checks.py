"""What `backlightctl selftest` does for `model: pwm`."""

from collections.abc import Iterator

from backlightd.chips.checks import Checks, Step, Subject


def _steps(subject: Subject) -> Iterator[Step]:
    text = "From dark straight to level 1, the least duty. It should be lit, and steady."
    yield Step("wake", text, [0, 1], "raise min_duty, or lower frequency_hz")
    top = subject.curve.max_level
    yield Step("top-to-dark", "From the top level to dark.", [top, 0], "check inverted, and the enable line")


CHECKS = Checks(
    _steps,
    if_scaled=lambda subject, factor: "check the resistor that sets the current, or correct full_current_ma",
)
