chips:
  panel:
    model: cat3649
    adim: {line: ADIM}
  keys:
    model: ncp5612
    cntl: {chip: sim-gpio, line: 1}
  dimmer:
    model: n64l1603
    i2c: {bus: SMBus stub driver, address: 0x68}
    reset: {line: RESET}
  lamp:
    model: cat3649
    adim: {line: ADIM2}
    pwm: {chip: 0-0040, channel: 0, frequency_hz: 1000}
  serial:
    model: ncp5612
    cntl: {uart: /dev/ttyS1}

lights:
  display: {chip: panel}
  keyboard: {chip: keys, kind: keyboard}
  logo: {chip: dimmer, channels: [0, 1, 2]}
  reading: {chip: lamp, kind: indicator}
  side: {chip: serial, kind: indicator}
  twin: {chip: dimmer, channels: [8], curve: linear, sysfs_name: off}

pins:
  relay: {chip: dimmer, channel: 12, direction: output, default: high}
