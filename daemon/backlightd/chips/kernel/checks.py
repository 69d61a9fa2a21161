"""What `backlightctl selftest` does for `model: kernel`."""

from collections.abc import Iterator

from backlightd.chips.checks import Checks, Step, Subject


def _steps(subject: Subject) -> Iterator[Step]:
    top = subject.curve.max_level
    text = "From dark straight to the top level. It should be as bright as this light gets."
    remedy = (
        "if it is dim or dark instead, change inverted; if only the top few levels are dark, set max_value"
    )
    yield Step("wake", text, [0, top], remedy)
    if top > 1:
        text = "Level 1. It should be faint, but still lit."
        yield Step("faintest", text, [1], "give the light a min, such as 5%")
        text = "50 %. It should look about half as bright as the top level."
        remedy = "if it is much dimmer, set scale: non-linear; if it is much brighter, set scale: linear"
        yield Step("half", text, [subject.curve.level(0.5)], remedy)
    text = "From the top level to dark. It should give no light at all."
    remedy = "if it is bright, change inverted; if it glows, its driver cannot switch it off"
    yield Step("top-to-dark", text, [top, 0], remedy)


CHECKS = Checks(
    _steps,
    if_level_is_wrong="check that the config names the right device, and whether it is inverted",
    if_scaled=lambda subject, factor: "correct full_current_ma",
    if_swapped=lambda outputs: "correct the LEDs' colours in the device tree",
)
