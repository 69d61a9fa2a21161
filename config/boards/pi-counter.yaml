# Any LED driver that steps down once for each pulse, on a Raspberry Pi.
#   GPIO6 (header pin 31) -> its control pin, and a common ground
# These steps and times are of no real part. Take yours from its datasheet.
chips:
  pump:
    model: counter
    ctrl: {line: GPIO6}
    steps_ma: [20, 15, 10, 5]
    timing:
      low_min_us: 0.5
      low_max_us: 500
      high_min_us: 0.5
      wake_us: 20
      shutdown_min_ms: 0.8
      shutdown_max_ms: 2.5

lights:
  display: {chip: pump}
