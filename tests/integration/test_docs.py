"""The manual against the running product."""

import os
import re
import sys

import pytest

from backlightd.policy.ambient.main import make_parser
from backlightd.policy.ambient.settings import settings_of
from backlightd.policy.idle import main as idle_main
from backlightd.policy.idle import settings as idle_settings
from backlightd.policy.mqtt import main as mqtt_main
from backlightd.policy.power import settings as power_settings
from backlightd.policy.schedule import settings as schedule_settings
from generate.examples import EXAMPLES
from generate.policies import checking_option, example_settings, page_of
from generate.sources import POLICIES, parser_of
from tests.support.boards import parse
from tests.support.processes import BIN, PROJECT, run, wait_for

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", (PROJECT / page).read_text())


def run_on(daemon, *command):
    return run(
        *command,
        env=os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": daemon.address, "PATH": f"{BIN}:{os.environ['PATH']}"},
    )


@pytest.mark.needs("busctl")
def test_the_readmes_commands_light_the_readmes_board(start_daemon):
    [config], [commands] = blocks("README.md", "yaml"), blocks("README.md", "sh")
    daemon = start_daemon(config)
    run_on(daemon, "sh", "-ec", commands)
    daemon.light("display", "Wait")
    assert daemon.currents("panel") == [15.3] * 6


@pytest.mark.needs("busctl")
def test_the_recipes(start_daemon):
    daemon = start_daemon(None)
    outputs = [run_on(daemon, "sh", "-ec", commands).stdout for commands in blocks("docs/recipes.md", "sh")]
    assert "currents: 19 19 mA" in outputs[-1]
    assert (daemon.currents("panel")[0], daemon.currents("dimmer")[15]) == (25, 20)


def test_the_python_example(daemon):
    [example] = blocks("docs/client.md", "python")
    assert run_on(daemon, sys.executable, "-c", example).stdout == "2.7\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_configs_load_and_links_and_commands_exist(tmp_path, page):
    policy = next((each for each in POLICIES if page_of(each) == page), None)
    for config in blocks(page, "yaml"):
        if config.startswith("sensor:"):
            (path := tmp_path / "ambient.yaml").write_text(config)
            assert settings_of(make_parser().parse_args([f"--config={path}"])).sensor
        elif config.startswith("broker:"):
            (path := tmp_path / "mqtt.yaml").write_text(config)
            assert mqtt_main.settings_of(mqtt_main.make_parser().parse_args([f"--config={path}"])).broker.user
        elif config.startswith("location:"):
            (path := tmp_path / "schedule.yaml").write_text(config)
            assert schedule_settings.read_settings(path).lights
        elif config.startswith("on_battery:"):
            (path := tmp_path / "power.yaml").write_text(config)
            assert power_settings.read_settings(path).rules
        elif config.startswith("dim_after:"):
            (path := tmp_path / "idle.yaml").write_text(config)
            options = idle_main.make_parser().parse_args([f"--config={path}"])
            assert idle_settings.settings_of(options) != idle_settings.settings_of(
                idle_main.make_parser().parse_args([f"--config={os.devnull}"])
            )
        elif policy and config == example_settings(policy):
            (path := tmp_path / "policy.yaml").write_text(config)
            option = checking_option(parser_of(policy))
            assert option, f"give {policy} --check or --show"
            run(BIN / policy, f"--bus=unix:path={tmp_path}/none", f"--config={path}", *option.option_strings)
        else:
            assert parse(config).warnings == ()
    links = re.findall(r"\]\(([^)#]+)", text := page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
    usage = run(PROJECT / "contrib/run", "help").stdout
    assert [
        name for name in re.findall(r"contrib/run ([a-z][a-z-]*)", text) if f"  {name} " not in usage
    ] == []


def test_the_man_pages_examples(daemon):
    for command in EXAMPLES["backlightctl"].values():
        run_on(daemon, "sh", "-ec", command)
    assert (daemon.get("display", "Brightness"), daemon.get("display", "Gains")) == (0.45, {"film": 0.3})


def test_the_configs_reference_has_no_empty_cell():
    assert not re.search(r"\| +\|", (PROJECT / "docs/config.md").read_text())


@pytest.mark.needs("sd-bus")
def test_the_patterns_commands_and_the_example_in_c(start_daemon, spawn, folder):
    [config], [commands] = blocks("docs/patterns.md", "yaml"), blocks("docs/patterns.md", "sh")
    daemon, program = start_daemon(config), folder / "pattern"
    assert "it shows on logo" in run_on(daemon, "sh", "-ec", commands).stdout
    for name in ("pairing", "message"):
        daemon.ctl("pattern", name, "off")
    flags = run("pkg-config", "--cflags", "--libs", "libsystemd").stdout.split()
    run("cc", "-Wall", "-Wextra", "-Werror", PROJECT / "contrib/examples/pattern.c", "-o", program, *flags)
    on_bus = ["env", f"DBUS_SYSTEM_BUS_ADDRESS={daemon.address}", program]
    assert "did you mean charged?" in run(*on_bus, "chargd", check=False).stderr
    process = spawn([*on_bus, "charged"], folder / "pattern.log")
    wait_for(lambda: daemon.currents("dimmer")[1] > 0 == daemon.currents("dimmer")[0], "green")
    process.kill()
    wait_for(lambda: not any(daemon.currents("dimmer")), "the pattern to end with its owner")
