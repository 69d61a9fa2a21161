"""What becomes of a light at a start, a reload of the config, a suspend and the daemon's exit."""

from backlightd.core.cause import Cause, by_daemon
from backlightd.core.chronicle import DARK, LIT
from backlightd.core.handover import Handed
from backlightd.core.hold import BLINK, ENDLESS_FLASH, FLASH, SELFTEST, built_in
from backlightd.core.light import Light
from backlightd.core.mix import Setting, is_held_dark
from backlightd.core.patterns import fitted
from backlightd.core.state import SavedLight
from backlightd.names import PATTERN

# A display that was saved dark starts at this brightness if its config has neither `min` nor `default`.
FALLBACK_BRIGHTNESS = 0.5
BY_RELOAD = by_daemon("a reload of the config")


def state_of(light: Light) -> SavedLight:
    """Return the part of a light's state that is saved.

    Holds other than the blink, and a display's Power being off, are left out, since a boot must light the display.
    Through a restart of the daemon, handover.py carries them.
    """
    saved: SavedLight = {"brightness": light.requested_brightness}
    if not light.power and light.config.kind != "display":
        saved["power"] = False
    if light.mixer:
        saved["color"] = light.mixer.color
    elif light.pending_color:
        saved["color"] = light.pending_color
    if not light.is_automatic:
        saved["automatic"] = False
    if light.icon:
        saved["icon"] = light.icon
    if any(times_ms := light.blink_asked_ms):
        saved["blink"] = times_ms
    return saved


def restore(
    light: Light, saved: SavedLight | None, handed: Handed | None, now_ns: int, *, is_restart: bool
) -> None:
    """Start from what was saved, or from the config's default. A display starts lit, unless it was handed over dark."""
    config, is_display = light.config, light.config.kind == "display"
    if handed and handed.is_display != is_display:
        handed = None
    if saved is None:
        saved = {"brightness": config.default}
    elif not saved["brightness"] and is_display and not handed:
        saved = saved | {"brightness": config.min or config.default or FALLBACK_BRIGHTNESS}
    elif saved["brightness"] and not is_restart:
        # A restart of the daemon should not show, so only a boot lifts a light that is lit below its `min`.
        saved = saved | {"brightness": max(saved["brightness"], config.min)}
    if saved.get("power") is False and not is_display:
        light.is_off_since_start = True
        light.aim_power(False, now_ns)
    _apply(light, saved, now_ns)
    if handed:
        _resume(light, handed, now_ns)


def _resume(light: Light, handed: Handed, now_ns: int) -> None:
    holds = light.holds
    if noted := handed.setting:
        brightness, power = holds.setting
        # Brightness, and the Power of any light but a display, come from a note that is never out of date.
        if handed.is_display or noted.power.end == power.end:
            power = noted.power
        if now_ns < noted.brightness.end_ns:
            brightness = noted.brightness._replace(end=brightness.end)
        holds.setting = Setting(brightness, power)
    holds.last_use_ns = handed.last_use_ns
    if flash := handed.flash:
        color = flash.color if light.mixer else None
        blink = light.join_rhythm(flash.times_ms)
        hold = built_in(ENDLESS_FLASH, flash.brightness, flash.cause, blink)
        holds.table[hold.key] = hold._replace(color=color)
    patterns = filter(None, (fitted(hold, light, now_ns) for hold in handed.patterns))
    holds.table |= {hold.key: hold for hold in (*handed.holds, *patterns)}
    # The history has been told of this state already, but not of what has run out since.
    light.chronicle.was_dark = bool(light.dark_causes)
    is_given_back = light.chip.driver.config.is_kernel_device and not handed.is_final
    if is_given_back and handed.is_display and light.brightness and is_held_dark(light.dark_causes):
        light.chronicle.tell_notable(LIT, by_daemon("the daemon crashed, and the device was given back"))
        light.chronicle.was_dark = False
    if handed.is_suspended:
        # The last daemon ended before it heard of the resume.
        _tell_of_suspend(light, is_suspended=False)
    holds.resume()
    light.output.refresh()


def is_unchanged(old: Light, new: Light) -> bool:
    """Whether a reload can keep the old light as it is."""
    before, after = ((each.config, each.chip, each.curve.currents_ma, each.led_count) for each in (old, new))
    return before == after


