"""Reads coverage's JSON report. coverage's own threshold would mix statements in with the branches."""

import json
import sys

LEAST_SHARE = 0.95

files, status = json.load(sys.stdin)["files"], 0
for package in ("chips", "core"):
    summaries = [each["summary"] for path, each in files.items() if f"/{package}/" in path]
    covered, total = (sum(each[key] for each in summaries) for key in ("covered_branches", "num_branches"))
    print(f"{package}/: {covered} of {total} branches, {covered / total:.1%}")
    status |= covered < LEAST_SHARE * total
sys.exit(status)
