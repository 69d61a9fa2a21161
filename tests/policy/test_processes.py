"""The real programs, against the real daemon."""

import os
import signal
import subprocess
import sys

import pytest
from pytest import approx
from Xlib.display import Display

from backlightd import names
from backlightd.policy.ambient.sensors import PROXY, PROXY_PATH
from tests.support.boards import PWM, one_light
from tests.support.dbusmock import start_mock
from tests.support.processes import BIN, PROJECT, run, wait_for
from tests.support.terminal import Terminal

EXAMPLES = PROJECT / "contrib/examples"


@pytest.fixture
def daemon(start_daemon, monkeypatch):
    daemon = start_daemon(one_light(PWM, "default: 1").replace("light:", "display:"))
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", daemon.address)
    monkeypatch.setenv("PATH", f"{BIN}:{os.environ['PATH']}")
    return daemon


def share(daemon):
    return daemon.currents("chip")[0] / 25


@pytest.mark.needs("dbusmock")
def test_ambient_follows_the_sensor_proxy_learns_and_outlives_both_services(daemon, spawn, folder):
    def start_sensor(lux):
        process = start_mock("iio-sensors-proxy", PROXY, daemon.address, spawn, folder)
        for setting in (("HasAmbientLight", "b", "true"), ("LightLevel", "d", lux)):
            daemon.busctl(
                "call", PROXY, PROXY_PATH, f"{names.DBUS}.Mock", "SetInternalProperty", "ssv", PROXY, *setting
            )
        return process

    sensor, ambient = start_sensor(10), ["backlight-ambient", "--state-dir", folder]
    spawn(ambient, folder / "ambient.log")
    wait_for(lambda: daemon.get("display", "Brightness") == approx(0.2))
    daemon.light("display", "SetBrightness", "du", 0.3, 0)
    wait_for((folder / "ambient.json").exists)
    assert "learnt: 30% at 10 lux" in run(*ambient, "--show").stdout
    sensor.terminate()
    wait_for(lambda: "the light holds" in (folder / "ambient.log").read_text())
    assert daemon.get("display", "Brightness") == 0.3
    daemon.stop()
    daemon.start()
    start_sensor(1000)
    wait_for(lambda: daemon.get("display", "Brightness") == approx(0.7))
    assert "learnt" not in run(*ambient, "--reset", "--show").stdout


def test_the_filter_compensates_outlives_the_daemon_and_leaves_no_gain_when_killed(daemon):
    command = ["backlight-cabc", "--source", "-", "--size", "4x2", "--mode", "moving"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as cabc:

        def filtered():
            cabc.stdin.write(bytes([100]) * 24)
            return set(cabc.stdout.read(24))

        assert (filtered(), share(daemon)) == ({189}, approx(0.25, abs=0.001))
        daemon.stop()
        wait_for(lambda: filtered() == {100})
        daemon.start()
        wait_for(lambda: filtered() == {189})
        assert share(daemon) == approx(0.25, abs=0.001)
        cabc.kill()
    wait_for(lambda: share(daemon) == 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--source - --size 4x2", "frame 2 is short: 6 bytes, where 4x2 RGB24 takes 24"),
        ("--source - --size 4x2", "estimated saving: 75% of the LED current, 112 mA, about 420 mW"),
        ("--source - --size 0x2", "needs --size WxH"),
        ("--source - --size 4x2 -d panel", "the lights are: display"),
        ("--source /dev/fb99", "no way to compensate"),
    ],
)
def test_cabc_explains_itself(daemon, arguments, message):
    result = run("backlight-cabc", *arguments.split(), input=b"d" * 30, text=False, check=False)
    assert (result.returncode, message in result.stderr.decode()) == (1, True), result.stderr


@pytest.mark.needs("xvfb")
def test_under_x11_the_gamma_ramp_compensates_and_is_restored(daemon, spawn, folder, monkeypatch):
    spawn(
        ["Xvfb", "-displayfd", 1, "-nolisten", "tcp", "-noreset", "-screen", 0, "320x240x24"],
        log := folder / "x.log",
    )
    number = wait_for(lambda: [line for line in log.read_text().splitlines() if line.isdecimal()])[0]
    monkeypatch.setenv("DISPLAY", f":{number}")
    x = Display()
    root = x.screen().root
    [crtc] = root.xrandr_get_screen_resources().crtcs

    def paint(grey):
        root.change_attributes(background_pixel=grey * 0x010101)
        root.clear_area()
        x.sync()

    def ramp():
        return list(x.xrandr_get_crtc_gamma(crtc).blue)

    x.xrandr_set_crtc_gamma(crtc, 256, *[original := [code * 200 for code in range(256)]] * 3)
    paint(100)
    cabc = spawn(["backlight-cabc", "--source", "x11"], folder / "cabc.log")
    wait_for(lambda: ramp()[100] == approx(189 * 200, abs=200))
    assert share(daemon) == approx(0.25, abs=0.001)
    cabc.send_signal(signal.SIGKILL)
    cabc.wait()
    cabc = spawn(["backlight-cabc", "--source", "x11"], folder / "cabc.log")
    paint(200)
    wait_for(lambda: 0.5 < share(daemon) < 0.6)
    cabc.terminate()
    assert (cabc.wait(30), ramp()) == (0, original)
    x.close()


def test_the_examples_are_short():
    assert [len(path.read_text().splitlines()) < 25 for path in EXAMPLES.glob("*.[ps][yh]")] == [True] * 2


@pytest.mark.parametrize("example", ["cabc_kiosk.py"])
def test_ctrl_c_ends_an_example_without_a_traceback(daemon, example):
    with Terminal(sys.executable, EXAMPLES / example) as terminal:
        wait_for(lambda: daemon.get("display", "Gains"))
        terminal.process.send_signal(signal.SIGINT)
        assert (terminal.exit_status(), "Traceback" in terminal.output) == (0, False)


@pytest.mark.needs("ffmpeg")
def test_ffmpeg_through_the_filter(daemon, folder):
    run("ffmpeg", "-f", "lavfi", "-i", "color=0x646464:size=32x32:duration=0.2", folder / "grey.y4m")
    output = ("-f", "rawvideo", folder / "out.rgb")
    run(EXAMPLES / "cabc-play.sh", folder / "grey.y4m", *output, env=os.environ | {"SIZE": "16x16"})
    [grey] = set(
        run(
            "ffmpeg",
            "-i",
            folder / "grey.y4m",
            "-s",
            "16x16",
            "-f",
            "rawvideo",
            "-pix_fmt",
            "rgb24",
            "-",
            text=False,
        ).stdout
    )
    # YUV has rounded the grey, so it may be one step off.
    assert set((folder / "out.rgb").read_bytes()) == {{98: 185, 99: 187, 100: 189}[grey]}
    assert (folder / "out.rgb").stat().st_size >= 5 * 16 * 16 * 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("--keyboard display", "already the main light"), ("--reset -d nope", "nothing was learnt")],
)
def test_ambient_refuses_what_would_spoil_its_lessons(daemon, folder, arguments, message):
    assert message in run("backlight-ambient", "--state-dir", folder, *arguments.split(), check=False).stderr
