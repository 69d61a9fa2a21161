"""The everyday commands take a short way round argparse, asyncio and the D-Bus library, and must not show it."""

import contextlib
import functools
import io
import json
import random
import re
import select
import socket
import sys
import threading

import pytest
from dbus_next._private.unmarshaller import Unmarshaller
from hypothesis import given
from hypothesis import strategies as st

from backlightd import names
from backlightd.cli import full_parser, quick_parser
from backlightd.client import Client, connect
from backlightd.dbus import direct, wire
from backlightd.dbus.calls import plain
from backlightd.errors import BusError
from tests.support.processes import BIN, run

PRESSES = [
    "set +5%",
    "-q s 5%-",
    "set -10%",
    "-d logo set 3",
    "get",
    "max",
    "on",
    "off",
    "toggle",
    "--fade 5ms off",
]
PLAIN_WORDS = """
    set s get g max on off toggle info gain 5 5% +5% 5%- -5% -5 -.5 - -- % logo = -x --x
    -l -d -c -p -P -n -e -s -r -q -m -h -qm -qn -qn5 -n5% -dlogo -d=logo -q=1 -q-m -qd -q5 -ne -sr
    --list --device --device=logo --device= --dev --json --json=1 --fade --fade=1s --bus --min-value
"""
WORDS = [*PLAIN_WORDS.split(), "", "-5 %", "-q m", "a b"]


@pytest.mark.parametrize("words", PRESSES)
def test_a_key_press_loads_nothing_heavy(daemon, words):
    code = "import sys; at_start = {*sys.modules}; from backlightd.cli.main import main; main(); "
    code += "print(*{*sys.modules} - at_start, file=sys.stderr)"
    loaded = set(run(sys.executable, "-c", code, "--bus", daemon.address, *words.split()).stderr.split())
    assert "backlightd.client" in loaded
    heavy = {
        "asyncio",
        "dbus_next",
        "argparse",
        "contextlib",
        "functools",
        "re",
        "typing",
        "enum",
        "socket",
        "json",
        "yaml",
    }
    assert loaded & heavy == set()


def test_a_line_that_the_quick_parser_takes_means_what_it_means_to_argparse(monkeypatch):
    # Building argparse's parsers takes far longer than parsing a line with them.
    for name in ("make_parser", "command_parser"):
        monkeypatch.setattr(full_parser, name, functools.cache(getattr(full_parser, name)))
    choose, taken = random.Random(0), set()
    for _ in range(6000):
        words, place = choose.choices(WORDS, k=choose.randint(0, 4)), choose.randint(0, 4)
        words[place:place] = choose.choice([[], ["get"], ["set", "5%"]])
        if quick := quick_parser.parse(words):
            with contextlib.redirect_stderr(io.StringIO()):
                options, name = full_parser.parse(words)
            assert (vars(quick[0]), quick[1]) == (vars(options), name), words
            taken.add(tuple(words))
    assert len(taken) > 500


@given(st.text("az09_-A é\n", max_size=4))
def test_names_are_told_without_the_pattern_as_with_it(text):
    assert names.is_name(text) == bool(re.fullmatch(names.NAME_PATTERN, text))


def test_output_errors_and_status_are_those_of_the_librarys_way(start_daemon):
    lines = [
        *PRESSES,
        "-m set 1",
        "--json set 7%",
        "-l",
        "-d nix set +1",
        "-d l*o set +1",
        "-d B/ off",
        "-c leds -P g",
    ]
    lines += ["-s set 9%", "-r", "-pm set 1", "-n 4 set 1", "set x", "-d keyboard::kbd_backlight s +1"]
    outcomes = []
    for suffix in ("", ";"):  # A list of addresses is the library's.
        daemon = start_daemon()

        def ctl(line, daemon=daemon, suffix=suffix):
            result = run(BIN / "backlightctl", "--bus", daemon.address + suffix, *line.split(), check=False)
            return (
                line,
                result.returncode,
                result.stdout,
                result.stderr.replace("bus;", "bus"),
            )

        outcomes.append([ctl(line) for line in lines])
        daemon.inject("dimmer", "unplug", 1)
        outcomes[-1].append(ctl("-d logo set +9%"))
        daemon.stop()
        outcomes[-1].append(ctl("set +1"))
    assert outcomes[0] == outcomes[1]
    assert [status for _, status, _, _ in outcomes[0]].count(1) == 5


