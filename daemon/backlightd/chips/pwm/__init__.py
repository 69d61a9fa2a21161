"""Any LED driver that is dimmed by a PWM input, and may have an enable line."""

from backlightd.chips.model import Model

MODEL = Model(__name__, driver="PwmDimmer", emulator="EmulatedPwmDimmer")
