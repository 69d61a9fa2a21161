# Any LED driver with a PWM input, on a Raspberry Pi up to the 4. Take the figures from its datasheet.
#   GPIO18 (header pin 12) -> its PWM input
#   GPIO5 (header pin 29) -> its enable pin, and a common ground
# In config.txt: dtoverlay=pwm,pin=18,func=2 and dtparam=audio=off, since the audio jack uses the same controller.
# For a Pi 5's PWM, see pi5-cat3649-pwm.yaml.
chips:
  boost:
    model: pwm
    pwm: {chip: 0, channel: 0, frequency_hz: 20kHz}
    enable: {line: GPIO5}  # Leave it out if the pin is tied high.
    full_current_ma: 20
    min_duty: 1%

lights:
  display: {chip: boost}
