# A CAT3649 on a Raspberry Pi up to the 4, by PWM alone: 1,024 levels from 0.25 to 25 mA, and no pulse timing.
#   GPIO18 (header pin 12) -> PWM
#   ADIM tied to VIN, 47 nF from CPWM to ground, and a common ground
# In config.txt: dtoverlay=pwm,pin=18,func=2 and dtparam=audio=off, since the audio jack uses the same controller.
# For a Pi 5, see pi5-cat3649-pwm.yaml.
chips:
  panel:
    model: cat3649
    # The controller's name outlasts kernel updates, and its number may not: ls -l /sys/class/pwm/*/device
    pwm: {chip: 0, channel: 0, frequency_hz: 20kHz}
    cpwm_nf: 47

lights:
  display: {chip: panel}
