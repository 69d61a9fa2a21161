"""What a policy offers to a remote control such as Home Assistant. Both sides learn of it through the daemon."""

from typing import NamedTuple

CONTROLS_SIGNATURE = "a(sssssssd)"
# A number that can be set; a number that can only be read; and a reading of yes or no.
NUMBER, SENSOR, BINARY_SENSOR = "number", "sensor", "binary_sensor"
# A switch that is on while the policy is paused, and one that is on while it is not.
PAUSE_SWITCH, RUN_SWITCH = "pause", "run"


class Control(NamedTuple):
    name: str
    kind: str
    title: str
    figure: str = (
        ""  # The figure in the policy's report that has the value. While it is absent, that is unknown.
    )
    setting: str = ""  # For a NUMBER, the key under which the daemon keeps what the user has set.
    unit: str = ""  # With "%", the value is a share from 0 to 1.
    icon: str = ""  # The name of one of the Material Design Icons.
    highest: float = 0.0  # For a NUMBER. The lowest is 0.
