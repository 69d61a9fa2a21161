"""`backlightctl decode`, on hand-made waveforms in each analyser's format, and on what the drivers really send."""

import json
import random
import subprocess

import pytest
from pytest import approx

from backlightd.cli.main import main
from backlightd.emulator.trace import Trace
from tests.chips.wirings import WIRINGS
from tests.support.boards import ADIM, ADIM_AND_PWM, SWIRE, one_light
from tests.support.processes import BIN, run
from tests.support.virtual import Rig, on_virtual_clock

# A waveform is the length of each phase in µs. The first is low, unless it is 0.
OFF, WAKE, REST = 40_000, 50, 5000


def pulses(count, low_us=2, high_us=3, rest_us=REST):
    return [*[low_us, high_us] * (count - 1), low_us, rest_us]


WAVE = [OFF, WAKE, *pulses(12), *pulses(3), OFF, REST]
WAVE_MA = [0, 15.3, 13, 0, 25]


def edges_of(phases_us):
    """Each (time in µs, level), and last the time of the end with the last level again."""
    edges, time_us = [], 0
    for index, phase_us in enumerate(phases_us):
        if phase_us:
            edges.append((time_us, index % 2))
        time_us += phase_us
    return [*edges, (time_us, edges[-1][1])]


def vcd(phases_us, comment=""):
    header = f"""$comment {comment} $end
$timescale 1 ns $end
$scope module top $end
$var wire 1 ! Channel 0 $end
$var wire 1 " Channel 1 $end
$upscope $end
$enddefinitions $end
$dumpvars x! 1" $end
"""
    return header + "".join(f"#{round(time_us * 1000)} {level}!\n" for time_us, level in edges_of(phases_us))


def saleae(phases_us, header="Time [s],Channel 0,Channel 1", row="{:.9f},{},1", start_s=0):
    rows = (row.format(start_s + time_us / 1e6, level) for time_us, level in edges_of(phases_us))
    return "\n".join([header, *rows, ""])


@pytest.fixture
def decode(tmp_path, capsys):
    """Returns the JSON, with the status, the error and the list of currents added."""

    def decode(capture, model="cat3649", *options, chip=None):
        (path := tmp_path / "capture").write_bytes(
            capture if isinstance(capture, bytes) else capture.encode()
        )
        if chip:
            (tmp_path / "board.yaml").write_text(one_light(chip))
            options = (*options, "--config", str(tmp_path / "board.yaml"))
        status = main(["--json", "decode", model, str(path), *options])
        out, err = capsys.readouterr()
        result = json.loads(out or '{"changes": []}')
        return result | {
            "status": status,
            "stderr": err,
            "ma": [each["current_ma"] for each in result["changes"]],
        }

    return decode


