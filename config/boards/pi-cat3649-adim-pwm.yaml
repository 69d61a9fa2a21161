# A CAT3649 on a Raspberry Pi up to the 4, with both pins: 1,024 levels from 4 µA to 25 mA.
#   GPIO17 (header pin 11) -> ADIM
#   GPIO18 (header pin 12) -> PWM
#   47 nF from CPWM to ground, and a common ground
# In config.txt: dtoverlay=pwm,pin=18,func=2 and dtparam=audio=off, since the audio jack uses the same controller.
# For a Pi 5, see pi5-cat3649-pwm.yaml.
chips:
  panel:
    model: cat3649
    adim: {line: GPIO17}
    pwm: {chip: 0, channel: 0, frequency_hz: 20kHz}
    cpwm_nf: 47

lights:
  display:
    chip: panel
    min: 5%  # The lowest levels are too dim to read by, so keys stop here.
