# A CAT3649 on a Raspberry Pi, with one wire: 32 levels.
#   GPIO17 (header pin 11) -> ADIM
#   PWM tied to VIN, and a common ground
chips:
  panel:
    model: cat3649
    adim: {line: GPIO17}
    leds: 6  # Tie unused LED pins to VOUT.

lights:
  display: {chip: panel}
