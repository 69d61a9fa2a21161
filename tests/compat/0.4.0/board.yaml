chips:
  panel: {model: cat3649, adim: {uart: /dev/ttyAMA1}, enable: {line: GPIO24}}
  dimmer: {model: n64l1603, i2c: {bus: 1, address: 0x68}}
  trio: {model: kernel, class: leds, devices: ["red:status", "green:status", "blue:status"], max_value: 200}
lights:
  display: {chip: panel}
  status: {chip: dimmer, rgb: [0, 1, 2]}
  side: {chip: trio}
pins:
  button: {chip: dimmer, channel: 14, poll: 200ms}
patterns:
  charged: {lights: [status], color: green, brightness: 100%, priority: 10}
  charging: {lights: [status, side], color: orange, breathe: 4s, priority: 10}
  battery-low: {lights: [status], color: red, blink: [100ms, 2s], repeat: 5, priority: 30, urgent: true}
  pairing:
    lights: [status]
    steps: [{brightness: 100%, color: blue, fade: 200ms, hold: 100ms}, {brightness: 0, fade: 1s}]
