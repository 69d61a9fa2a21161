# Every key of this release.
x-line: &line {chip: pinctrl-bcm2711, line: 27, active_low: true}
chips:
  panel:
    model: cat3649
    adim: {line: GPIO17}
    pwm: {chip: fe20c000.pwm, channel: 1, frequency_hz: 25kHz}
    leds: 4
    cpwm_nf: 47nF
    supply_volts: 3.3
    led_forward_volts: 3.0
  keys: {model: ncp5612, cntl: *line, rbias_ohms: 20k, leds: 1, refresh_s: 10}
  side: {model: NCP5612, cntl: {uart: /dev/ttyAMA1}}
  dimmer: {model: n64l1603, i2c: {bus: 1, address: 0x6A}, reset: {line: GPIO23}, auto_increment: 0x20}
lights:
  display: {chip: panel, kind: display, curve: perceptual, default: 70%, min: 0.05, max_current_ma: 20}
  keyboard: {chip: keys, kind: keyboard, curve: linear, sysfs_name: "board::kbd_backlight"}
  side-glow: {chip: side, kind: indicator, sysfs_name: off}
  logo: {chip: dimmer, channels: [0, 1], led_current_ma: 10}
  status: {chip: dimmer, rgb: [4, 5, 6], white_balance: [1, 0.5, 0.25]}
pins:
  button: {chip: dimmer, channel: 14, direction: input}
  relay: {chip: dimmer, channel: 15, direction: output, default: low}
