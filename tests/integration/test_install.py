import os
import sys

import pytest

from backlightd.chips.registry import MODELS
from backlightd.config.loader import load_config
from tests.support.processes import PROJECT, run


@pytest.mark.parametrize("board", sorted((PROJECT / "config/boards").iterdir()), ids=lambda path: path.name)
def test_each_example_board_is_valid(board):
    assert load_config(board, MODELS).warnings == ()


@pytest.mark.needs("package-index", "systemd-python")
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
    assert "import re\n" not in command.with_name("backlightctl").read_text()
    assert "backlightd" in run(stage / "opt/bl/lib/backlightd/bin/python", command, "--version").stdout
    run(PROJECT / "contrib/install", "--uninstall", env=environment)
    assert [path for path in stage.rglob("*") if not path.is_dir()] == [config]
    assert config.read_text() == "mine"


def test_an_image_builder_gets_the_system_files_from_the_sdist_with_no_path_of_its_host(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "sdist", "-d", folder, cwd=PROJECT)
    run("tar", "-xf", *folder.glob("*.tar.gz"), "-C", folder)
    [source], stage = folder.glob("backlightd-*/"), folder / "stage"
    # With no Python to be had, there can be no venv and no pip.
    environment = os.environ | {"DESTDIR": str(stage), "PREFIX": "/usr", "PYTHON": "/no/python"}
    run(source / "contrib/install", "--files-only", env=environment)
    files = {str(path.relative_to(stage)): path.read_text() for path in stage.rglob("*") if not path.is_dir()}
    assert "\nExecStart=/usr/bin/backlightd\n" in files["usr/lib/systemd/system/backlightd.service"]
    assert {"usr/lib/udev/rules.d/99-backlightd.rules", "usr/share/man/man8/backlightd.8"} < files.keys()
    assert [name for name in files if name.startswith(("usr/bin", "usr/lib/backlightd"))] == []
    assert [name for name, text in files.items() if str(folder) in text or str(PROJECT) in text] == []
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=source)
    assert [path.name.split("-")[2:4] for path in folder.glob("*.whl")] == [["cp311", "abi3"]]


@pytest.mark.parametrize(
    ("release", "options", "is_refused"),
    [
        ("ID=debian\nVERSION_CODENAME=bookworm", [], True),
        ("ID=raspbian\nVERSION_CODENAME=bookworm", ["--lint"], True),
        ("ID=linuxmint\nVERSION_CODENAME=wilma\nUBUNTU_CODENAME=noble", [], True),
        ("ID=debian\nVERSION_CODENAME=bookworm", ["--arch", "arm64"], False),
        ("ID=raspbian\nVERSION_CODENAME=trixie", [], False),
    ],
)
@pytest.mark.needs("dpkg-dev")
def test_row_102_a_system_that_could_not_install_the_package_is_told_at_once(
    folder, release, options, is_refused
):
    # The list of build tools is left out of the copy, so a build that is allowed ends at its first step.
    run(
        "cp", "--parents", "contrib/run", "contrib/lib.sh", "contrib/packaging/build-deb", folder, cwd=PROJECT
    )
    (folder / "os-release").write_text(f"{release}\n")
    environment = os.environ | {"OS_RELEASE": str(folder / "os-release")}
    errors = run(folder / "contrib/run", "deb", *options, env=environment, check=False).stderr
    assert ("sudo contrib/install" in errors, "build-tools" in errors) == (is_refused, not is_refused)
