import pytest

from backlightd.config.model import GpioSpec, I2cSpec
from backlightd.errors import ConfigError
from tests.support.boards import ADIM, I2C, PWM, SWIRE, THREE_CHIPS, one_light, parse


def problems(text):
    with pytest.raises(ConfigError) as caught:
        parse(text)
    return str(caught.value).splitlines()


def test_a_board_is_read_with_its_defaults():
    board = parse(THREE_CHIPS)
    assert board.chips["panel"].adim == GpioSpec("GPIO17")
    assert board.chips["panel"].leds == 6
    assert board.chips["keys"].cntl == GpioSpec(27, "pinctrl-bcm2711")
    assert board.chips["dimmer"].i2c == I2cSpec(1, 0x68)
    assert [(light.kind, light.default) for light in board.lights.values()] == [
        ("display", 0.5),
        ("keyboard", 0),
        ("indicator", 0),
    ]


def test_the_default_light_is_the_first_display_else_the_first_light():
    swapped = THREE_CHIPS.replace("kind: display", "kind: indicator")
    assert parse(swapped).default_light == "display"
    assert parse(swapped.replace("kind: keyboard", "kind: display")).default_light == "keyboard"


@pytest.mark.parametrize(
    ("old", "new", "start", "remedy"),
    [
        ("10000", "4700", "8: chips.keys.rbias_ohms:", "4700 is below the NCP5612's minimum of 10000"),
        ("10000", ".nan", "8: chips.keys.rbias_ohms:", "not a number"),
        ("10000", "10,000", "8: chips.keys.rbias_ohms:", "thousands or decimals"),
        ("10000", "10kHz", "8: chips.keys.rbias_ohms:", "not a unit"),
        ("10000", "", "8: chips.keys.rbias_ohms:", "give one or remove the key"),
        ("rbias_ohms", "rbias", "8: chips.keys.rbias:", "did you mean rbias_ohms?"),
        ("cat3649", "cat3648", "3: chips.panel.model:", "did you mean cat3649?"),
        ("    model: cat3649\n", "", "2: chips.panel.model:", "add one of cat3649, ncp5612, n64l1603"),
        ("    adim: {line: GPIO17}\n", "", "2: chips.panel:", "add adim, pwm or both"),
        ("{line: GPIO17}", "{line: 17}", "4: chips.panel.adim:", "add its chip's label"),
        ("{line: GPIO17}", "GPIO17", "4: chips.panel.adim:", "write {line: …}"),
        (
            "{line: GPIO17}",
            "{chip: pinctrl-bcm2711, line: 27}",
            "7: chips.keys.cntl:",
            "used by chips.panel.adim",
        ),
        ("line: 27", "line: 010", "7: chips.keys.cntl.line:", "octal or decimal"),
        ("0x68", "68", "11: chips.dimmer.i2c.address:", "did you mean 0x68?"),
        ("0x68", "0xD0", "11: chips.dimmer.i2c.address:", "did you mean 0x68?"),
        ("0x68", "0x70", "11: chips.dimmer.i2c.address:", "0x68–0x6F"),
        ("chip: keys", "chip: key", "15: lights.keyboard.chip:", "did you mean keys?"),
        ("chip: keys", "chip: panel", "15: lights.keyboard.chip:", "drives one light"),
        ("  keyboard:", "  Keyboard:", "15: lights.Keyboard:", "starts with a-z"),
        ("  keyboard:", "  display:", "15: lights.display:", "duplicate key, first on line 14"),
        ("kind: keyboard", "default: 50", "15: lights.keyboard.default:", "did you mean 50%?"),
        ("kind: keyboard", "channels: [1]", "15: lights.keyboard.channels:", "unknown key"),
        (
            "kind: keyboard",
            "max_current_ma: 0.5",
            "15: lights.keyboard.max_current_ma:",
            "the lowest is 1 mA",
        ),
        ("2, 3]", "2, 16]", "16: lights.logo.channels:", "maximum of 15"),
        ("2, 3]", "2, 2]", "16: lights.logo.channels:", "channel 2 of dimmer is already used"),
        ("channels: [0, 1, 2, 3], ", "", "16: lights.logo:", "add channels"),
        ("ma: 20", "ma: 26", "16: lights.logo.led_current_ma:", "maximum of 25 mA (400 mA a chip)"),
        ("20}", "20, rgb: [4, 5, 6]}", "16: lights.logo:", "both channels and rgb"),
        ("channels: [0, 1, 2, 3]", "rgb: [0, 1]", "16: lights.logo.rgb:", "needs 3"),
        ("20}", "20, white_balance: [1, 1, 1]}", "16: lights.logo.white_balance:", "needs an rgb light"),
        ("20}", "20}\npins: {a: {chip: dimmer, channel: 3}}", "17: pins.a.channel:", "used by lights.logo"),
        ("20}", "20}\npins: {a: {chip: keys, channel: 3}}", "17: pins.a.chip:", "has no pins"),
        (
            "20}",
            "20}\npins: {a: {chip: dimmer, channel: 4, default: 1}}",
            "17: pins.a.default:",
            "an input has no",
        ),
        ("rbias_ohms: 10000", "supply_volts: 2V5", "8: chips.keys.supply_volts:", "minimum of 2.7"),
        ("lights:", "light:", "13: light:", "did you mean lights?"),
        ("    rbias", "\trbias", "8:", "tab"),
        ("chips:", "```yaml\nchips:", "1:", "Markdown code fence"),
        ("0x68}", "0x68", "13:", "from line 11"),
        ("10000", "*missing", "8:", "no anchor &missing"),
    ],
)
def test_a_mistake_gets_its_line_its_key_and_a_remedy(old, new, start, remedy):
    [problem] = problems(THREE_CHIPS.replace(old, new))
    assert problem.startswith(f"board.yaml:{start}")
    assert remedy in problem


