import pytest

from backlightd.chips.registry import MODELS
from backlightd.core.summary import summarize
from backlightd.errors import ConfigError
from tests.support.boards import parse

BOARD = """\
chips:
  panel: {model: cat3649, adim: {line: A}}
  dimmer: {model: n64l1603, i2c: {bus: 1, address: 0x68}}
lights:
  display: {chip: panel}
  status: {chip: dimmer, rgb: [0, 1, 2]}
  logo: {chip: dimmer, channels: [3]}
groups: {leds: [status, logo], all: [display, logo]}
patterns:
"""


def pattern(text):
    return parse(f"{BOARD}  p:\n" + "".join(f"    {line}\n" for line in text.split("; "))).patterns["p"]


@pytest.mark.parametrize(
    ("text", "field", "value"),
    [
        ("blink: [100ms, 2s]", "blink_ms", (100, 2000)),
        ("blink: [0.1 s, 1 minute]", "blink_ms", (100, 60_000)),
        ("blink: 250ms", "blink_ms", (250, 250)),
        ("breathe: 1,5s", "breathe_ms", 1500),
        ("breathe: 4 seconds", "breathe_ms", 4000),
        ("color: 000080", "color", (0, 0, 128 / 255)),
        ("color: '#F00'", "color", (1, 0, 0)),
        ("color: Blue", "color", (0, 0, 1)),
        ("brightness: 20 %", "brightness", 0.2),
        ("urgent: Yes", "urgent", True),
    ],
)
def test_values_as_people_type_them(text, field, value):
    assert getattr(pattern(f"lights: status; {text}"), field) == value


@pytest.mark.parametrize("lights", ["leds", "status, logo", "[status, logo]", "[leds, logo]"])
def test_a_group_stands_for_its_lights(lights):
    assert pattern(f"lights: {lights}").lights == ("status", "logo")


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("lights: display", 11, "display is a display, which a pattern could leave dark"),
        ("lights: all", 11, "display is a display"),
        ("lights: staus", 11, "did you mean status?"),
        ("color: red", 10, "lights: is missing"),
        ("lights: logo; color: #ff8000", 12, "a # starts a comment"),
        ("lights: logo; color: [255, 128, 0]", 12, "'#ff8000'"),
        ("lights: logo; colour: red", 12, "did you mean color?"),
        ("lights: logo; breathe: 4", 12, "write 4ms or 4s"),
        ("lights: logo; breathe: 100ms", 12, "write 500ms to 1h"),
        ("lights: logo; blink: [100, 400]", 12, "write 100ms or 100s"),
        ("lights: logo; blink: 100ms 400ms", 12, "needs brackets and a comma"),
        ("lights: logo; blink: 100ms, 400ms", 12, "needs brackets and a comma"),
        ("lights: logo; blink: [0,5s, 1s]", 12, "as in [100ms, 0.5s]"),
        ("lights: logo; blink: [0,5s]", 12, "write 20ms to 1h"),
        ("lights: logo; blink: [5ms, 1s]", 12, "write 20ms to 1h"),
        ("lights: logo; breathe: 4s; blink: 1s", 13, "cannot stand beside breathe"),
        ("lights: logo; repeat: 3", 12, "nothing to repeat"),
        ("lights: logo; blink: 1s; repeat: 0", 13, "minimum of 1"),
        ("lights: logo; brightness: 50", 12, "did you mean 50%?"),
        (
            "lights: logo; steps:; - {hold: 1s}; - {brightness: 0}",
            14,
            "step 2 lasts 0 ms; give it a fade or a hold",
        ),
        ("lights: logo; steps: [" + "{hold: 1s}, " * 65 + "]", 12, "has 65 values and needs 1 to 64"),
    ],
)
def test_a_bad_pattern_gives_its_file_line_and_remedy(text, line, message):
    with pytest.raises(ConfigError) as raised:
        pattern(text)
    assert str(raised.value).startswith(f"board.yaml:{line}: patterns.p")
    assert message in str(raised.value)


@pytest.mark.parametrize("name", ["flash", "blink", "off", "selftest"])
def test_a_name_that_means_something_else_is_refused(name):
    with pytest.raises(ConfigError, match="that name is reserved"):
        parse(f"{BOARD}  {name}: {{lights: logo}}")


def test_row_106_check_says_what_a_button_costs():
    def summary(keys):
        config = parse(f"{BOARD}pins: {{button: {{chip: dimmer, channel: 9{keys}}}}}")
        return "\n".join(summarize(config, MODELS))

    assert "poll: 20ms, which wakes the processor 3,000 times a minute" in summary("")
    assert "poll: 500ms, which wakes the processor 120 times a minute" in summary(", poll: 0.5s")
    with pytest.raises(ConfigError, match="an output is not read"):
        summary(", direction: output, poll: 1s")


def test_a_bare_colour_in_braces_gets_its_own_line_and_remedy():
    with pytest.raises(ConfigError, match=r'board.yaml:10: .*write the colour in quotes: "#ff8000"'):
        parse(f"{BOARD}  p: {{lights: [status], color: #ff8000}}\n  q: {{lights: [logo]}}")


@pytest.mark.parametrize(("lights", "count"), [("logo", 1), ("leds", 0)])
def test_a_colour_that_no_light_can_show_gets_a_warning(lights, count):
    warnings = parse(f"{BOARD}  p: {{lights: {lights}, color: red}}").warnings
    assert sum("its colour has no effect" in each for each in warnings) == count
