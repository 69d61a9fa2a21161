"""The project's programs. The wheel, the launchers and the manual all take their list from here."""

from pathlib import Path

POLICIES = Path(__file__).resolve().parents[2] / "daemon/backlightd/policy"

# By the program's name. Each policy's folder that has a main.py is a program.
ENTRY_POINTS = {"backlightd": "backlightd.main:main", "backlightctl": "backlightd.cli.main:main"} | {
    f"backlight-{main.parent.name}": f"backlightd.policy.{main.parent.name}.main:main"
    for main in sorted(POLICIES.glob("*/main.py"))
}
