"""The last release's policies, taken from the git history, which a shallow clone lacks."""

import os
import sys

import pytest

from tests.policy.test_holds_programs import panel_ma, write_night
from tests.support.processes import PROJECT, run, wait_for

LAST_RELEASE = "4e9f00c"


@pytest.mark.needs("git")
@pytest.mark.cold_start
def test_the_last_releases_policies_work_with_this_daemon(daemon, spawn, folder):
    git = "git", "-c", f"safe.directory={PROJECT}", "-C", PROJECT
    archive = run(*git, "archive", f"{LAST_RELEASE}:daemon", "backlightd", text=False).stdout
    (old := folder / "old").mkdir()
    run("tar", "-x", "-C", old, input=archive, text=False)

    def start(name, *arguments):
        code = (
            f"import sys; sys.path.insert(0, '{old}'); from backlightd.policy.{name}.main import main; main()"
        )
        spawn([sys.executable, "-c", code, "--bus", daemon.address, *arguments], folder / f"{name}.log")

    os.mkfifo(touches := folder / "touches")
    (folder / "in_illuminance_input").write_text("100000\n")
    start("idle", "--input", touches, "--dim-after", "1h")
    start("ambient", "--sensor", folder, "--state-dir", folder)
    wait_for(lambda: panel_ma(daemon) == 25, "ambient's light")
    start("schedule", "--config", write_night(folder))
    wait_for(lambda: not panel_ma(daemon), "the scheduled dark")
    wait_for(
        lambda: "idle (awake)" in (status := daemon.ctl("status").stdout) and "schedule (dark)" in status
    )
    touches.write_text("x")
    wait_for(lambda: panel_ma(daemon) == 25, "the touch")
    daemon.ctl("idle", "off-after", "1s")
    wait_for(lambda: not panel_ma(daemon), "idle's dark")
    daemon.ctl("idle", "off")
    assert panel_ma(daemon) == 25
    daemon.ctl("set", "40%")
    wait_for((folder / "ambient.json").exists, "ambient to learn")
