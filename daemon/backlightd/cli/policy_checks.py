"""`doctor`'s checks of the policies: which of them run, and whether their settings files are valid."""

import contextlib
import importlib
import logging
import logging.handlers
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from backlightd.cli.printing import not_running
from backlightd.errors import BacklightError

OK, WARN, FAIL = "ok", "warn", "FAIL"
POLICIES_FOLDER = Path(__file__).parents[1] / "policy"


def own_policies() -> list[str]:
    """Return the names of the policies that come with backlightd."""
    return sorted(path.parent.name for path in POLICIES_FOLDER.glob("*/main.py"))


# Each of these policies has NAME.yaml, and perhaps NAME.env. Its package has `main.make_parser` and
# `settings.settings_of`.
POLICIES_WITH_FILES = [name for name in own_policies() if (POLICIES_FOLDER / name / "settings.py").exists()]
# The slips in a NAME.env that make systemd drop its options without a word. Each pattern ends on the faulty line. Any
# other mistake in that file stops the policy, whose log then names it.
_SILENT_SLIPS = {
    rb"\A\xef\xbb\xbf": "systemd ignores a line that starts with a byte order mark (BOM); save the file without one",
    rb"\A[^\0]*\0": "systemd cannot read UTF-16, so the options are ignored; save the file as UTF-8",
    rb"^\s*export\b": "systemd ignores a line that starts with export; remove that word",
    rb"^[ \t]*(?!OPTIONS\b)((?i:options?|opts)\s*=|\w+\s*=.*--)": "the service ignores this name; write OPTIONS=",
    rb"(?<!\\\n)^[ \t]*-": "systemd ignores this line; write OPTIONS= before the options, on one line",
    rb"^\s*OPTIONS\s*=(?s:.*)^\s*OPTIONS\b": "this replaces the options of an earlier line; put all on one line",
}


class Finding(NamedTuple):
    """One line of what `doctor` prints."""

    status: str
    check: str
    detail: str


def check_running(
    reports: list[dict[str, Any]], pauses: dict[str, float], folder: Path, bus: str
) -> Iterator[Finding]:
    for report in reports:
        name, problems = report["Name"], report.get("Problems", [])
        detail = f"{name} is running ({report['State']}) on {', '.join(report['Lights']) or 'no light'}"
        texts = [detail, *report.get("Remarks", []), *problems]
        if name in pauses:
            texts.append(f"end the pause with: backlightctl resume {name}")
        yield Finding(WARN if problems or not report["Lights"] else OK, "policies", "; ".join(texts))
    if not reports:
        yield Finding(OK, "policies", "none is running")
    for name in POLICIES_WITH_FILES:
        files = [path for path in (folder / f"{name}.yaml", folder / f"{name}.env") if os.path.exists(path)]
        if files and all(report["Name"] != name for report in reports):
            log = f"if it has failed, see: journalctl -u backlight-{name}"
            yield Finding(WARN, "policies", f"{files[0]} exists, but {not_running(name, bus)}; {log}")


def check_files(folder: Path) -> Iterator[Finding]:
    for name in POLICIES_WITH_FILES:
        settings, options = folder / f"{name}.yaml", folder / f"{name}.env"
        files = [path for path in (settings, options) if os.path.exists(path)]
        if hidden := [path for path in files if not os.access(path, os.R_OK)]:
            yield Finding(WARN, name, f"you may not read {hidden[0]}; run this with sudo to check it")
        elif files:
            findings = list(_check_options(name, options)) if options in files else []
            if settings in files:
                findings += _check_settings(name, settings)
            yield from findings or (Finding(OK, name, str(path)) for path in files)


def _check_options(name: str, path: Path) -> Iterator[Finding]:
    try:
        data = path.read_bytes().replace(b"\r\n", b"\n")
    except OSError as error:
        yield Finding(FAIL, name, f"{path}: cannot read the service's options: {error.strerror}")
        return
    for pattern, problem in _SILENT_SLIPS.items():
        for found in re.finditer(pattern, data, re.MULTILINE):
            line = data.count(b"\n", 0, found.end()) + 1
            yield Finding(WARN, name, f"{path}:{line}: {problem}")


def _check_settings(name: str, path: Path) -> Iterator[Finding]:
    main, reader = (
        importlib.import_module(f"backlightd.policy.{name}.{each}") for each in ("main", "settings")
    )
    try:
        with _logged_warnings() as warnings:
            reader.settings_of(main.make_parser().parse_args(["--config", str(path)]))
    except BacklightError as error:
        yield from (Finding(FAIL, name, line) for line in str(error).splitlines())
    else:
        yield from (Finding(WARN, name, record.getMessage()) for record in warnings)


@contextlib.contextmanager
def _logged_warnings() -> Iterator[list[logging.LogRecord]]:
    handler = logging.handlers.BufferingHandler(capacity=1000)
    logging.root.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logging.root.removeHandler(handler)
