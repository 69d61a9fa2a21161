"""Figures that need a real kernel. `guest` measures them inside the virtual machine."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path

from bench.report import DOCS, Row, ratio_row


async def measure(scale: float) -> AsyncIterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        command = [str(DOCS.parent / "tests/vm/machine/boot"), f"python -m bench.guest {scale}"]
        subprocess.run(command, env=os.environ | {"VM_RESULTS": folder}, stdout=sys.stderr, check=True)
        us = json.loads(Path(folder, "figures.json").read_text())
    yield ratio_row("An edge", us["edge"], us["set_value"], "µs", "`LineRequest.set_value`", 1 / 3)
    yield Row("An edge in a burst, with its two clock readings and its checks", f"{us['checked']:.3g} µs")
    yield ratio_row("An authorized SetBrightness", us["daemon"], us["logind"], "µs", "logind's, on a LED", 1)
