"""backlightctl's -s (save) and -r (restore), which keep a brightness in the user's runtime directory."""

from __future__ import annotations

import os
from pathlib import Path

from backlightd.client import Light
from backlightd.errors import BacklightError
from backlightd.support import storage
from backlightd.support.fast_typing import TYPE_CHECKING

if TYPE_CHECKING:
    from argparse import Namespace


VERSION = 1


def _folder() -> Path:
    runtime = os.environ.get("XDG_RUNTIME_DIR")
    folder = Path(runtime, "backlightctl") if runtime else Path(f"/tmp/backlightctl-{os.geteuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.geteuid():
        raise BacklightError(f"{folder} belongs to another user; set XDG_RUNTIME_DIR to a folder of your own")
    return folder


def _saved_brightness(path: Path, light: Light) -> float:
    brightness = storage.load(path, VERSION, lambda saved: storage.fraction(saved["brightness"]))
    if brightness is None:
        raise BacklightError(f"no brightness is saved for {light.state.name}; save one with -s")
    return brightness


async def save_and_restore(lights: list[Light], options: Namespace) -> None:
    try:
        paths = {light: _folder() / f"{light.state.name}.json" for light in lights}
        if options.save:
            for light, path in paths.items():
                storage.save(path, VERSION, {"brightness": light.state.brightness})
    except OSError as error:
        raise BacklightError(
            f"cannot use {error.filename}: {error.strerror}; check XDG_RUNTIME_DIR"
        ) from None
    if not options.restore:
        return
    saved = {light: _saved_brightness(path, light) for light, path in paths.items()}
    if not options.pretend:
        await lights[0].client.set_many(
            {light.state.name: each for light, each in saved.items()}, options.fade_ms
        )
    for light, brightness in saved.items():
        await (pretend(light, brightness) if options.pretend else light.refresh())


async def pretend(light: Light, brightness: float) -> None:
    """For -p (--pretend): put into `light.state` what this brightness would lead to, and change nothing."""
    light.state = light.state._replace(
        brightness=brightness, target_level=(await light.curve()).level(brightness)
    )
