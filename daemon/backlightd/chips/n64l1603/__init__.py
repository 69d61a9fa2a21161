"""onsemi N64L1603: sixteen open-drain outputs on I²C."""

from backlightd.chips.model import Model

MODEL = Model(
    __name__,
    driver="N64l1603",
    emulator="EmulatedN64l1603",
    register_groups={"PSC": slice(2, 4), "PWM": slice(4, 20), "LS": slice(20, 24)},
)
