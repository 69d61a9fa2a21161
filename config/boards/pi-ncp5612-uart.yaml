# An NCP5612 on a Raspberry Pi, with a UART timing the pulses.
#   GPIO14, TXD (header pin 8) -> CNTL, and a common ground
# In config.txt: enable_uart=1. Remove console=serial0 from cmdline.txt.
chips:
  keys:
    model: ncp5612
    cntl: {uart: /dev/serial0}  # On a Pi 5, the header's UART is /dev/ttyAMA0.

lights:
  keyboard: {chip: keys, kind: keyboard}
