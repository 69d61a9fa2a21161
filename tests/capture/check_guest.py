"""Decodes what tests/arm/test_captures.py has left in $VM_RESULTS, once the real sigrok-cli has converted it."""

import json
import os
from pathlib import Path

import pytest

from tests.support.processes import BIN, run

RESULTS = Path(os.environ["VM_RESULTS"])
pytestmark = [pytest.mark.needs("sigrok"), pytest.mark.parametrize("output", ["vcd", "csv"])]


def decode(name, output, folder):
    capture = folder / f"capture.{output}"
    run("sigrok-cli", "-I", "vcd", "-i", RESULTS / f"{name}.vcd", "-O", output, "-o", capture, timeout=600)
    options = ["--json", "--config", RESULTS / "board.yaml", name.removesuffix("-stalled"), capture]
    done = run(BIN / "backlightctl", "decode", *options, check=False, timeout=600)
    capture.unlink()
    return done.returncode, json.loads(done.stdout), json.loads((RESULTS / f"{name}.json").read_text())


@pytest.mark.parametrize("chip", ["panel", "keys", "gauge"])
def test_each_of_a_thousand_changes_has_the_current_that_was_asked_for(chip, output, tmp_path):
    status, decoded, facts = decode(chip, output, tmp_path)
    assert [change["current_ma"] for change in decoded["changes"]] == facts["currents_ma"]
    assert (status, decoded["violations"]) == (0, [])


@pytest.mark.parametrize("chip", ["panel", "keys"])
def test_a_stall_is_found_where_it_was_and_the_daemon_has_mended_it(chip, output, tmp_path):
    status, decoded, facts = decode(f"{chip}-stalled", output, tmp_path)
    spans_s = [(each["time_s"] - each["measured_s"], each["time_s"]) for each in decoded["violations"]]
    assert any(start_s < stall_s < end_s for start_s, end_s in spans_s for stall_s in facts["stalls_s"])
    assert (status, decoded["changes"][-1]["current_ma"]) == (1, facts["last_ma"])
