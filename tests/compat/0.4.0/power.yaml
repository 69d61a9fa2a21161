lights: [display]
on_battery: {gain: 70%}
low_battery: {below: 15%, limit: 30%, pattern: battery-low}
charging: {pattern: charging}
charged: {pattern: charged}
hot:
  - {sensor: cpu-thermal, above: 70, limit: 50%}
  - {above: 85, limit: 20%}
