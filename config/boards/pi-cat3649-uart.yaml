# A CAT3649 on a Raspberry Pi, with a UART timing the pulses.
#   GPIO14, TXD (header pin 8) -> ADIM
#   PWM tied to VIN, and a common ground
# In config.txt: enable_uart=1. Remove console=serial0 from cmdline.txt.
# TXD idles high, so the LEDs are at full current whenever the daemon does not hold the port.
chips:
  panel:
    model: cat3649
    adim: {uart: /dev/serial0}  # On a Pi 5, the header's UART is /dev/ttyAMA0.

lights:
  display: {chip: panel}
