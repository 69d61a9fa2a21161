"""idle.yaml, the options and the units' .env files, as people write and save them."""

import codecs

import pytest

from backlightd.cli.policy_checks import check_files
from backlightd.errors import BacklightError, ConfigError
from backlightd.policy.ambient import main as ambient_main
from backlightd.policy.ambient import settings as ambient_settings
from backlightd.policy.idle.main import make_parser
from backlightd.policy.idle.settings import settings_of
from tests.support.boards import PWM, one_light
from tests.support.processes import BIN, run, wait_for

SAMPLE = """\
# The hall's panel, at 21 °C.
lights: [display, keyboard]
dim_after: 30s
dim: 30%
off_after: 5min
wake_from_off: true
inputs: [/run/motion]
brightness_keys: 4%
"""


def read(folder, data, *options):
    (path := folder / "idle.yaml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return settings_of(make_parser().parse_args(["--config", str(path), *options]))


def test_the_sample(tmp_path):
    lights, times, wake_from_off, [path], key_step = read(tmp_path, SAMPLE)
    assert times == {"dim_after_s": 30, "dim": 0.3, "off_after_s": 300}
    assert key_step == 0.04
    assert (lights, wake_from_off, str(path)) == (("display", "keyboard"), True, "/run/motion")


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + SAMPLE.encode(),
        SAMPLE.encode("utf-16"),
        SAMPLE.encode("cp1252"),
        SAMPLE.replace("\n", "\r\n"),
        SAMPLE.replace(": ", ":\N{NO-BREAK SPACE}"),
        SAMPLE.replace("[display, keyboard]", "display, keyboard"),
        SAMPLE.replace("[display, keyboard]", "\n  - display\n  - keyboard"),
        SAMPLE.replace("[/run/motion]", "/run/motion"),
        *(SAMPLE.replace("5min", each) for each in ("5m", "5 Minutes", "300 sec", "4min 60s", '"5 min"')),
        *(SAMPLE.replace("30%", each) for each in ("0.3", "0,3", "30 %")),
        *(SAMPLE.replace("true", each) for each in ("yes", "On", "TRUE")),
    ],
)
def test_it_is_read_the_same_however_it_is_saved_or_typed(tmp_path, data):
    assert read(tmp_path, data) == read(tmp_path, SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("30s", "30", ":3: dim_after: 30 has no unit; write 30s or 30min"),
        ("30s", "1:30", ":3: dim_after: 1:30 may mean two things"),
        ("5min", "3,600s", ":5: off_after: the comma .* 3600s or 3.6s"),
        ("5min", "10s", ":5: off_after: counts from the last input too; .* as in 40s"),
        ("30%", "30", ":4: dim: .* did you mean 30%"),
        ("off_after", "of_after", ":5: of_after: unknown key; did you mean off_after"),
        (SAMPLE, "dim_after=30s", ":1: needs a mapping; write a colon and a space after dim_after"),
        ("4%", "4", ":8: brightness_keys: .* did you mean 4%"),
        *(("4%", each, ":8: brightness_keys: .* such as 5%, or off") for each in ("1", "on", "80%")),
        ("true", "maybe", ":6: wake_from_off: .*true"),
        ("[/run/motion]", "/run/a, /run/b", r":7: inputs: .* write \[/dev/input/event0, /run/motion\]"),
        ("[/run/motion]", "event0", ":7: inputs: 'event0' is not one full path"),
        ("dim: 30%", "dim: 30%\ndim: 20%", ":5: dim: duplicate key"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_its_remedy(tmp_path, old, new, message):
    with pytest.raises(ConfigError, match=f"idle.yaml{message}"):
        read(tmp_path, SAMPLE.replace(old, new))


def test_each_option_wins_over_the_file(tmp_path):
    options = "-d a,b -d c --dim 0 --off-after 1h30min --no-wake-from-off --input /run/other"
    lights, times, wake_from_off, [path], _ = read(tmp_path, SAMPLE, *options.split())
    assert times == {"dim_after_s": 30, "dim": 0, "off_after_s": 5400}
    assert (lights, wake_from_off, path.name) == (("a", "b", "c"), False, "other")


def test_row_61_an_ambiguous_time_is_refused(tmp_path):
    with pytest.raises(BacklightError, match=r"--off-after: .*3600s or 3\.6s"):
        read(tmp_path, "", "--off-after", "3,600s")


def test_a_bad_file_leaves_the_display_lit(start_daemon, folder):
    daemon = start_daemon(one_light(PWM, "default: 1"))
    (folder / "idle.yaml").write_text("off_after: 1ms\ndim: 30\n")
    result = run(
        BIN / "backlight-idle", "--bus", daemon.address, "--config", folder / "idle.yaml", check=False
    )
    assert (result.returncode, "idle.yaml:2: dim:" in result.stderr, daemon.currents("chip")[0]) == (
        1,
        True,
        25,
    )


def test_rows_64_and_65_in_ambient_yaml(tmp_path, caplog):
    (path := tmp_path / "ambient.yaml").write_text(
        "sensor: {scale: 250%}\nlights: {display: {curve: [[0, 10%], [10.000, 100%]]}}\n"
    )
    settings = ambient_settings.settings_of(ambient_main.make_parser().parse_args(["--config", str(path)]))
    assert (settings.scale, settings.lights["display"].curve[1].lux) == (2.5, 10)
    assert "ambient.yaml:2: lights.display.curve: the point in 10.000" in caplog.text
    assert "write 10000 or 10" in caplog.text


@pytest.mark.parametrize(
    ("name", "data", "finding"),
    [
        ("idle.env", b"# Mine.\nOPTIONS=--dim-after 30s \\\n  --off-after 1h\n", "ok   idle"),
        (
            "idle.env",
            codecs.BOM_UTF8 + b"OPTIONS=--dim 10%\n",
            "idle.env:1: systemd ignores a line that starts with a byte",
        ),
        ("idle.env", "OPTIONS=--dim 10%\n".encode("utf-16"), "idle.env:1: systemd cannot read UTF-16"),
        (
            "idle.env",
            b"\nexport OPTIONS=--dim 10%\n",
            "idle.env:2: systemd ignores a line that starts with export",
        ),
        (
            "ambient.env",
            b"options=--keyboard keys\n",
            "ambient.env:1: the service ignores this name; write OPTIONS=",
        ),
        ("idle.env", b"--dim 10%\n", "idle.env:1: systemd ignores this line"),
        (
            "idle.env",
            b"OPTIONS=--dim 10%\nOPTIONS=--off-after 1h\n",
            "idle.env:2: this replaces the options of an earlier line",
        ),
        ("idle.env", b"OPTIONS=--dim-after 30s \\\r\n  --off-after 1h\r\n", "ok   idle"),
        ("idle.yaml", b"dim: 30\n", "idle.yaml:1: dim:"),
    ],
)
def test_row_67_doctor_names_what_a_policy_would_not_get(tmp_path, name, data, finding):
    (tmp_path / name).write_bytes(data)
    assert finding in "\n".join(
        f"{status:5}{check} {detail}" for status, check, detail in check_files(tmp_path)
    )


def test_status_and_doctor_say_which_policies_run_and_why_the_display_is_dark(start_daemon, spawn, folder):
    daemon = start_daemon(one_light(PWM, "default: 1"))
    (folder / "idle.env").write_text("export OPTIONS=--off-after never\n")
    doctor = daemon.ctl("doctor").stdout
    assert "idle.env exists, but backlight-idle is not running; start it with" in doctor
    assert "if it has failed, see: journalctl -u backlight-idle" in doctor
    assert "idle.env:1: systemd ignores a line that starts with export" in doctor
    assert "backlight-ambient is not running" in daemon.ctl("auto").stderr

    run("mkfifo", folder / "motion")
    options = "--off-after", "0.2s", "--input", folder / "motion"
    spawn([BIN / "backlight-idle", "--bus", daemon.address, *options], folder / "idle.log")
    wait_for(lambda: "policies: idle (dark); dark because the gain idle holds" in daemon.ctl("status").stdout)
    doctor = daemon.ctl("doctor").stdout
    assert "idle is running (dark) on light" in doctor
    assert "the gain idle holds light dark; end that with: backlightctl -d light on" in doctor
