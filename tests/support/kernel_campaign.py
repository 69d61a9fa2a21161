"""The campaign with the display and the keyboard on kernel devices, which other programs write too."""

import contextlib

from backlightd.errors import HardwareError, InvalidRequestError
from tests.support.campaign import Campaign
from tests.support.witness import DELAY_S

CHIPS = """\
  panel: {model: kernel, full_current_ma: 25}
  keys: {model: kernel, class: leds, device: kbd_backlight}
  dimmer: {model: n64l1603, i2c: {bus: 1, address: 0x68}}
"""
DIMMED_VALUES = (3, 10)


class KernelCampaign(Campaign):
    WEIGHTS = Campaign.WEIGHTS | {"idle_script": 3, "compositor": 2}

    def __init__(self, kiosk, seed):
        super().__init__(kiosk, seed, chips=CHIPS)
        # A write that is never put back may be taken for the first stage of a later script's dimming.
        self._has_stray_write = False
        self._is_switched_off = False

    @property
    def _is_panel_working(self):
        has_panel = self._layout["name"] and self._layout["place"][0] == "panel"
        return has_panel and self._is_daemon_up and not (self._has_fault or self._is_asleep)

    async def _ctl(self, command):
        """`on` fails while the panel is switched off."""
        with contextlib.suppress(*[HardwareError] * self._is_switched_off):
            await super()._ctl(command)

    async def _start_daemon(self):
        self._has_stray_write = False
        await super()._start_daemon()

    async def do_idle_script(self):
        """It saves the device's value, dims, and later writes the saved value back."""
        kiosk = self.kiosk
        await kiosk.wait(1.1)
        if not self._is_panel_working or (light := kiosk.board.lights[self._layout["name"]]).holds.pattern:
            return
        saved, before, after = kiosk.emulated.chips["panel"].brightness, light.brightness, []
        # In the dark, a 0 that is written back could also be one more dim, so it never makes Brightness 0.
        if saved in DIMMED_VALUES or not before:
            return
        kiosk.board.events.brightness_changed.connect(
            lambda changed, cause: changed is light and cause.by == "sysfs" and after.append(light.brightness)
        )
        for value, pause_s in ((self._choose(DIMMED_VALUES), self._choose((0.2, 3, 10))), (saved, 0.2)):
            self.witness.excuse(DELAY_S)
            after[:] = [light.brightness]
            kiosk.inject("panel", "write", value)
            await kiosk.wait(pause_s)
        if not self._has_stray_write:
            levels = [light.curve.level(each) for each in (before, after[-1])]
            assert levels[0] == levels[-1], "a script that restores the device has changed the brightness"
            self.counts["restores"] += 1

    async def do_compositor(self):
        """It switches the panel off through bl_power, or on again."""
        if self._is_switched_off:
            self._switch_on()
        elif self._is_panel_working and self.display_ma:
            self._is_switched_off = True
            self.kiosk.inject("panel", "bl_power", 4)
            await self.kiosk.wait(0.1)

    def _switch_on(self):
        self.witness.excuse(DELAY_S)
        self._is_switched_off = False
        self.kiosk.inject("panel", "bl_power", 0)

    async def _check_the_compositor_is_obeyed_and_named(self):
        if self._is_panel_working:
            assert not self.display_ma, "the daemon has fought the compositor"
            causes = dict((await self._display()).state.dark_causes)
            assert "bl-power" in causes, "the daemon does not say that the panel is switched off"
            self.counts["compositor checks"] += 1

    async def do_brightnessctl(self):
        self._has_stray_write = True
        self.witness.excuse(DELAY_S)
        # A device that is failing refuses the write.
        with contextlib.suppress(*[InvalidRequestError] * self._has_fault):
            self.kiosk.inject(self._choose(("panel", "keys")), "write", self._choose((0, 1, 20, 31)))

    async def do_chip_fault(self):
        faults = (("nack", 1), ("nack", 4), ("unplug", 1), ("max", 31), ("max", 255), ("max", 120_000))
        self._begin_fault()
        self.kiosk.inject(self._choose(("panel", "panel", "keys")), *self._choose(faults))

    async def do_harmless_reload(self):
        """A kernel device's driver is replaced for any new key."""
        if self._is_daemon_up:
            self._chips = CHIPS.replace(
                "full_current_ma", f"max_rate_hz: {self._choose((20, 30))}, full_current_ma"
            )
            await self.kiosk.reload(self._config())

    async def _end_what_no_touch_can(self):
        """No reset follows, so the daemon must find its way back by itself."""
        for chip in ("panel", "keys") if self._has_fault else ():
            self.kiosk.inject(chip, "unplug", 0)
            self.kiosk.inject(chip, "nack", 0)
        if self._is_switched_off:
            await self._check_the_compositor_is_obeyed_and_named()
            self._switch_on()
        await super()._end_what_no_touch_can()
