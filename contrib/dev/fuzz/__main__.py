"""A finding is written to tests/findings, where the tests replay it from then on."""

import hashlib
import importlib
import sys
import tempfile
from pathlib import Path
from typing import Any

atheris: Any = importlib.import_module("atheris")
with atheris.instrument_imports(include=["backlightd", "fuzz"]):
    from fuzz import targets

PROJECT = Path(__file__).parents[3]
VALUES = (
    "+10%",
    "12,5 %-",
    "300ms",
    "1h 30min",
    "3,600s",
    "never",
    "30 percent",
    "a, b",
    "#ff8000",
    "0:10%,1k:50%,1e4:1",
)
CAPTURES = (
    "$comment 1/1 channels at 24 MHz $end $timescale 100 ps $end $scope module a $end $var wire 1 ! D0 $end\n"
    "$var real 64 % ma $end $upscope $end $enddefinitions $end\n"
    "#0 0! r1.5 %\n#400000000 1!\n#400500000 b0 !\n#400510000 1!\n",
    "; Channels (2/2): D0, D1\nMETA samplerate: 1000\nlogic,logic\n0,1\n0,1\n0,1\n1,1\n0,0\n1,0\n",
    "; Samplerate: 24 MHz\nnanoseconds,logic,Trigger\n41,1,0\n82,0,0\n4100,1,0\n",
    'Time [s],"Channel 0"\r\n-0.04,0\r\n0.0,1\r\n0.00005,0\r\n0.000052,1\r\n0.01,1\r\n',
)
WORDS = (
    "&a ",
    "*a",
    "<<: ",
    "---",
    "!!",
    "\\t",
    "0x",
    "1e",
    "NaN",
    "Infinity",
    "null",
    "[]",
    "{}",
    "%",
    "\\xff\\xfe",
)


def run_and_keep_findings(data: bytes) -> None:
    """libFuzzer saves a finding only as it exits, and its own alarm signal can kill it before that."""
    try:
        targets.run(data)
    except Exception:
        # This is libFuzzer's name for the file, so no finding is saved twice.
        (PROJECT / f"tests/findings/crash-{hashlib.sha1(data).hexdigest()}").write_bytes(data)
        raise


with tempfile.TemporaryDirectory() as folder:
    boards = [*PROJECT.glob("config/boards/*"), *PROJECT.glob("tests/compat/*/*.yaml")]
    seeds = [b"\0" + path.read_bytes() for path in boards] + [b"\1" + value.encode() for value in VALUES]
    seeds += [b"\2" + path.read_bytes() for path in PROJECT.glob("tests/compat/*/*.json")]
    seeds += [b"\3" + capture.encode() for capture in CAPTURES]
    (corpus := Path(folder, "corpus")).mkdir()
    for index, seed in enumerate(seeds):
        (corpus / str(index)).write_bytes(seed)
    (words := Path(folder, "words")).write_text(
        "".join(f'"{word}"\n'.replace("\\t", "\\x09") for word in WORDS)
    )
    options = [f"-dict={words}", f"-artifact_prefix={PROJECT}/tests/findings/", "-timeout=5", "-max_len=2048"]
    atheris.Setup([*sys.argv, *options, str(corpus)], run_and_keep_findings)
    atheris.Fuzz()
