"""Find the panel and the other lights that the kernel drives, write a config for them, and start the service.

It never overwrites a config, and it needs no daemon.
"""

import importlib.util
import os
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from backlightd import names
from backlightd.cli.first_config import config_for
from backlightd.cli.machine import Machine, shared_name, survey
from backlightd.client import connect
from backlightd.config.loader import DEFAULT_CONFIG
from backlightd.errors import BacklightError
from backlightd.hw.class_scan import Entry, read_attribute, sys_folder

SYSTEMD_IS_RUNNING = Path("/run/systemd/system")
EXAMPLE_BOARDS = (Path("/usr/share/backlightd/boards"), Path("/usr/local/share/backlightd/boards"))
START = (
    # The udev rule gives the daemon access to the devices only once there is a config.
    "udevadm trigger --action=add --settle --subsystem-match=backlight --subsystem-match=leds",
    "systemctl --quiet enable backlightd",
    "systemctl restart backlightd",
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--print", action="store_true", help="only print the config; this needs no root")


def _nothing_found(machine: Machine) -> BacklightError:
    boards = next(
        (str(folder) for folder in EXAMPLE_BOARDS if folder.is_dir()), "config/boards in the source"
    )
    lines = [
        f"found no backlight and no keyboard light under {sys_folder()}/class.",
        "If the panel has a kernel driver, enable it in the device tree, and run this again.",
        f"If you have wired a LED driver yourself, copy one of the example boards in {boards} to {DEFAULT_CONFIG}.",
    ]
    if machine.other_leds:
        lines.append("There are other LEDs. For a config with those, start from: backlightctl setup --print")
    return BacklightError("\n".join(lines))


def _described(entry: Entry | None) -> str:
    if entry is None:
        return "none"
    return f"{entry.name}, " + (
        "on and off only" if entry.max_value == 1 else f"values 0 to {entry.max_value}"
    )


def _name_of(leds: list[Entry]) -> str:
    return leds[0].name if len(leds) == 1 else f"{shared_name(leds[0]).strip(':_-')} ({len(leds)} LEDs)"


def _findings(machine: Machine) -> Iterator[str]:
    yield f"Panel:           {_described(machine.panel)}"
    first_connector = machine.panel.connector if machine.panel else ""
    # Without both connectors, another backlight may be just a second control of the same panel.
    panels = [each for each in machine.other_backlights if first_connector and each.connector]
    for entry in panels:
        yield f"Another panel:   {entry.name}, on {entry.connector} (in the config as a comment)"
    keyboard = machine.keyboard
    yield f"Keyboard light:  {_name_of(keyboard) if len(keyboard) > 1 else _described(next(iter(keyboard), None))}"
    yield f"Light sensor:    {machine.light_sensor or 'none'}"
    yield f"Touchscreen:     {machine.touchscreen or 'none'}"
    if machine.battery:
        yield f"Battery:         {machine.battery}"
    others = [entry.name for entry in machine.other_backlights if entry not in panels]
    if others := [*others, *map(_name_of, machine.other_leds)]:
        yield f"Other lights:    {', '.join(others)} (in the config as comments)"


def _write_new(path: Path, text: str) -> None:
    """Create the file atomically, and never replace an existing one."""
    if read_attribute(path) == text.strip():
        print(f"{path} has this config already.")
        return
    exists = f"{path} exists, and setup never overwrites it; move it away, or copy from: backlightctl setup --print"
    if os.path.lexists(path):
        raise BacklightError(exists)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        # The daemon is another user, and must read these whatever root's umask is.
        if not path.parent.exists():
            path.parent.mkdir()
            path.parent.chmod(0o755)
        try:
            with draft.open("x", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fchmod(file.fileno(), 0o644)
                os.fsync(file.fileno())
            os.link(draft, path)
        finally:
            if os.path.lexists(draft):
                draft.unlink()
    except FileExistsError:
        raise BacklightError(exists) from None
    except OSError as error:
        remedy = (
            "run: sudo backlightctl setup"
            if isinstance(error, PermissionError)
            else "mend that, and try again"
        )
        raise BacklightError(f"cannot write {path}: {error.strerror}; {remedy}") from None
    print(f"Wrote {path}.")


def _is_root() -> bool:
    return os.geteuid() == 0


def _start_service() -> None:
    if not SYSTEMD_IS_RUNNING.is_dir():
        raise BacklightError(
            "systemd is not running, so nothing was started; run backlightd yourself, as root"
        )
    if not _is_root():
        raise BacklightError("only root can start the service; run: sudo backlightctl setup")
    for command in START:
        try:
            result = subprocess.run(command.split(), stdin=subprocess.DEVNULL, capture_output=True, text=True)
        except OSError as error:
            raise BacklightError(
                f"cannot run {command}: {error.strerror}; install systemd and udev"
            ) from None
        if result.returncode:
            remedy = "check that the package is installed, and see: journalctl -u backlightd"
            raise BacklightError(f"{command} has failed: {result.stderr.strip()}\n{remedy}")


async def _check_chips(bus: str) -> None:
    async with connect(bus) as client:
        chips = await client.each(names.CHIP)
    if failures := [f"{name}: {chip['LastError']}" for name, chip in chips.items() if not chip["Available"]]:
        raise BacklightError("\n".join(["the service has started, but not all of it works:", *failures]))


def _advice(machine: Machine) -> Iterator[str]:
    can_dim = bool(machine.panel and machine.panel.max_value > 1)
    yield "Try it:"
    yield "    backlightctl status"
    yield "    sudo backlightctl --fade 1s set 70%" if can_dim else "    sudo backlightctl flash 2"
    if machine.panel:
        effect = "dim the display, and later turn it off," if can_dim else "turn the display off"
        cause = (
            "nobody touches it" if machine.touchscreen else "there is no input, unless a desktop does that"
        )
        yield f"To {effect} while {cause}:"
        if not importlib.util.find_spec("evdev"):
            is_packaged = sys.prefix == sys.base_prefix
            yield (
                "    sudo apt install python3-evdev"
                if is_packaged
                else f"    sudo {sys.executable} -m pip install evdev"
            )
        yield "    sudo systemctl enable --now backlight-idle"
        yield "Then turn the desktop's own blanking off, or a touch may not wake the display."
        yield "On Raspberry Pi OS that is Screen Blanking, under Display Options in: sudo raspi-config"
    if machine.light_sensor and can_dim:
        yield "To have the display follow the light in the room:"
        yield "    sudo systemctl enable --now backlight-ambient"
    if machine.battery and can_dim:
        yield "To dim the display on battery, which needs UPower (sudo apt install upower):"
        if not (settings := DEFAULT_CONFIG.with_name("power.yaml")).exists():
            yield f"    echo 'on_battery: {{gain: 70%}}' | sudo tee {settings}"
        yield "    sudo systemctl enable --now backlight-power"


async def run(options: Namespace) -> None:
    machine = survey(sys_folder())
    is_found = bool(machine.panel or machine.keyboard)
    if options.print and (is_found or machine.other_leds):
        print(config_for(machine), end="")
        if not is_found:
            print(f"backlightctl: {_nothing_found(machine._replace(other_leds=[]))}", file=sys.stderr)
        return
    if not is_found:
        raise _nothing_found(machine)
    print(*_findings(machine), sep="\n", end="\n\n", flush=True)
    _write_new(DEFAULT_CONFIG, config_for(machine))
    sys.stdout.flush()
    _start_service()
    await _check_chips(options.bus)
    print("The service is running, and starts at each boot.\n", *_advice(machine), sep="\n")
