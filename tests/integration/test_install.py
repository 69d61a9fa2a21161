import os
import sys

import pytest

from backlightd.chips.registry import currents_of
from backlightd.config.loader import load_config
from tests.support.processes import PROJECT, run


@pytest.mark.parametrize("board", sorted((PROJECT / "config/boards").iterdir()), ids=lambda path: path.name)
def test_each_example_board_is_valid(board):
    assert load_config(board, currents_of).warnings == ()


def test_a_staged_install_and_uninstall_never_touch_the_config(folder):
    stage = folder / "a stage"
    config = stage / "etc/backlightd/backlightd.yaml"
    config.parent.mkdir(parents=True)
    config.write_text("mine")
    environment = os.environ | {"DESTDIR": str(stage), "PREFIX": "/opt/bl", "PYTHON": sys.executable}
    run(PROJECT / "contrib/install", env=environment, timeout=600)
    assert (
        "\nExecStart=/opt/bl/bin/backlightd\n"
        in (stage / "etc/systemd/system/backlightd.service").read_text()
    )
    command = stage / "opt/bl/bin/backlightd"
    assert command.read_text().startswith("#!/opt/bl/lib/backlightd/bin/python\n")
    assert "backlightd" in run(stage / "opt/bl/lib/backlightd/bin/python", command, "--version").stdout
    run(PROJECT / "contrib/install", "--uninstall", env=environment)
    assert [path for path in stage.rglob("*") if not path.is_dir()] == [config]
    assert config.read_text() == "mine"
