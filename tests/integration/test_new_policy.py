"""A new policy is one folder, one unit and one page. These tests add one to a copy of the checkout."""

import os
import re
import shutil
import sys
import zipfile

import pytest

from tests.support.processes import PROJECT, run

MAIN = """\
from backlightd.policy.program import base_parser


def make_parser():
    parser = base_parser("backlight-tide", "Follow the tide.", "It is made up.")
    parser.add_argument("--config", help="read this file")
    parser.add_argument("--check", action="store_true", help="check the file, and exit")
    return parser


def main():
    make_parser().parse_args()
"""
UNIT = """\
[Service]
ExecStart=@BINDIR@/backlight-tide
User=backlight-tide
StateDirectory=backlight-tide
"""
FILES = {
    "daemon/backlightd/policy/tide/__init__.py": "",
    "daemon/backlightd/policy/tide/main.py": MAIN,
    "systemd/backlight-tide.service": UNIT,
    "docs/tide.md": "# The tide\n\n```yaml\nharbour: Brest\n```\n",
}


@pytest.fixture
def checkout(folder):
    copy = folder / "checkout"
    shutil.copytree(PROJECT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.so", "dist"))
    for name, text in FILES.items():
        (copy / name).parent.mkdir(exist_ok=True)
        (copy / name).write_text(text)
    return copy


def run_from(checkout, *command, **options):
    environment = os.environ | {"PYTHONPATH": f"{checkout}/daemon:{checkout}/contrib/dev"}
    return run(sys.executable, *command, env=environment, **options)


def test_it_is_installed_with_its_program_user_preset_and_man_page(checkout, folder):
    stage = folder / "stage"
    run_from(checkout, "-m", "generate")
    run(
        checkout / "contrib/install",
        "--files-only",
        env=os.environ | {"DESTDIR": str(stage), "PREFIX": "/usr"},
    )

    def installed(name):
        return (stage / "usr" / name).read_text()

    assert "ExecStart=/usr/bin/backlight-tide\n" in installed("lib/systemd/system/backlight-tide.service")
    assert "disable backlight-tide.service\n" in installed("lib/systemd/system-preset/50-backlightd.preset")
    assert "disable backlight-cabc.service\n" in installed("lib/systemd/user-preset/50-backlightd.preset")
    user = 'u backlight-tide - "backlightd tide policy"\nm backlight-tide video\n'
    assert user in installed("lib/sysusers.d/backlightd.conf")
    page = installed("share/man/man1/backlight-tide.1").replace("\\-", "-")
    facts = "/etc/backlightd/tide.yaml", "/var/lib/backlight-tide", "harbour: Brest", "--now backlight-tide"
    assert [fact for fact in facts if fact not in page] == []
    assert "[its guide](tide.md)" in (checkout / "docs/commands.md").read_text()

    run(sys.executable, checkout / "contrib/packaging/write-launchers", sys.executable, folder)
    assert run_from(checkout, folder / "backlight-tide", "--version").stdout.startswith("backlight-tide ")
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=checkout)
    with zipfile.ZipFile(*folder.glob("*.whl")) as wheel:
        [scripts] = (wheel.read(name) for name in wheel.namelist() if name.endswith("/entry_points.txt"))
    assert b"backlight-tide = backlightd.policy.tide.main:main\n" in scripts


@pytest.mark.parametrize("name", ["systemd/backlight-tide.service", "docs/tide.md"])
def test_a_missing_unit_or_page_is_named(checkout, name):
    (checkout / name).unlink()
    result = run_from(checkout, "-m", "generate", check=False)
    assert (result.returncode, f"write {name}" in result.stderr) == (1, True)


@pytest.mark.needs("dpkg-dev")
def test_the_debian_package_restarts_stops_and_purges_it(checkout):
    shutil.copytree(checkout / "contrib/packaging/debian", checkout / "debian")
    targets = "override_dh_installsystemd", "override_dh_installdeb"
    commands = run("make", "--dry-run", "--file", "debian/rules", *targets, cwd=checkout).stdout
    assert re.search("--no-enable .* backlight-tide.service", commands)
    assert re.search("-DPOLICY_UNITS='[^']* backlight-tide.service", commands)
    assert re.search("-DSTATE_FOLDERS='[^']* /var/lib/backlight-tide ", commands)
    for script, use in {
        "postinst": "try-restart #POLICY_UNITS#",
        "prerm": "stop #POLICY_UNITS#",
        "postrm": "rm -rf #STATE_FOLDERS#",
    }.items():
        assert use in (checkout / "debian" / script).read_text()