def test_all_problems_are_reported_at_once_in_order():
    text = THREE_CHIPS.replace("kind: keyboard", "kind: kbd").replace("0x68", "68").replace("10000", "1")
    assert [problem.split(":")[1] for problem in problems(text)] == ["8", "11", "15"]


def test_names_that_would_share_an_object_path_are_refused():
    [problem] = problems(THREE_CHIPS.replace("  display:", "  a-b:").replace("  keyboard:", "  a_b:"))
    assert "lights.a_b" in problem
    assert "lights.a-b" in problem


@pytest.mark.parametrize("text", ["", "# nothing\n", "[]", "chips: {}", "42"])
def test_a_file_without_a_board_is_refused(text):
    assert problems(text)[0].startswith("board.yaml:1: ")


@pytest.mark.parametrize("frequency", ["99", "201kHz"])
def test_a_pwm_frequency_outside_the_chips_range_is_refused(frequency):
    [problem] = problems(one_light(PWM.replace("chip: 0", f"chip: 0, frequency_hz: {frequency}")))
    assert "the CAT3649's m" in problem


@pytest.mark.parametrize(("cpwm_nf", "warned"), [(42, True), (43, False)])
def test_a_filter_too_small_for_the_frequency_gets_a_warning(cpwm_nf, warned):
    chip = PWM.replace("chip: 0", "chip: 0, frequency_hz: 1000") + f", cpwm_nf: {cpwm_nf}"
    assert ["fit 42.4 nF or more" in warning for warning in parse(one_light(chip)).warnings] == [
        True
    ] * warned


COMMENTED = "# 47 µF, Müller's board\n" + THREE_CHIPS


@pytest.mark.parametrize(
    "data",
    [
        COMMENTED.encode("utf-8-sig"),
        COMMENTED.encode("utf-16"),
        COMMENTED.encode("utf-16-le"),
        COMMENTED.encode("utf-16-be"),
        COMMENTED.encode("utf-32"),
        COMMENTED.encode("latin-1"),
        COMMENTED.replace("\n", "\r\n"),
        COMMENTED.replace("\n", "\r"),
        COMMENTED.replace("\n", " \t\n"),
        COMMENTED.replace("  ", "\u00a0 "),
        f"---\n{COMMENTED}---\n",
        COMMENTED.replace("cat3649", "CAT3649"),
        *(
            COMMENTED.replace("10000", ohms)
            for ohms in ("10k", "1e4", "10 kΩ", "10k0", "10_000", "0.01M", "10kohm")
        ),
        *(COMMENTED.replace("0x68", address) for address in ('"0x68"', "104", "0X68")),
        COMMENTED.replace("bus: 1", "bus: /dev/i2c-1"),
        COMMENTED.replace("ma: 20", "ma: 0.02A"),
        COMMENTED.replace("kind: display", "default: 50%"),
        "x-common: &common {kind: keyboard, chip: panel}\n"
        + THREE_CHIPS.replace("kind: keyboard", "<<: *common"),
    ],
    ids=lambda _: "",
)
def test_a_file_as_people_save_and_type_it_gives_the_same_board(data):
    assert parse(data) == parse(THREE_CHIPS)


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        (f"{ADIM}, cpwm_nf: 47nF", f"{ADIM}, cpwm_nf: 47"),
        (f"{ADIM}, cpwm_nf: 0.047µF", f"{ADIM}, cpwm_nf: 47"),
        (PWM.replace("0}", "0, frequency_hz: 25kHz}"), PWM.replace("0}", "0, frequency_hz: 25000}")),
        (f"{I2C}, auto_increment: off", f'{I2C}, auto_increment: "off"'),
        (f"{I2C}, auto_increment: false", f'{I2C}, auto_increment: "off"'),
        (SWIRE.replace("A}", "A, active_low: Yes}"), SWIRE.replace("A}", "A, active_low: true}")),
    ],
)
def test_units_and_words_mean_what_they_say(typed, clean):
    assert parse(one_light(typed)) == parse(one_light(clean))


def test_a_light_may_have_a_name_that_yaml_takes_for_a_boolean():
    assert "off" in parse(THREE_CHIPS.replace("  logo:", "  off:")).lights