def take_over(old: Light, new: Light, now_ns: int) -> None:
    """Give the state of `old` to `new`, which replaces it at a reload. A fade of Brightness goes on."""
    holds, saved, fade = old.holds, state_of(old), old.holds.setting.brightness
    holds.fader, holds.on_change = new.holds.fader, new.on_hold_change
    new.holds = new.output.holds = holds
    new.output.settled_waiters, new.chronicle.was_dark = old.output.settled_waiters, old.chronicle.was_dark
    new.is_off_since_start = old.is_off_since_start
    # The selftest's level may mean another current now, so its caller must find it gone.
    for key in (FLASH, SELFTEST):
        holds.end(key, 0, None)
    for hold in holds:
        if hold.is_from_config:
            if refitted := fitted(hold, new, now_ns):
                holds.amend(hold, **refitted._asdict())
            else:
                holds.end(hold.key, 0, BY_RELOAD)
        elif hold.blink:
            color = hold.color if new.mixer else None
            holds.amend(hold, blink=new.join_rhythm(hold.blink.asked_ms), color=color)
    _apply(new, saved | {"brightness": old.brightness}, now_ns)
    new.requested_brightness = old.requested_brightness
    if now_ns < fade.end_ns:
        holds.setting = holds.setting._replace(brightness=fade._replace(end=holds.setting.brightness.end))
        new.output.refresh()
    if new.is_off_since_start and new.config.kind == "display":
        # The light was saved as off while it was of another kind. A display never starts dark.
        new.set_power(True, 0, BY_RELOAD)
    new.chronicle.tell_if_lit_or_darkened(BY_RELOAD)


def _tell_of_suspend(light: Light, *, is_suspended: bool) -> None:
    if light.config.kind == "display" and light.config.in_suspend == "off" and not light.dark_causes:
        word, reason = (DARK, "a suspend") if is_suspended else (LIT, "a resume from suspend")
        light.chronicle.tell_notable(word, Cause("logind", reason))


def set_suspended(light: Light, is_suspended: bool) -> None:
    """Tell a light that the system is suspending or has resumed."""
    if is_suspended != light.output.is_suspended:
        _tell_of_suspend(light, is_suspended=is_suspended)
    if light.output.is_suspended:
        # The clock stands still in suspend, so the rest of such a fade would light the display at the resume.
        light.holds.finish_fades_to_dark()
    light.output.is_suspended = is_suspended
    if is_suspended:
        # A pattern with a count is a notification, which would be out of date after the resume.
        for hold in light.holds:
            if hold.end_ns:
                light.holds.end(hold.key, 0, None)
    light.output.refresh()


def end_holds(light: Light) -> None:
    """End all but the blink, because no daemon will be there to end them later."""
    for hold in list(light.holds.table.values()):
        if hold.key != BLINK:
            is_told = hold.kind != PATTERN or hold.is_from_config
            light.holds.end(hold.key, 0, by_daemon("the daemon has stopped") if is_told else None)


def prepare_for_exit(light: Light, now_ns: int, *, is_restart: bool) -> None:
    """Have the last write leave the chip outside a blink's dark phase, and at a real stop past any fade."""
    light.output.is_stopping = True
    for key in (FLASH, ENDLESS_FLASH, SELFTEST):
        light.holds.end(key, 0, None)
    if not is_restart:
        requested = light.requested_brightness
        light.aim_power(light.power, now_ns)
        _apply(light, state_of(light) | {"brightness": light.brightness}, now_ns)
        light.requested_brightness = requested
    light.output.refresh()


def _apply(light: Light, saved: SavedLight, now_ns: int) -> None:
    if light.mixer and "color" in saved:
        light.mixer.aim(saved["color"], now_ns, 0)
    elif light.chip.driver.config.is_kernel_device:
        light.pending_color = saved.get("color")
    if "blink" in saved and not light.holds.get(BLINK):
        light.holds.table[BLINK] = built_in(BLINK, blink=light.join_rhythm(saved["blink"]))
    light.is_automatic = saved.get("automatic", True)
    light.output.icon = min(saved.get("icon", 0), light.chip.icon_steps)
    light.aim_brightness(saved["brightness"], now_ns)
