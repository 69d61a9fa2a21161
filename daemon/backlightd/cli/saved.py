"""-s and -r: a brightness put by for later, in the user's runtime directory."""

from __future__ import annotations

import os
from pathlib import Path

from backlightd import storage
from backlightd.cli.pretend import pretend
from backlightd.client import Light
from backlightd.errors import BacklightError
from backlightd.lean import TYPE_CHECKING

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


async def save_and_restore(light: Light, options: Namespace) -> None:
    try:
        path = _folder() / f"{light.state.name}.json"
        if options.save:
            storage.save(path, VERSION, {"brightness": light.state.brightness})
    except OSError as error:
        raise BacklightError(
            f"cannot use {error.filename}: {error.strerror}; check XDG_RUNTIME_DIR"
        ) from None
    if not options.restore:
        return
    if (
        brightness := storage.load(path, VERSION, lambda saved: storage.fraction(saved["brightness"]))
    ) is None:
        raise BacklightError(f"no brightness is saved for {light.state.name}; save one with -s")
    if options.pretend:
        await pretend(light, brightness)
    else:
        await light.set_brightness(brightness, options.fade_ms)
        await light.refresh()
