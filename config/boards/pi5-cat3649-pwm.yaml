# A CAT3649 on a Raspberry Pi 5, by PWM alone: 1,024 levels from 0.25 to 25 mA, and no pulse timing.
#   GPIO18 (header pin 12) -> PWM
#   ADIM tied to VIN, 47 nF from CPWM to ground, and a common ground
# In config.txt: dtoverlay=pwm,pin=18,func=2
chips:
  panel:
    model: cat3649
    # By name: the number differs between kernels, and the fan has a controller too.
    pwm: {chip: 1f00098000.pwm, channel: 2, frequency_hz: 20kHz}
    cpwm_nf: 47

lights:
  display: {chip: panel}
