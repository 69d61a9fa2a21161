from types import SimpleNamespace


class RigLink:
    """Gives a policy a light of a rig, in place of one on a bus."""

    def __init__(self, rig, name):
        self._rig, self._light = rig, rig.lights[name]
        self.light, self.curve = self, self._light.curve
        self.on_user_change = lambda _: None
        rig.board.events.brightness_changed.connect(self._on_brightness)

    def _on_brightness(self, light, origin):
        if light is self._light and origin != "policy":
            self.on_user_change(light.brightness)

    @property
    def state(self):
        light = self._light
        gains = {name: gain.value for name, gain in light.gains.held.items()}
        return SimpleNamespace(
            name=light.name,
            kind=light.config.kind,
            automatic=light.is_automatic,
            brightness=light.brightness,
            min_brightness=light.floor,
            gains=gains,
            leds=light.led_count,
        )

    async def set_brightness(self, brightness, fade_ms):
        self._light.set_brightness(brightness, fade_ms, "policy")

    async def set_gain(self, name, gain):
        self._light.gains.set(name, gain, 0, 0, "policy")
        await self._rig.written(self._light.name)
