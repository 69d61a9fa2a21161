"""Check the bus, the config, permissions, devices, policies, pulse timing and what desktops can see."""

import os
from argparse import Namespace
from collections.abc import AsyncIterator, Generator, Iterator
from pathlib import Path
from typing import Any

from backlightd import names
from backlightd.chips.registry import MODELS
from backlightd.cli import policy_checks
from backlightd.cli.policy_checks import FAIL, OK, WARN, Finding
from backlightd.cli.printing import chip_wiring, print_json, under_test, why_dark
from backlightd.cli.terminal import GREEN, RED, YELLOW, styled
from backlightd.client import Client, LightState, Objects, connect
from backlightd.config.loader import DEFAULT_CONFIG, load_config
from backlightd.config.model import BoardConfig
from backlightd.errors import AccessDeniedError, BacklightError, BusError

RETRY_SHARE_LIMIT = 0.05
FEWEST_RETRIES = 5  # Fewer retries than this never cause a warning, since they may be chance.
DKMS_SOURCES = Path("/usr/src")
DEVICE_NODES = {
    "gpio": ("/dev/gpiochip*", "enable the GPIO controller in the device tree"),
    "i2c": ("/dev/i2c-*", "enable the bus in the device tree, and load the module i2c-dev"),
    "pwm": ("/sys/class/pwm/pwmchip*", "enable a PWM controller in the device tree"),
}


def _of_config(path: Path) -> Generator[Finding, None, BoardConfig | None]:
    if path.exists() and not os.access(path, os.R_OK):
        yield Finding(WARN, "config", f"you may not read {path}; run this with sudo to check it")
        return None
    try:
        board = load_config(path, MODELS)
    except BacklightError as error:
        yield from (Finding(FAIL, "config", problem) for problem in str(error).splitlines())
        return None
    yield from [Finding(WARN, "config", warning) for warning in board.warnings] or [
        Finding(OK, "config", str(path))
    ]
    return board


def _without_daemon() -> Iterator[Finding]:
    """Check the likeliest reasons why the daemon does not run: its config files and its devices."""
    yield from policy_checks.check_files(DEFAULT_CONFIG.parent)
    if (board := (yield from _of_config(DEFAULT_CONFIG))) is None:
        return
    used = {spec.transport for chip in board.chips.values() for spec in chip.wiring.values()}
    for pattern, remedy in (DEVICE_NODES[transport] for transport in sorted(used & DEVICE_NODES.keys())):
        is_there = any(Path("/").glob(pattern[1:]))
        yield (
            Finding(OK, "devices", pattern)
            if is_there
            else Finding(FAIL, "devices", f"no {pattern}; {remedy}")
        )


def _of_chip(name: str, chip: dict[str, Any]) -> Iterator[Finding]:
    if not chip["Available"]:
        yield Finding(FAIL, "devices", f"{name}: {chip['LastError']}")
        return
    yield Finding(OK, "devices", f"{name}: {chip_wiring(chip)}")
    if chip["Transport"] == "sysfs":
        return
    retries, writes = chip["Statistics"]["retries"], chip["Statistics"]["writes"]
    detail = f"{name}: {retries} in {writes} writes"
    # On a UART, an NCP5612's level is always sent twice when it is turned on, which counts as a retry.
    if retries < max(FEWEST_RETRIES, RETRY_SHARE_LIMIT * writes) or "uart" in chip["Transport"]:
        yield Finding(OK, "retries", detail)
    elif chip["Transport"] == "i2c":
        yield Finding(WARN, "retries", f"{detail}; check the pull-ups and the cable, or slow the bus down")
    else:
        yield Finding(WARN, "retries", f"{detail}; allow real-time priority, or move the wire to a UART")


def _of_light(state: LightState) -> Iterator[Finding]:
    # An LED that is set to 0 is expected to be dark, so it gets no warning.
    is_expected_lit = state.brightness or state.kind == "display" or not state.power
    if is_expected_lit and (reason := why_dark(state)):
        yield Finding(WARN, "lights", reason)
    if state.testing:
        yield Finding(WARN, "lights", under_test(state))
    if not state.goes_dark:
        remedy = "let the compositor switch the display off"
        yield Finding(WARN, "lights", f"{state.name} only dims, as its driver cannot switch it off; {remedy}")


def _of_burst(burst: str, objects: Objects) -> Finding:
    """`burst` says which code sends pulses on GPIO lines: "native" for the C extension, or "python"."""
    if burst == "native":
        return Finding(OK, "burst", "native")
    real = (
        each[names.CHIP] for each in objects.values() if names.CHIP in each and names.EMULATOR not in each
    )
    if not any("gpio" in chip["Transport"] for chip in real):
        return Finding(OK, "burst", "python; no real chip takes pulses from a GPIO line")
    remedy = "install the package, or install again with a C compiler, and leave BACKLIGHTD_BURST unset"
    return Finding(
        WARN, "burst", f"python, which a slow processor may not keep up with; for the native one, {remedy}"
    )


