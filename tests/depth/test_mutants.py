"""Breaks each timing constant in a copy of the package, and expects a test to notice."""

import os
import re
import shutil
import sys

import pytest

from tests.support.processes import PROJECT, run

PACKAGE = PROJECT / "daemon/backlightd"
CONSTANT = re.compile(r"(?m)^(?:T_\w+ = )*(T_\w+(?:_NS|_US|_MS|_NF|_FARAD)|BAUD|OSCILLATOR_HZ) = ([0-9_e]+)")
# A driver's margin can hide a small change, so each of these is a value just on the wrong side of the chip's limit.
WRONG = {
    "chips/cat3649/driver.py": {
        "T_PHASE_MIN_NS": 100,
        "T_LOW_MAX_US": 2010,
        "T_WAKE_US": 35,
        "T_SHUTDOWN_MS": 29,
        "T_POWER_UP_US_PER_NF": 280,
    },
    "chips/ncp5612/driver.py": {
        "T_PHASE_MIN_NS": 1100,
        "T_PHASE_MAX_US": 85,
        "T_LATCH_MAX_US": 280,
        "T_IDLE_US": 0,
        "T_OFF_US": 450,
    },
    "chips/n64l1603/driver.py": {"T_RESET_NS": 5},
    "chips/n64l1603/plan.py": {"OSCILLATOR_HZ": 150},
    "hw/uart.py": {"BAUD": 9600},
}


def mutants():
    for path in sorted(
        path for folder in ("chips", "hw", "emulator") for path in (PACKAGE / folder).rglob("*.py")
    ):
        module = str(path.relative_to(PACKAGE))
        for name, value in CONSTANT.findall(path.read_text()):
            wrong = round(float(value) * 1.2) if "emulator" in module else WRONG[module][name]
            yield pytest.param(module, name, value, wrong, id=f"{module}:{name}")


@pytest.mark.parametrize(("module", "name", "value", "wrong"), list(mutants()))
def test_a_broken_timing_constant_fails_a_test(module, name, value, wrong, tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "backlightd", ignore=shutil.ignore_patterns("__pycache__"))
    path = tmp_path / "backlightd" / module
    path.write_text(path.read_text().replace(f"{name} = {value}", f"{name} = {wrong}"))
    tests = ["tests/emulator", "tests/chips", "tests/hw/test_uart.py", "tests/core/test_blink.py"]
    tests += ["--ignore=tests/chips/counter", "--ignore=tests/chips/pwm"]  # They have none of these.
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    command = (sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", *tests)
    assert (
        run(*command, cwd=PROJECT, env=environment, check=False, timeout=600).returncode
        == pytest.ExitCode.TESTS_FAILED
    )
