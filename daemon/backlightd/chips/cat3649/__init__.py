"""onsemi CAT3649: six LEDs, a pulse counter on ADIM, and a PWM pin."""

from backlightd.chips.model import Model

MODEL = Model(__name__, driver="Cat3649", emulator="EmulatedCat3649")
