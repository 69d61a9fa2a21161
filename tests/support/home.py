"""backlight-mqtt on a Kiosk, without its network: commands are handed in, and its retained messages are read out."""

import json

from backlightd.policy.loop import Reconciler
from backlightd.policy.mqtt.policy import Mqtt
from backlightd.policy.mqtt.settings import Broker, Settings


class Home:
    def __init__(self, kiosk):
        self._kiosk = kiosk

    async def start(self, lights=(), board_id="hall"):
        self.policy = Mqtt(Settings(Broker("", 0), board_id, "Hall", lights), self._kiosk.folder)
        self.policy.set_connected(True)
        await self._kiosk.run("mqtt", self._run())
        return self

    async def _run(self):
        async with Reconciler(self._kiosk.bus, self.policy).running():
            await self.policy.run()

    def post(self, path, payload):
        text = json.dumps(payload) if isinstance(payload, dict) else payload
        data = text if isinstance(text, bytes) else text.encode()
        self.policy.commands.receive(self.policy.topics.command(path), data)

    async def send(self, path, payload, wait_s=0.1):
        self.post(path, payload)
        await self._kiosk.wait(wait_s)

    def messages(self):
        return self.policy.retained_messages()[0]

    def state(self, path):
        payload = self.messages()[self.policy.topics.state(path)]
        return json.loads(payload) if path.startswith("light/") else payload

    def is_available(self, path):
        messages, topics = self.messages(), self.policy.topics
        return messages[topics.availability] == "online" == messages[topics.availability_of(path)]

    def components(self):
        return json.loads(self.messages()[self.policy.topics.discovery])["components"]
