"""Hostile sizes, tried under a cap on memory and CPU time."""

import resource

import pytest

from tests.support.boards import THREE_CHIPS, dimmers
from tests.support.processes import BIN, run

LAUGHS = "x-0: &a0 [a, a]\n" + "".join(f"x-{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 60))
MERGES = "x-0: &a0 {a: 1}\n" + "".join(f"x-{n}: &a{n} {{<<: [*a{n - 1}, *a{n - 1}]}}\n" for n in range(1, 60))
CASES = {
    "size": ("#" * (1 << 21), "limit of 1 MiB"),
    "nesting": ("chips: " + "[\n " * 300_000, "deeper than the limit of 16"),
    "nesting on one line": ("chips: " + "[" * 500_000, "nest"),  # Some versions of libyaml notice first.
    "aliases": (LAUGHS, "limit of 100000 values"),
    "merges": (MERGES, "limit of 100000 values"),
    "cycle": ("chips: &a {x: *a}", "no anchor &a"),
    "lights": (dimmers(2049), "limit of 2048"),
    "name": (THREE_CHIPS.replace("logo", "a" * 49), "limit of 48 characters"),
    "number": (THREE_CHIPS.replace("10000", "9" * 900_000), "1 to 128"),
    "spaces": ("a:" + " " * 900_000 + "b\n\t" + " " * 9000 + "[", "tab"),
    "mistakes": (
        THREE_CHIPS + "".join(f"  l{n}: {{chip: {'x' * 100}{n}, k{n}: 1}}\n" for n in range(2000)),
        "more problems",
    ),
    "keys": ("".join(f"key{n}: 1\n" for n in range(45_000)), "more problems"),
}


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (200 << 20,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


@pytest.mark.parametrize("case", CASES)
def test_a_config_past_a_limit_is_refused_with_the_limit(case, tmp_path):
    text, message = CASES[case]
    (tmp_path / "board.yaml").write_text(text)
    result = run(
        BIN / "backlightd", "--check", "--config", tmp_path / "board.yaml", preexec_fn=capped, check=False
    )
    assert (result.returncode, message in result.stderr) == (78, True), result.stderr[:500]
    assert len(result.stderr) < 40_000


def test_an_endless_file_is_refused():
    assert (
        run(BIN / "backlightd", "--check", "--config", "/dev/zero", preexec_fn=capped, check=False).returncode
        == 78
    )
