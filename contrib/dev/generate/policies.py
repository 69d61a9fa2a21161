"""What the manual says of a policy's files and of how to run it. All of it comes from its unit, parser and page."""

import argparse
import re
from pathlib import Path

PROJECT = Path(__file__).parents[3]
# A policy's page is docs/NAME.md. Only this one is named for what users look for.
_OTHER_PAGES = {"backlight-mqtt": "home-assistant"}


def page_of(program: str) -> Path:
    name = _OTHER_PAGES.get(program, program.removeprefix("backlight-"))
    if not (page := PROJECT / f"docs/{name}.md").exists():
        raise SystemExit(f"{program} has no page; write docs/{name}.md")
    return page


def _unit_of(program: str) -> Path:
    for unit in (PROJECT / "systemd").rglob(f"{program}.service"):
        return unit
    raise SystemExit(f"{program} has no unit; write systemd/{program}.service")


def _is_for_a_user(program: str) -> bool:
    return _unit_of(program).parent.name == "user"


def _values_in_unit(program: str, key: str) -> list[str]:
    return " ".join(re.findall(rf"(?m)^{key}=-?(.*)", _unit_of(program).read_text(encoding="utf-8"))).split()


def _settings_file(program: str) -> str:
    return f"{program.removeprefix('backlight-')}.yaml"


def example_settings(program: str) -> str:
    """The first block of YAML on the policy's page, or "" if it has none."""
    block = re.search(r"(?ms)^```yaml\n(.*?)^```", page_of(program).read_text(encoding="utf-8"))
    return block[1] if block else ""


def checking_option(parser: argparse.ArgumentParser) -> argparse.Action | None:
    """The option with which the policy reads its file and exits."""
    options = parser._option_string_actions
    return options.get("--check") or options.get("--show")


def files_of(program: str, parser: argparse.ArgumentParser) -> dict[str, str]:
    files = {}
    if "--config" in parser._option_string_actions:
        files[f"/etc/backlightd/{_settings_file(program)}"] = "Its settings."
    for path in _values_in_unit(program, "EnvironmentFile"):
        files[path] = "The service's options, as a line OPTIONS=..."
    for name in _values_in_unit(program, "StateDirectory"):
        files[f"/var/lib/{name}"] = "What the service remembers."
    if _is_for_a_user(program):
        files[f"/usr/lib/systemd/user/{program}.service"] = "Its unit, with the service's options."
    return files | {f"/usr/share/doc/backlightd/docs/{page_of(program).name}": "Its guide, in the package."}


def examples_of(program: str, parser: argparse.ArgumentParser) -> dict[str, str]:
    examples = {}
    if settings := example_settings(program):
        examples[f"An example of {_settings_file(program)}"] = settings
    if (option := checking_option(parser)) and option.help:
        examples[option.help[0].upper() + option.help[1:]] = f"{program} {option.option_strings[0]}"
    if _is_for_a_user(program):
        return examples | {"Run it in your own session": f"systemctl --user enable --now {program}"}
    return examples | {"Run it, from now on and after each boot": f"systemctl enable --now {program}"}
