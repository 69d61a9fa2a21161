lights:
  display:
    - {at: 6:30, gain: 100%, fade: 30min}
    - {at: 23:00, gain: 0}