@contextlib.contextmanager
def serving(path, serve):
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(path))
        listener.listen()
        listener.settimeout(30)

        def accept():
            with listener.accept()[0] as peer:
                serve(peer)

        (thread := threading.Thread(target=accept)).start()
        yield f"unix:path={path}"
        thread.join()


@pytest.mark.parametrize(
    ("words", "trips"),
    [
        ("-d logo get", 1),
        ("get", 2),
        ("-d display toggle", 2),
    ],
)
def test_round_trips(daemon, folder, words, trips):
    writes = []

    def relay(peer):
        with socket.socket(socket.AF_UNIX) as bus:
            bus.connect(str(folder / "bus"))
            while data := (source := select.select([peer, bus], [], [], 30)[0][0]).recv(1 << 16):
                writes.extend([data] if source is peer else [])
                with contextlib.suppress(ConnectionError):
                    (bus if source is peer else peer).sendall(data)

    with serving(folder / "relay", lambda peer: _until_reset(relay, peer)) as address:
        run(BIN / "backlightctl", "--bus", address, *words.split())
    assert len(writes) == trips


def _until_reset(serve, peer):
    with contextlib.suppress(ConnectionResetError):
        serve(peer)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (b"", "hung up during authentication; start D-Bus"),
        (b"REJECTED EXTERNAL\r\n", "authentication failed"),
    ],
)
def test_a_bus_that_turns_us_away_is_one_line(folder, answer, message):
    with serving(folder / "rude", lambda peer: (peer.recv(1 << 16), peer.sendall(answer))) as address:
        result = run(BIN / "backlightctl", "--bus", address, "get", check=False)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert message in result.stderr


async def test_a_connection_is_closed_when_its_block_fails_and_the_error_goes_on(bus):
    manager = connect(bus)
    assert type(manager).__module__ == "contextlib"
    with pytest.raises(ZeroDivisionError):
        async with manager as client:
            raise ZeroDivisionError
    assert client.connection.closed.is_set()


async def test_both_connections_read_the_whole_api_alike_and_time_out_alike(daemon, client):
    daemon.light("logo", "SetGain", "sduu", "a", 0.5, 0, 99)
    daemon.light("logo", "SetBrightness", "du", 1, 60_000)
    with contextlib.closing(direct.DirectConnection(daemon.address)) as connection:
        quick = Client(connection)
        for path in (
            names.ROOT_PATH,
            names.object_path("light", "display"),
            names.object_path("chip", "keys"),
        ):
            ours, theirs = direct.run(quick.properties(path, "")), await client.properties(path, "")
            assert json.dumps(ours) == json.dumps(theirs)
        assert direct.run(quick.objects()).keys() == (await client.objects()).keys()
        with pytest.raises(BusError, match=r"did not answer Wait in 0\.05 s"):
            direct.run(quick.call(names.object_path("light", "logo"), f"{names.LIGHT}.Wait", timeout_s=0.05))


@given(
    st.dictionaries(st.text("abé"), st.floats(allow_nan=False)),
    st.integers(-(1 << 31), 1 << 30),
    st.booleans(),
)
def test_the_library_reads_what_is_packed_without_it(shares, count, flag):
    body = [flag, shares, count, wire.Variant("b", flag), [0.5, 1.0, 0.0], [], "é"]
    header = wire.Header(
        wire.METHOD_CALL, 0, "/c", "d.e", "F", destination="a.b", signature="ba{sd}iv(ddd)ads"
    )
    message = Unmarshaller(io.BytesIO(wire.pack(header, 9, body))).unmarshall()
    assert (message.serial, message.destination, message.path, message.member) == (9, "a.b", "/c", "F")
    assert [list(each) if isinstance(each, tuple) else plain(each) for each in message.body] == [
        *map(plain, body)
    ]
