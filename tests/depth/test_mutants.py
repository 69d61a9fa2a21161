"""Breaks each timing constant in a copy of the package, and expects a test to notice.

Every number that a driver or an emulator gives a name to counts as timing, whatever that name is, unless NOT_TIMING
lists it. So a new constant needs no entry here, and cannot be overlooked.
"""

import ast
import importlib.util
import math
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from backlightd.chips.registry import MODELS
from tests.support.processes import PROJECT, run

PACKAGE = PROJECT / "daemon/backlightd"
# These files of a chip's folder take no part in driving it.
NOT_DRIVING = ("__init__.py", "settings.py", "checks.py")
NOT_TIMING = {
    "chips/cat3649/driver.py": "COUNT_CURRENTS_MA PWM_LEVELS MIN_DUTY PWM_COUNTS MODES HEADROOM_VOLTS",
    "chips/cat3649/emulator.py": "TABLE_6_TENTHS_MA RATINGS",
    "chips/counting.py": "SHUT_DOWN MAX_ATTEMPTS",
    "chips/kernel/driver.py": "STAND_IN_MAX_VALUE MAX_WARNINGS",
    "chips/kernel/emulator.py": "AMDGPU_FULL_SIGNAL",
    "chips/kernel/led_set.py": "MAX_NAMES_SHOWN",
    "chips/kernel/scale.py": "scale_of",
    "chips/n64l1603/driver.py": "MAX_ATTEMPTS STANDBY_MA",
    "chips/n64l1603/emulator.py": "AFTER_RESET DEFAULT_LOAD_MA V_POR_VOLTS V_CC_MAX_VOLTS T_J_MAX_CELSIUS I_OL_MAX_MA",
    "chips/n64l1603/plan.py": "CHANNELS FULL SELECT_OFF DIMMING_PRESCALE PIN_MARK",
    "chips/n64l1603/registers.py": "INPUT0 FLAG_CANDIDATES TRANSFER_OVERHEAD_BYTES",
    "chips/ncp5612/driver.py": "STEP_CURRENTS_MA NOMINAL_RBIAS_OHMS ICON_CURRENTS_MA OPERATING_MA MODES "
    "MIN_HEADROOM_VOLTS FRAMES_PER_ROUND",
    "chips/ncp5612/emulator.py": "ICON_UA_BY_PULSES BACKLIGHT_MA_BY_PULSES RATINGS",
    "chips/pump.py": "OFF UNKNOWN",
    "chips/pwm/driver.py": "MAX_LEVELS",
}
# An emulator's constants are the datasheet's limits, so a small change must show. A driver's have a margin, and so
# are tried ten times too large and then ten times too small.
EMULATOR_FACTORS, DRIVER_FACTORS = (1.2,), (10, 0.1)
# A sharper test than those factors: each of these is just on the wrong side of the chip's limit.
JUST_WRONG = {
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
    "chips/driver.py": {"T_ENABLE_MS": 5},
    "chips/counter/driver.py": {"SHUTDOWN_MARGIN": 0.95},
    "chips/n64l1603/driver.py": {"T_RESET_NS": 5},
    "chips/n64l1603/plan.py": {"OSCILLATOR_HZ": 150},
    "hw/uart.py": {"BAUD": 9600, "ADAPTER_DELAY_NS": 0, "BITS_PER_BYTE": 1},
}


def numbers_in(node):
    return [
        each for each in ast.walk(node) if isinstance(each, ast.Constant) and type(each.value) in (int, float)
    ]


def constants_of(tree):
    """The assignments of numbers in a module and in its classes, by the first name that each assigns."""
    bodies = [tree.body, *(node.body for node in tree.body if isinstance(node, ast.ClassDef))]
    assignments = [node for body in bodies for node in body if isinstance(node, ast.Assign)]
    # In a class, an annotated assignment is a field's default.
    assignments += [node for node in tree.body if isinstance(node, ast.AnnAssign) and node.value]
    return {re.search(r"\w+", ast.unparse(node))[0]: node for node in assignments if numbers_in(node.value)}


def all_constants():
    for path in sorted([*PACKAGE.glob("chips/**/*.py"), PACKAGE / "hw/uart.py"]):
        if path.name not in NOT_DRIVING:
            module = str(path.relative_to(PACKAGE))
            yield from ((module, name) for name in constants_of(ast.parse(path.read_text())))


def mutants_of(module, name, source):
    """Yields the source with this constant broken, once for each way of breaking it."""
    if name in JUST_WRONG.get(module, {}):
        tree = ast.parse(source)
        constants_of(tree)[name].value = ast.Constant(JUST_WRONG[module][name])
        yield ast.unparse(tree)
        return
    for factor in EMULATOR_FACTORS if module.endswith("emulator.py") else DRIVER_FACTORS:
        tree = ast.parse(source)
        for number in numbers_in(constants_of(tree)[name].value):
            # Rounding up keeps an interval above 0, which would make a test spin for minutes.
            scaled = number.value * factor
            number.value = math.ceil(round(scaled, 6)) if isinstance(number.value, int) else scaled
        yield ast.unparse(tree)


def run_tests_of(module, folder):
    """Returns pytest's exit status, for the copy of the package in this folder."""
    # A run ends at its first failure, so the tests that are most likely to fail come first.
    own_folder = PROJECT / "tests" / Path(module).parent
    tests = [own_folder] if own_folder.name in MODELS and own_folder.exists() else []
    tests += ["tests/emulator", "tests/hw/test_uart.py", "tests/core/test_blink.py"]
    tests += [
        f"tests/chips/test_{name}.py"
        for name in ("one_wire", "features", "contract", "stalls", "slow_processor", "unrolled", "enable")
    ]
    command = (sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", *tests)
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return run(*command, cwd=PROJECT, env=environment, check=False, timeout=600).returncode


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(PACKAGE, tmp_path / "backlightd")


def test_the_tests_pass_on_a_copy_in_which_nothing_is_broken(copy):
    assert run_tests_of("chips/driver.py", copy.parent) == pytest.ExitCode.OK


def test_the_tables_here_name_only_constants_that_exist():
    listed = {(module, name) for module, names in NOT_TIMING.items() for name in names.split()}
    listed |= {(module, name) for module, values in JUST_WRONG.items() for name in values}
    assert listed - set(all_constants()) == set()


def test_a_new_constant_is_found_and_broken_whatever_its_name_and_form():
    source = "pause = 20 * MS\nLIMITS: Timing = Timing(300, 1e3)\nNAME = 'a'\nclass A:\n    gap = 50"
    assert list(constants_of(ast.parse(source))) == ["pause", "gap", "LIMITS"]
    larger, smaller = mutants_of("chips/new/driver.py", "LIMITS", source)
    assert ("Timing(30, 100.0)" in smaller, "Timing(3000, 10000.0)" in larger) == (True, True)


@pytest.mark.parametrize(
    ("module", "name"),
    [(module, name) for module, name in all_constants() if name not in NOT_TIMING.get(module, "").split()],
)
def test_a_broken_timing_constant_fails_a_test(module, name, copy):
    for mutant in mutants_of(module, name, (PACKAGE / module).read_text()):
        (copy / module).write_text(mutant)
        # Python would take the last mutant's bytecode for this one if both had the same size and second.
        Path(importlib.util.cache_from_source(copy / module)).unlink(missing_ok=True)
        if run_tests_of(module, copy.parent) == pytest.ExitCode.TESTS_FAILED:
            return
    pytest.fail(f"no test notices a change of {name}; add one, or list it in NOT_TIMING if it is no time")
