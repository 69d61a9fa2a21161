"""Row 103: what `status`, `watch` and `chips` say of colours, buttons and dark chips."""

import json

import pytest

from tests.support.boards import THREE_CHIPS
from tests.support.processes import BIN, wait_for


@pytest.fixture
def daemon(start_daemon):
    more = "  status: {chip: dimmer, rgb: [4, 5, 6]}\npins:\n  button: {chip: dimmer, channel: 15, direction: input}\n"
    return start_daemon(THREE_CHIPS + more)


def test_row_103_json_status_has_an_rgb_lights_colour(daemon):
    daemon.ctl("-d", "status", "color", "red")
    colors = {each["name"]: each.get("color") for each in json.loads(daemon.ctl("--json", "status").stdout)}
    assert (colors["status"], colors["display"]) == ([1, 0, 0], None)


def test_row_103_watch_shows_a_button(daemon, spawn, folder):
    def shown(name):
        return [line for line in (folder / name).read_text().splitlines() if "button" in line]

    watch = [BIN / "backlightctl", "--bus", daemon.address]
    spawn([*watch, "watch"], folder / "plain.log")
    spawn([*watch, "--json", "watch"], folder / "json.log")
    for count, mask in enumerate((0, 0xFFFF, None), 1):
        wait_for(lambda count=count: len(shown("plain.log")) == len(shown("json.log")) == count)
        if mask is not None:
            daemon.ctl("emulator", "dimmer", "inputs", str(mask))
    assert shown("plain.log") == ["button: input, high", "button: input, low", "button: input, high"]
    assert json.loads(shown("json.log")[1]) == {"pin": "button", "value": False}


def test_row_103_chips_gives_no_efficiency_for_a_dark_chip(daemon):
    def estimate_of_the_panel():
        return daemon.ctl("chips").stdout.splitlines()[1]

    assert "% efficient" in estimate_of_the_panel()
    daemon.ctl("off")
    assert "efficient" not in estimate_of_the_panel()
