# A CAT3649 on a Raspberry Pi up to the 4, with a UART timing the pulses.
#   GPIO14, TXD (header pin 8) -> ADIM
#   PWM tied to VIN, and a common ground
# In config.txt: enable_uart=1. Remove console=serial0 from cmdline.txt.
# For a Pi 5, see pi5-cat3649-uart.yaml.
# TXD idles high, so the LEDs are at full current whenever the daemon does not hold the port.
# To prevent that, put an AND gate between TXD and ADIM, and uncomment enable.
chips:
  panel:
    model: cat3649
    adim: {uart: /dev/serial0}
    # enable: {line: GPIO24}  # Header pin 18, to the gate's second input, with 10 kΩ to ground.

lights:
  display: {chip: panel}
