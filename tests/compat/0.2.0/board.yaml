chips:
  panel: {model: pwm, pwm: {chip: 0, frequency_hz: 20kHz}, enable: {line: GPIO4}, full_current_ma: 20}
  keys: {model: ncp5612, cntl: {line: GPIO27}}
lights:
  display: {chip: panel, kind: display, min_current_ma: 1, sysfs_type: raw, connector: DSI-1}
  keyboard: {chip: keys, kind: keyboard, in_suspend: keep}
groups:
  both: [display, keyboard]
