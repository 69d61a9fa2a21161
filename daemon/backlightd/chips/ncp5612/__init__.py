"""onsemi NCP5612: two LEDs on S-Wire."""

from backlightd.chips.model import Model

MODEL = Model(__name__, driver="Ncp5612", emulator="EmulatedNcp5612")