def _of_sysfs(provider: str, problem: str, *, has_display: bool) -> Iterator[Finding]:
    """Check that the daemon's lights appear under /sys/class, where desktops look for them.

    The provider "bridge" is backlightd's own kernel module. `problem` is "ok", "off" or an error message.
    """
    check, where = (
        ("bridge", "/sys/class/backlight and leds") if provider == "bridge" else ("uleds", "/sys/class/leds")
    )
    fine = {
        "ok": f"the lights are under {where}",
        "off": "not used, since the daemon runs with --no-sysfs",
    }.get(problem)
    yield Finding(OK, check, fine) if fine else Finding(WARN, check, problem)
    if provider == "bridge" or problem == "off":
        return
    if any(DKMS_SOURCES.glob("backlightd-*/dkms.conf")):
        release = os.uname().release
        remedy = f"apt install linux-headers-{release}; dkms autoinstall; systemctl restart backlightd"
        cause = f"the module is installed, but not loaded in kernel {release}"
        yield Finding(
            WARN, "bridge", f"{cause}; as root: {remedy}. Under Secure Boot, enrol DKMS's key first"
        )
    elif has_display:
        yield Finding(WARN, "bridge", "most desktops have no slider without it; install backlightd-dkms")


async def _of_daemon(client: Client) -> AsyncIterator[Finding]:
    [facts] = await client.call(names.ROOT_PATH, f"{names.MANAGER}.Diagnostics")
    yield Finding(OK, "daemon", f"running, on {facts['library']}")
    # The daemon keeps the config that it last read. Without this check, a later mistake in the file would go unnoticed.
    if "config" in facts:
        for finding in _of_config(Path(facts["config"])):
            yield finding
    try:
        await client.set_many({})  # This call is authorized like any change, but changes nothing.
        yield Finding(OK, "permissions", "you may change the lights")
    except AccessDeniedError as error:
        yield Finding(FAIL, "permissions", str(error))
    for name, chip in (await client.each(names.CHIP)).items():
        for finding in _of_chip(name, chip):
            yield finding
    for warning in facts.get("cautions", "").splitlines():
        yield Finding(WARN, "devices", warning)
    states = [await light.check() for light in await client.lights()]
    for state in states:
        for finding in _of_light(state):
            yield finding
    # On the system bus, the policies run as systemd units and read their config files from the default folder. On
    # another bus, those files are taken to be beside the daemon's config.
    bus = client.connection.address
    folder = (DEFAULT_CONFIG if bus == "system" else Path(facts.get("config", DEFAULT_CONFIG))).parent
    for finding in (
        *policy_checks.check_running(await client.policies(), await client.pauses(), folder, bus),
        *policy_checks.check_files(folder),
    ):
        yield finding
    chips = await client.each(names.CHIP)
    for state in (each for each in states if each.max_level == 1):
        # Most indicators cannot dim, so only a display is worth a warning.
        status = WARN if state.kind == "display" else OK
        yield Finding(status, "lights", f"{state.name} cannot dim: it has only on and off")
    if facts["realtime"] == "ok":
        yield Finding(OK, "real-time", "no pulse train has been refused priority")
    else:
        yield Finding(WARN, "real-time", "refused; run the daemon with LimitRTPRIO=10 or ulimit -r 10")
    yield _of_burst(facts.get("burst", "python"), await client.objects())
    if all(chip["Transport"] == "sysfs" for chip in chips.values()) and not any(
        each.sysfs_name for each in states
    ):
        # Desktops see the kernel's own devices, and need no bridge.
        return
    has_display = any(state.kind == "display" and state.sysfs_name for state in states)
    for finding in _of_sysfs(facts.get("sysfs", "uleds"), facts["leds"], has_display=has_display):
        yield finding


def _bus_in_words(bus: str) -> str:
    """Describe the bus. DBUS_SYSTEM_BUS_ADDRESS, which the demo has users set, redirects the "system" bus."""
    address = os.environ.get("DBUS_SYSTEM_BUS_ADDRESS") if bus == "system" else None
    return f"{address}, as DBUS_SYSTEM_BUS_ADDRESS says" if address else bus


async def run(options: Namespace) -> int:
    findings: list[Finding] = []
    try:
        async with connect(options.bus) as client:
            findings.append(Finding(OK, "bus", _bus_in_words(options.bus)))
            if options.bus == "system" and not DEFAULT_CONFIG.exists() and not await client.is_running():
                raise BusError(
                    "backlightd is not running, and does not start without a config; run: sudo backlightctl setup"
                )
            findings += [finding async for finding in _of_daemon(client)]
    except BusError as error:
        findings.append(Finding(FAIL, "daemon" if findings else "bus", str(error)))
        findings += _without_daemon() if options.bus == "system" else []
    if options.json:
        print_json([finding._asdict() for finding in findings])
    else:
        for status, check, detail in findings:
            print(f"{styled(f'{status:5}', {OK: GREEN, WARN: YELLOW, FAIL: RED}[status])}{check:12}{detail}")
    return int(any(finding.status == FAIL for finding in findings))
