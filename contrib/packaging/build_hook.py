"""Gives the wheel its programs, and compiles the native burst into it.

Without a compiler the wheel is pure, and uses the Python loop.
"""

import os
import runpy
import shlex
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

SOURCE = "daemon/backlightd/hw/_burst.c"
MODULE = "backlightd/hw/_burst.abi3.so"


class ProgramsHook(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        # hatchling loads this file by its path, so its neighbours cannot be imported.
        metadata["scripts"] = runpy.run_path(f"{self.root}/contrib/packaging/programs.py")["ENTRY_POINTS"]


def compile_command(source: Path, target: Path) -> list[str]:
    """The usual variables apply, so that a distribution can cross-compile and harden it."""
    compiler = os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc"
    flags = [os.environ.get(name, "") for name in ("CPPFLAGS", "CFLAGS", "LDFLAGS")]
    words = shlex.split(" ".join([compiler, "-O2 -Wall -Wextra -shared -fPIC", *flags]))
    return [*words, "-isystem", sysconfig.get_path("include"), str(source), "-o", str(target)]


class NativeBurstHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        wanted = os.environ.get("BACKLIGHTD_BURST")
        if wanted == "python":
            return
        self._scratch = tempfile.TemporaryDirectory()
        folder = Path(self.root, "daemon") if version == "editable" else Path(self._scratch.name)
        target = folder / MODULE
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            subprocess.run(compile_command(Path(self.root, SOURCE), target), check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            if wanted == "native":
                raise
            self.app.display_warning(
                f"The native burst is left out, and the Python loop will be used: {error}"
            )
            return
        if version != "editable":
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data |= {"pure_python": False, "tag": f"cp311-abi3-{platform}"}
            build_data["force_include"][str(target)] = MODULE
