"""The ways in which each model can be wired. test_contract.py runs over all of them. A new model needs a line."""

from tests.support.boards import ADIM, ADIM_AND_PWM, I2C, PWM, SWIRE

_DIMMER = "model: pwm, pwm: {chip: 0}, full_current_ma: 20"
_COUNTER = (
    "model: counter, steps_ma: [20, 15, 10, 5, 1], timing: {low_min_us: 0.5, low_max_us: 500, "
    "high_min_us: 0.5, wake_us: 20, shutdown_min_ms: 0.8, shutdown_max_ms: 2.5}"
)

# The key names the test. The value is the chip's settings, as they stand between braces in a config.
WIRINGS = {
    "cat3649-adim": ADIM,
    "cat3649-uart": "model: cat3649, adim: {uart: /dev/A}",
    "cat3649-pwm": PWM,
    "cat3649-adim-pwm": ADIM_AND_PWM,
    "ncp5612-gpio": SWIRE,
    "ncp5612-uart": "model: ncp5612, cntl: {uart: /dev/A}",
    "n64l1603": I2C,
    "n64l1603-reset": f"{I2C}, reset: {{line: A}}",
    "pwm": _DIMMER,
    "pwm-inverted-enable": f"{_DIMMER}, inverted: true, enable: {{line: A}}",
    "counter-gpio": f"{_COUNTER}, ctrl: {{line: A}}",
    "counter-uart": f"{_COUNTER}, ctrl: {{uart: /dev/A}}",
    "kernel-backlight": "model: kernel",
    "kernel-backlight-inverted": "model: kernel, inverted: true, scale: non-linear, full_current_ma: 20",
    "kernel-led": "model: kernel, class: leds, device: ACT, max_rate_hz: 0",
    "kernel-multicolor": "model: kernel, class: leds, device: rgb",
    "kernel-backlight-capped": "model: kernel, max_value: 200, scale: non-linear",
    "kernel-set": "model: kernel, class: leds, devices: [red, green, blue]",
}
