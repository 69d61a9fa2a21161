# An NCP5612 on a Raspberry Pi: 16 levels.
#   GPIO27 (header pin 13) -> CNTL, and a common ground
chips:
  keys:
    model: ncp5612
    cntl: {line: GPIO27}
    rbias_ohms: 10k  # From IREF to ground. This gives 31 mA at the top level.

lights:
  keyboard: {chip: keys, kind: keyboard}
