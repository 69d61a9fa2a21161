"""Every model, one line each."""

from backlightd.chips.model import Models

MODELS = Models(
    "cat3649",
    "ncp5612",
    "n64l1603",
    "pwm",
    "counter",
)
