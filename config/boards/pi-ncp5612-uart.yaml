# An NCP5612 on a Raspberry Pi up to the 4, with a UART timing the pulses.
#   GPIO14, TXD (header pin 8) -> CNTL, and a common ground
# In config.txt: enable_uart=1. Remove console=serial0 from cmdline.txt.
# For a Pi 5, see pi5-cat3649-uart.yaml.
chips:
  keys:
    model: ncp5612
    cntl: {uart: /dev/serial0}

lights:
  keyboard: {chip: keys, kind: keyboard}
