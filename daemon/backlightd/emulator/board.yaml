# The board that `backlightd --emulate` uses when it is given no config.
chips:
  panel:
    model: cat3649
    adim: {line: GPIO17}
  keys:
    model: ncp5612
    cntl: {line: GPIO27}
  dimmer:
    model: n64l1603
    i2c: {bus: 1, address: 0x68}
    reset: {line: GPIO23}
  lamp:
    model: cat3649
    adim: {line: GPIO22}
    pwm: {chip: 0, channel: 0, frequency_hz: 20kHz}
    cpwm_nf: 47
    leds: 4

lights:
  display: {chip: panel, kind: display}
  keyboard: {chip: keys, kind: keyboard}
  logo: {chip: dimmer, channels: [0, 1, 2, 3]}
  reading: {chip: lamp, kind: indicator}
  status: {chip: dimmer, rgb: [4, 5, 6]}
  alarm: {chip: dimmer, channels: [7]}

pins:
  button: {chip: dimmer, channel: 14, direction: input}
  relay: {chip: dimmer, channel: 15, direction: output}
