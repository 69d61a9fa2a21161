"""The `backlight-mqtt` command."""

import argparse
import asyncio
from pathlib import Path

from backlightd.policy.mqtt.credentials import read_password, tls_context
from backlightd.policy.mqtt.link import BrokerLink
from backlightd.policy.mqtt.policy import Mqtt
from backlightd.policy.mqtt.session import import_paho
from backlightd.policy.mqtt.settings import DEFAULT_FILE, Settings, settings_of
from backlightd.policy.program import add_config_option, base_parser, check_lights, run_program, serve
from backlightd.support.storage import state_folder


def make_parser() -> argparse.ArgumentParser:
    epilog = (
        "The board appears in Home Assistant by itself, as one device. "
        "The user, the password's file, TLS and the choice of lights are set in the config file."
    )
    parser = base_parser(
        "backlight-mqtt", "Offer the lights to Home Assistant, over MQTT.", epilog, device=False
    )
    add_config_option(parser, DEFAULT_FILE)
    add = parser.add_argument
    add("--broker", metavar="HOST[:PORT]", help="connect to this broker; there is no default")
    add("--id", metavar="ID", help="tell this board from others by this word (default: the host name)")
    add("--state-dir", type=Path, metavar="DIR", help="keep the list of announced entities here")
    add(
        "--check",
        action="store_true",
        help="check the config and the files that it names, print it, and exit",
    )
    return parser


def _checked_settings(options: argparse.Namespace) -> Settings:
    """Also fails for the faults that no retry could mend."""
    settings = settings_of(options)
    read_password(settings.broker)
    tls_context(settings.broker)
    import_paho()
    return settings


class _ConnectedMqtt(Mqtt):
    async def run(self) -> None:
        """The start does not wait for the broker, so a boot never waits for the network."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(super().run())
            while True:
                self.broker_changed.clear()
                link = tasks.create_task(BrokerLink(self.settings.broker, self).run())
                await self.broker_changed.wait()
                link.cancel()
                await asyncio.wait([link])


async def run(options: argparse.Namespace) -> None:
    settings = _checked_settings(options)
    if options.check:
        await check_lights(settings.lights, options.bus)
        print(settings.describe())
        return
    policy = _ConnectedMqtt(settings, options.state_dir or state_folder("backlight-mqtt"))
    await serve(policy, options, lambda: policy.apply(_checked_settings(options)))


def main() -> int:
    return run_program(make_parser(), run)