FORMS = {
    "vcd": vcd(WAVE),
    "vcd with a value on each line": vcd(WAVE).replace(" 0!", "\n0!").replace(" 1!", "\nb1 !"),
    "vcd from windows": "\ufeff" + vcd(WAVE).replace("\n", "\r\n"),
    "logic 2": saleae(WAVE),
    "logic 2 before the trigger": saleae(WAVE, start_s=-0.045),
    "logic 1": saleae(WAVE, "Time[s], Channel 0, Channel 1", "{:.15f}, {}, 1").replace("\n", "\r\n"),
    "bom": "\ufeff" + saleae(WAVE),
    "utf-16": saleae(WAVE).encode("utf-16"),
    "quoted": saleae(WAVE, '"Time [s]","ADIM, at the chip","B"', '"{:.9f}","{}","1"'),
    "decimal commas": saleae(WAVE).replace(",", ";").replace(".", ","),
    "the time last": saleae(WAVE, "A,Time [s]", "{1}.0,{0:.9f}"),
    "an analog channel beside": saleae(WAVE, row="{0:.9f},{1},3.{1}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_changes(decode, form):
    result = decode(FORMS[form])
    assert (result["status"], result["ma"], result["violations"]) == (0, WAVE_MA, [])
    first, second = result["changes"][:2]
    assert second["time_s"] - first["time_s"] == approx(0.040107, abs=1e-9)


@pytest.mark.needs("sigrok")
@pytest.mark.parametrize(
    "output",
    [
        "vcd",
        "csv",
        "csv:label=off",
        "csv:time=true",
        "csv:time=true:dedup=true:label=channel",
        "csv:time=true:label=off",
    ],
)
def test_what_sigrok_writes_at_24_mhz_keeps_its_times(decode, tmp_path, output):
    """A sample then lasts 41.67 ns, which sigrok's time column takes for 41."""
    wave = [2500, WAKE, *pulses(12, rest_us=300)]
    (tmp_path / "raw").write_bytes(b"".join(bytes([index % 2]) * 24 * us for index, us in enumerate(wave)))
    run(
        "sigrok-cli",
        "-I",
        "binary:numchannels=2:samplerate=24000000",
        "-i",
        tmp_path / "raw",
        "-o",
        tmp_path / "a.sr",
    )
    result = decode(run("sigrok-cli", "-i", tmp_path / "a.sr", "-O", output).stdout)
    assert (result["status"], result["ma"]) == (0, [0, 15.3])
    assert result["changes"][1]["time_s"] == approx(0.002607, abs=1e-7)
    assert "convert a .sr with" in decode((tmp_path / "a.sr").read_bytes())["stderr"]


@pytest.mark.needs("sigrok")
def test_what_sigrok_converts_from_a_file_is_read_unless_it_has_lost_the_times(decode, tmp_path):
    (tmp_path / "a.vcd").write_text(vcd(WAVE).replace("Channel ", "D"))
    convert = ["sigrok-cli", "-I", "vcd:downsample=1000", "-i", tmp_path / "a.vcd", "-O"]
    for output in ("vcd", "csv", "csv:header=false:label=off"):
        assert decode(run(*convert, output).stdout)["ma"] == WAVE_MA
    result = decode("; Samplerate: 1 MHz\nsamples,logic\n0,0\n0,1\n")
    assert (result["status"], "without a time column" in result["stderr"]) == (2, True)


@pytest.mark.parametrize("wiring", [name for name in WIRINGS if name.endswith(("adim", "gpio", "uart"))])
def test_our_own_trace_gives_each_current_that_was_set(decode, tmp_path, wiring):
    chip = WIRINGS[wiring].replace("{line: A}", "{line: A, active_low: true}") + ", enable: {line: E}"

    @on_virtual_clock
    async def record():
        rig = Rig(one_light(chip))
        trace = Trace(tmp_path / "trace.vcd", rig.emulated.chips, rig.clock)
        await rig.start()
        table, choose, levels = rig.light.curve.currents_ma, random.Random(1), [0]
        for _ in range(100):
            levels.append((levels[-1] + choose.randrange(1, len(table))) % len(table))
            await rig.set_level(levels[-1])
            await rig.pass_ms(1)
        trace.close()
        return [table[level] for level in levels]

    wanted_ma = record()
    result = decode((tmp_path / "trace.vcd").read_text(), "chip", chip=chip)
    assert (result["status"], result["ma"]) == (0, approx(wanted_ma))


@pytest.mark.parametrize(
    ("model", "wave", "time_us", "measured_us", "limit_us", "currents_ma"),
    [
        ("cat3649", [OFF, WAKE, 2600, REST, OFF, REST], OFF + 2650, 2600, 2000, [0, None, 0, 25]),
        ("cat3649", [OFF, WAKE, 25_000, REST], OFF + 25_050, 25_000, 30_000, [0, None]),
        ("cat3649", [OFF, 10, 2, REST], OFF + 10, 10, 40, [0, None]),
        ("cat3649", [OFF, REST, 0.1, REST], OFF + REST + 0.1, 0.1, 0.2, [0, 25, None]),
        ("ncp5612", [OFF, 5, 2, 150, *pulses(6), *pulses(6)], OFF + 157, 150, 75, [0, None, 2]),
        ("ncp5612", [OFF, 5, 2, 3, 900, REST, *pulses(6)], OFF + 910, 900, 75, [0, None, 2]),
        ("ncp5612", [OFF, 5, 2, 1.1, 1.1, REST], OFF + 9.2, 2.2, 2.5, [0, None]),
    ],
)
def test_a_broken_rule_has_its_time_value_and_limit_and_leaves_the_current_unknown(
    decode, model, wave, time_us, measured_us, limit_us, currents_ma
):
    result = decode(vcd(wave), model)
    [found] = result["violations"]
    assert [found[key] * 1e6 for key in ("time_s", "measured_s", "limit_s")] == approx(
        [time_us, measured_us, limit_us]
    )
    assert (result["status"], result["ma"]) == (1, currents_ma)


@pytest.mark.parametrize(
    ("model", "wave", "currents_ma"),
    [
        ("cat3649", [0, REST, *pulses(3), OFF, WAKE, *pulses(1)], [None, 0, 24.2]),
        ("cat3649", [*pulses(3), OFF, REST], [None, 0, 25]),
        ("ncp5612", [0, REST, *pulses(6)], [None, 2]),
        ("ncp5612", [0, 2, *pulses(6), *pulses(7)], [None, 3]),
        ("ncp5612", [*pulses(6), *pulses(7)], [None, 3]),
        ("ncp5612", [*pulses(1), *pulses(7)], [None, 3]),
    ],
)
def test_a_capture_that_begins_lit_or_among_pulses_has_an_unknown_current_at_first(
    decode, model, wave, currents_ma
):
    result = decode(vcd(wave), model)
    assert (result["status"], result["ma"]) == (0, currents_ma)
    assert any("may have been lit" in text for text in result["notes"])


AT_1_MHZ = "Acquisition with 2/8 channels at 1 MHz"


@pytest.mark.parametrize(
    ("capture", "words"),
    [
        (vcd(WAVE, AT_1_MHZ), "could miss a valid pulse of 200 ns; sample at 10 MHz"),
        (saleae(WAVE), "all times are multiples of 1 µs"),
        (vcd([3000, REST]), "a low of 3 ms, which is taken for off"),
        (vcd([OFF, WAKE, 2, 3]), "ends 3 µs after its last edge"),
        (vcd([OFF]).replace('1" ', ""), "stays low"),
    ],
    ids=lambda value: value[:20],
)
def test_it_says_what_the_capture_cannot_tell(decode, capture, words):
    result = decode(capture)
    assert (result["status"], any(words in text for text in result["notes"])) == (0, True)


def test_a_good_capture_has_no_note(decode):
    assert decode(vcd(WAVE, AT_1_MHZ.replace("1 MHz", "24 MHz")))["notes"] == []


@pytest.mark.parametrize(
    ("low_us", "status", "doubts"), [(1999, 0, 0), (2000, 0, 1), (2000.5, 0, 1), (2001, 1, 0)]
)
def test_a_time_within_a_sample_of_a_limit_is_a_doubt_and_no_violation(decode, low_us, status, doubts):
    result = decode(vcd([OFF, WAKE, low_us, REST], AT_1_MHZ))
    assert (result["status"], sum("within one sample" in text for text in result["notes"])) == (
        status,
        doubts,
    )
    assert result["ma"] == [0, None if status else 24.2]


@pytest.mark.parametrize(
    ("chip", "name", "wave", "currents_ma"),
    [
        (SWIRE + ", rbias_ohms: 20000", "chip", [OFF, 5, *pulses(12), *pulses(2)], [0, 5, 0.15]),
        (SWIRE + ", leds: 1", "NCP5612", [OFF, 5, *pulses(12)], [0, 20]),
        (ADIM_AND_PWM + ", cpwm_nf: 1000", "chip", WAVE, WAVE_MA),
        (ADIM.replace("A}", "A, active_low: true}"), "chip", [0, *WAVE], WAVE_MA),
        (WIRINGS["counter-gpio"], "chip", [OFF, WAKE, *pulses(2), *pulses(4)], [0, 10, 15]),
    ],
)
def test_a_config_gives_the_chips_settings(decode, chip, name, wave, currents_ma):
    assert decode(vcd(wave), name, chip=chip)["ma"] == currents_ma


def test_of_several_signals_that_move_one_must_be_named_unless_it_has_the_pins_name(decode):
    both = saleae(WAVE, row="{0:.9f},{1},{1}")
    assert "give --signal one of: Channel 0, Channel 1" in decode(both)["stderr"]
    assert "no signal is named 'D7'" in decode(both, "cat3649", "--signal", "D7")["stderr"]
    assert decode(both, "cat3649", "--signal", "channel 1")["ma"] == WAVE_MA
    assert decode(both.replace("Channel 1", "ADIM"))["ma"] == WAVE_MA


@pytest.mark.parametrize(
    ("capture", "words"),
    [
        (b"", "is empty"),
        (b"PK\x03\x04\x14\0", "export the raw data as CSV"),
        (b"<SALEAE>\0\0\0\0", "binary file"),
        (one_light(ADIM), "names no time column"),
        ("0,1\n1,1\n", "no comment gives the sample rate"),
        ("Sample,Channel 0\n0,1\n", "unknown rate"),
        ("Time [s],Channel 0\n", "no samples"),
        ("Time [s],Channel 0\n0.0,3.29\n0.1,0.02\n", "analog"),
        ("Time [s],Channel 0\n2026-01-01T10:00:00.1+00:00,1\n", "not plain numbers"),
        (saleae(WAVE).replace("0.000000000", "#NUM!"), "line 2"),
        (vcd(WAVE)[:70], "ends inside the VCD's header"),
        (vcd(WAVE)[:-8], "goes backwards"),
        (vcd(WAVE)[:-2], "cut short"),
        (saleae(WAVE)[:-4], "cut short"),
        (vcd(WAVE).replace("1 ns", "1 year"), "no valid $timescale"),
    ],
    ids=lambda value: repr(value[-20:]),
)
def test_a_file_that_is_no_capture_gets_its_cause_and_a_status_of_its_own(decode, capture, words):
    result = decode(capture)
    assert (result["status"], words in result["stderr"], result["stderr"].count("\n")) == (2, True, 1), result


def test_the_json_is_whole_even_if_the_file_is_not(decode):
    result = decode(vcd(WAVE)[:-8], "cat3649", "--signal", "Channel 0")
    assert (result["status"], result["ma"], "cut short" in result["error"]) == (2, WAVE_MA[:-1], True)


@pytest.mark.parametrize(
    ("model", "chip", "words"),
    [
        ("n64l1603", None, "use cat3649, ncp5612, counter"),
        ("counter", None, "add --config"),
        ("chp", ADIM, "chip"),
        ("chip", WIRINGS["cat3649-pwm"], "no chip that is sent pulses"),
    ],
)
def test_a_chip_that_cannot_be_decoded_is_refused(decode, model, chip, words):
    result = decode(vcd(WAVE), model, chip=chip)
    assert (result["status"], words in result["stderr"]) == (2, True)


def test_it_prints_from_a_pipe_with_no_bus():
    command = [
        BIN / "backlightctl",
        "--bus",
        "unix:path=/none",
        "decode",
        "cat3649",
        "/dev/stdin",
        "--signal=Channel 0",
    ]
    done = subprocess.run(command, input=vcd([OFF, REST, 2600, REST]), capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stderr) == (1, "")
    assert done.stdout.splitlines() == [
        "    0.000000 s  0 mA",
        "    0.040000 s  25 mA",
        "    0.045000 s  unknown",
        "    0.047600 s  violation: ADIM was low for 2.6 ms; a pulse lasts at most 2 ms, "
        "and only 30 ms is sure to shut the chip down",
        "changes: 3, violations: 1",
    ]
