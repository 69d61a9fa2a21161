"""The examples and files that the references show. Tests load the config and run backlightctl's."""

from generate.policies import example_settings, examples_of, files_of
from generate.sources import POLICIES, parser_of

CONFIG_EXAMPLE = """\
chips:
  panel:
    model: cat3649
    adim: {line: GPIO17}
    pwm: {chip: fe20c000.pwm, channel: 0, frequency_hz: 20kHz}
    cpwm_nf: 47
    leds: 4
  keys:
    model: ncp5612
    cntl: {uart: /dev/ttyAMA1}
    rbias_ohms: 20k
  dimmer:
    model: n64l1603
    i2c: {bus: 1, address: 0x68}
    reset: {chip: pinctrl-bcm2711, line: 23}

lights:
  display: {chip: panel, default: 60%, min: 5%, max_current_ma: 20}
  keyboard: {chip: keys, kind: keyboard}
  status: {chip: dimmer, rgb: [0, 1, 2], white_balance: [1, 0.7, 0.8]}
  charging: {chip: dimmer, channels: [3], led_current_ma: 5, in_suspend: keep}

groups:
  leds: [keyboard, status, charging]

pins:
  button: {chip: dimmer, channel: 14}
  relay: {chip: dimmer, channel: 15, direction: output, default: low}
"""
MQTT_EXAMPLE = example_settings("backlight-mqtt")
SCHEDULE_EXAMPLE = example_settings("backlight-schedule")
CLIENT_EXAMPLE = """\
import asyncio
from backlightd.client import connect


async def main():
    async with connect() as client:
        display = await client.light()
        await display.set_gain("demo", 0.5, fade_ms=300)  # Ends when this program does.
        await display.wait()
        print((await display.refresh()).current_milliamps)


asyncio.run(main())
"""

# By program: what it does, and the command.
EXAMPLES = {
    "backlightd": {
        "Check the config, and print the board with every default filled in": "backlightd --check",
        "Try a config with no hardware": "backlightctl demo --config board.yaml",
    },
    "backlightctl": {
        "Set the display to 40 %": "backlightctl set 40%",
        "A brightness key": "backlightctl -q --fade 100ms set +5%",
        "Turn the keyboard's light on or off": "backlightctl -d keyboard toggle",
        "Dim for an hour, and leave the brightness as it is": "backlightctl gain film 30% --lease 1h",
        "Wake the display, as a touch would": "backlightctl on",
        "Find out why a light is dark": "backlightctl status",
        "Find out what else is wrong": "backlightctl doctor",
    },
} | {name: examples_of(name, parser_of(name)) for name in POLICIES}

_CONFIG = {"/etc/backlightd/backlightd.yaml": "The board."}
_BOARDS = {"/usr/share/backlightd/boards": "Example boards; under /usr/local after contrib/install."}
# By page: a path, and what it holds.
FILES = {
    "backlightd": _CONFIG
    | _BOARDS
    | {
        "/var/lib/backlightd/state.json": "Each light's saved brightness and colour.",
        "/run/backlightd": "Each chip's present level, so that the lights stay steady through a restart.",
    },
    "backlightctl": {"$XDG_RUNTIME_DIR/backlightctl": "What --save has saved, one file a light."},
    "backlightd.yaml": _CONFIG | _BOARDS,
} | {name: files_of(name, parser_of(name)) for name in POLICIES}
