"""Reads coverage's JSON report. coverage's own threshold would mix statements in with the branches."""

import json
import sys

LEAST_SHARE = 0.95
# A chip's folder holds more than its driver. These are tested with the emulator, selftest and the config.
NOT_DRIVERS = ("/emulator.py", "/checks.py", "/settings.py")

files, status = json.load(sys.stdin)["files"], 0
for package in ("chips", "core"):
    summaries = [
        each["summary"]
        for path, each in files.items()
        if f"/{package}/" in path and not path.endswith(NOT_DRIVERS)
    ]
    covered, total = (sum(each[key] for each in summaries) for key in ("covered_branches", "num_branches"))
    print(f"{package}/: {covered} of {total} branches, {covered / total:.1%}")
    status |= covered < LEAST_SHARE * total
sys.exit(status)
