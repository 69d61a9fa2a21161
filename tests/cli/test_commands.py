import json

import pytest

from tests.support.processes import BIN, run


def test_set_then_read(daemon):
    assert daemon.ctl("set", "25%").stdout.startswith("Updated device 'display':\n")
    info = "Device 'display' of class 'backlight':\n\tCurrent brightness: 3 (25%)\n\tMax brightness: 32\n"
    info += "\tSysfs name: lcd-backlight\n\n"
    assert daemon.ctl().stdout == daemon.ctl("info").stdout == info
    assert (daemon.ctl("get").stdout, daemon.ctl("max").stdout) == ("3\n", "32\n")
    assert daemon.currents("panel") == [2.0] * 6


def test_each_form_of_value_reaches_the_chip(daemon):
    steps = [("1%", 1), ("+1%", 2), ("12", 19), ("+2", 25), ("1-", 22), ("-1", 19), ("99", 31), ("100%-", 0)]
    for value, current_ma in steps:
        assert daemon.ctl("-q", "set", value, "-d", "keyboard").stdout == ""
        assert daemon.currents("keys") == [current_ma] * 2, value


def test_lists_for_scripts(daemon):
    rows = ["display,backlight,8,50%,32", "keyboard,leds,0,0%,16", "logo,leds,0,0%,256"]
    assert daemon.ctl("-lm").stdout.splitlines() == rows
    listed = json.loads(daemon.ctl("-l", "--json").stdout)
    assert [(each["name"], each["brightness"]) for each in listed] == [
        ("display", 0.5),
        ("keyboard", 0),
        ("logo", 0),
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-d", "dispaly", "get"], "the lights are: display, keyboard, logo"),
        (["-d", "Bad Name/", "get"], "the lights are: display, keyboard, logo"),
        (["set", "bright"], "write 12 (a level), 40%"),
        (["set"], "VALUE"),
        (["dim"], "the commands are: info"),
    ],
)
def test_a_mistake_gets_a_remedy_and_no_traceback(daemon, words, message):
    result = daemon.ctl(*words, check=False)
    assert result.returncode != 0
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_a_daemon_that_is_not_running_gets_the_command_that_starts_it(bus):
    result = run(BIN / "backlightctl", "--bus", bus, check=False)
    assert result.returncode == 1
    assert f"start it with: backlightd --bus {bus}" in result.stderr
